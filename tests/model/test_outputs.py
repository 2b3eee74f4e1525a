"""`Model.save` replaces only a regular file, and writes to anything else."""

import os

import pytest

import odclust

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs named pipes and /dev/fd")


@pytest.fixture
def model(blobs):
    return odclust.cluster(blobs[0], 3).model


@pytest.fixture
def content(model, tmp_path):
    model.save(tmp_path / "model.json")
    return (tmp_path / "model.json").read_bytes()


def test_a_named_pipe_is_written_to(model, content, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        model.save(pipe)
        assert reader.read() == content
    assert pipe.is_fifo()


@pytest.mark.parametrize("mode", ["wb", "ab"])
def test_a_descriptor_of_a_log_is_written_to_where_it_stands(model, content, tmp_path, mode):
    with open(tmp_path / "log", mode, buffering=0) as log:
        log.write(b"before\n")
        model.save(f"/dev/fd/{log.fileno()}")
        log.write(b"after\n")
    assert (tmp_path / "log").read_bytes() == b"before\n" + content + b"after\n"
