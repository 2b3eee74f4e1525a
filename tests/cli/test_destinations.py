"""Outputs: a regular file is replaced, anything else is written to, and no input is damaged."""

import errno
import json
import os
import shlex
import signal
import stat
import subprocess
import sys
import textwrap
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pytest
from cli_support import CLEAN, VALUES, parquet, run_fixture  # noqa: F401

pytestmark = pytest.mark.usefixtures("run")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files, signals or a shell")

COMMAND = [sys.executable, "-m", "odclust"]
OPTIONS = ["-o", "--save-model", "--plot", "--report"]
FIT = "odclust fit a.csv -k 3 -q --columns x,y"


def shell(script):
    """Run a script beside the table a.csv."""
    Path("a.csv").write_text(CLEAN, "utf-8")
    script = script.replace("odclust", shlex.join(COMMAND))
    return subprocess.run(script, shell=True, capture_output=True, text=True, timeout=60)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def folder():
    Path("data/deep").mkdir(parents=True)
    Path("data/part.0.parquet").write_bytes(parquet(x=VALUES[:, 0], y=VALUES[:, 1]))
    Path("in").write_text(CLEAN, "utf-8", newline="")


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("name", ["data/new.png", "data/deep/new.png", "data/../data/_new.png"])
def test_no_output_may_lie_in_an_input_folder(run, folder, option, name):
    before = files()
    status, _, err = run(f"fit data -k 3 {option} {name}")
    assert (status, files()) == (1, before)
    assert f"{name} is in the input folder data" in err


def test_a_part_of_a_folder_is_refused_but_a_neighbour_is_not(run, folder):
    before = files()
    assert (run("fit data -k 3 -o data/part.0.parquet").status, files()) == (1, before)
    assert run("fit data -k 3 -o data.csv").status == 0


@posix
def test_links_into_and_out_of_an_input_folder_are_seen_through(run, folder):
    os.symlink("data", "alias")
    os.symlink("data/new.csv", "dangling")
    os.link("data/part.0.parquet", "hard")
    Path("outside").write_bytes(Path("hard").read_bytes())
    os.symlink("../outside", "data/part.1.parquet")
    os.symlink("..", "data/deep/_loop")
    for name in "alias/new.csv", "dangling", "hard", "outside":
        assert "is in the input folder" in run(f"fit data -k 3 -o {name}").err


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("option", OPTIONS)
def test_an_input_is_known_under_any_name(run, link, option):
    run()
    link("in", "other.png")
    assert "is the same file as the input" in run(f"fit in -k 3 {option} other.png").err
    assert Path("other.png").read_text("utf-8") == CLEAN


def test_the_model_is_an_input_too(run):
    run("fit in -k 3 --save-model m.json")
    assert "is the same file as the input" in run("predict m.json in -o ./m.json").err


@posix
@pytest.mark.parametrize(
    "script",
    [
        "odclust fit - -k 3 -o a.csv < a.csv",
        "odclust fit /dev/stdin -k 3 --save-model a.csv < a.csv",
        "odclust fit a.csv -k 3 >> a.csv",
        "odclust fit a.csv -k 3 -o /dev/fd/3 3>> a.csv",
    ],
)
def test_a_redirection_does_not_hide_an_input(script):
    done = shell(script)
    assert done.returncode == 1
    assert "is the same file as the input" in done.stderr
    assert files() == {Path("a.csv"): CLEAN.encode()}


@posix
def test_two_outputs_may_share_a_device_but_not_a_file(run):
    assert "already an output" in run("fit in -k 3 -o new --report ./new").err
    assert os.listdir() == ["in"]
    assert "already an output" in shell(f"{FIT} --report r.html > r.html").stderr
    assert run("fit in -k 3 -o /dev/null --save-model /dev/null --report /dev/null").status == 0
    assert stat.S_ISCHR(os.stat("/dev/null").st_mode)


@posix
@pytest.mark.parametrize(
    "script",
    [
        "echo before > log; FIT -o /dev/stdout >> log; echo after >> log",
        "echo before > log; FIT -o /dev/fd/5 5>> log; echo after >> log",
        "ln -s /dev/stderr link; { echo before; FIT -o link; echo after; } > log 2>&1",
    ],
)
def test_a_descriptor_is_written_to_where_it_stands(run, script):
    assert shell(script.replace("FIT", FIT)).stderr == ""
    assert Path("log").read_text() == f"before\n{run().out}after\n"


@posix
def test_a_model_is_appended_to_a_log():
    shell(f"echo before > log; {FIT} -o /dev/null --save-model /dev/stdout >> log")
    first, rest = Path("log").read_text().split("\n", 1)
    assert (first, len(json.loads(rest)["clusters"])) == ("before", 3)


@posix
@pytest.mark.parametrize(
    ("option", "suffix"),
    [("-o", ".csv.gz"), ("-o", ".parquet"), ("-o", ".arrow"), *((o, ".png") for o in OPTIONS[1:])],
)
def test_a_named_pipe_gets_what_a_file_would(run, option, suffix):
    path = Path(f"out{suffix}")
    run(f"fit in -k 3 {option} {path}")
    expected = path.read_bytes()
    path.unlink()
    os.mkfifo(path)
    with (
        open("received", "wb") as received,
        subprocess.Popen(["cat", path], stdout=received) as reader,
    ):
        try:
            assert run(f"fit in -k 3 {option} {path}").status == 0
            reader.wait(30)
        finally:
            reader.kill()
    assert Path("received").read_bytes() == expected
    assert path.is_fifo()


@posix
def test_a_replaced_file_keeps_its_link_its_mode_and_its_readers(run):
    real = Path("r" * 250)
    real.write_text("old")
    real.chmod(0o640)
    os.symlink(real, "link.parquet")
    with real.open() as reader:
        assert run("fit in -k 3 -o link.parquet").status == 0
        assert reader.read() == "old"
    assert pyarrow.parquet.read_table(real).num_rows == 60
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    assert Path("link.parquet").is_symlink()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device_is_named_and_no_file_is_replaced(run):
    status, _, err = run("fit in -k 3 -o out.csv --save-model /dev/full")
    assert (status, os.listdir()) == (1, ["in"])
    assert "error: /dev/full: No space left" in err


def start_reading(*options, before):
    """Start a fit, and return once it has made its drafts and is reading."""
    Path("tmp").mkdir()
    child = subprocess.Popen(
        [*COMMAND, "fit", "-", "-k", "1", "-q", *options],
        stdin=subprocess.PIPE,
        env={**os.environ, "TMPDIR": "tmp"},
        preexec_fn=before,
    )
    # This is more than a pipe holds.
    child.stdin.write(b"2.5,1\n" * 100_000)
    child.stdin.flush()
    return child


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_draft(name):
    number = getattr(signal, name)
    Path("out.csv").write_text("old")
    options = ["-o", "out.csv", "--report", "r.html", "--save-model", "/dev/null"]
    with start_reading(*options, before=lambda: signal.signal(number, signal.SIG_DFL)) as child:
        assert len(files()) == 4
        child.send_signal(number)
        assert child.wait(60) == -number
    assert sorted(map(str, Path().rglob("*"))) == ["out.csv", "tmp"]
    assert Path("out.csv").read_text() == "old"


@posix
def test_a_signal_that_does_not_interrupt_a_read_still_ends_the_run():
    script = """
        import os, signal, threading
        from odclust._cli.ending import before_ending
        with before_ending(lambda: print("cleaned", flush=True)):
            threading.Timer(0.5, signal.raise_signal, [signal.SIGTERM]).start()
            os.read(os.pipe()[0], 1)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, timeout=60)
    assert (done.returncode, done.stdout) == (-signal.SIGTERM, b"cleaned\n")


@posix
def test_a_run_under_nohup_survives_a_hangup():
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    with start_reading("-o", "out.csv", before=nohup) as child:
        child.send_signal(signal.SIGHUP)
    assert child.returncode == 0
    assert len(Path("out.csv").read_text().splitlines()) == 100_001


@posix
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("odclust fit - -k 3 <&-", "standard input is closed"),
        (f"{FIT} >&-", "standard output is closed"),
        (f"{FIT} -o out.csv --save-model /dev/stdout >&-", "standard output is closed"),
        (f"{FIT} -o /dev/fd/3 3>&-", "/dev/fd/3: "),
    ],
)
def test_a_closed_stream_is_named(script, message):
    done = shell(script)
    assert done.returncode == 1
    assert done.stderr.startswith(f"odclust: error: {message}")


@posix
def test_closed_streams_that_are_not_needed_do_no_harm(run):
    assert shell("odclust fit a.csv -k 3 -o out.csv <&- >&- 2>&-").returncode == 0
    assert Path("out.csv").read_text() == run().out


@pytest.mark.parametrize(
    ("number", "status"), [(errno.EINVAL, 0), (errno.EPIPE, 0), (errno.EIO, 1)]
)
def test_only_a_closed_pipe_is_quiet_however_it_is_reported(run, monkeypatch, number, status):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    with open(os.devnull, "w") as stdout, monkeypatch.context() as patch:
        patch.setattr(stdout.buffer, "write", refuse)
        patch.setattr(sys, "stdout", stdout)
        outcome = run("fit in -k 3 -q --columns x,y --save-model m.json")
    assert (outcome.status, Path("m.json").exists()) == (status, not status)
    assert ("error: standard output: " in outcome.err) if status else outcome.err == ""


HOSTILE = ["\x1b]0;title\x07", "\x9b2J", "a\rb", "\u202eevil", "café"]
SPELLED = ["\\x1b]0;title\\x07", "\\x9b2J", "a\\rb", "\\u202eevil", "café"]


def test_only_a_terminal_gets_control_characters_spelled_out(run, monkeypatch):
    content = parquet(x=VALUES[:5, 0], **{"a\x1b[2J": pa.array(HOSTILE)})
    assert "\x1b]0;title\x07" in run("fit in -k 1 --keep 2", content).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run("fit in -k 1 --keep 2", content).column("a\\x1b[2J") == SPELLED


@posix
def test_a_terminal_is_known_by_any_name(run):
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as reader, open(terminal, "wb"):
        content = parquet(x=VALUES[:5, 0], note=pa.array(HOSTILE))
        assert run(f"fit in -k 1 --keep note -o {os.ttyname(terminal)}", content).status == 0
        shown = b""
        while b"caf" not in shown:
            shown += reader.read(4096)
    assert all(cell.encode() in shown for cell in SPELLED[:-1])


@pytest.mark.parametrize(
    ("cell", "name"),
    [("a;=1+1", "o.csv"), ("a\t@b", "o.csv"), ("a; +b", "o.tsv"), ("a,=1+1", "o.tsv")],
)
def test_a_formula_after_another_delimiter_is_quoted(run, cell, name):
    run(f"fit in -k 1 --keep 2 -o {name}", parquet(x=VALUES[:3, 0], **{cell: [cell] * 3}))
    lines = Path(name).read_text().splitlines()
    assert [line.endswith(f'"{cell}"') for line in lines] == [True] * 4
