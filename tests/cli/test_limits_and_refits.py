"""`--size-min`, `--size-max`, `--effort` and `--init`."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from cli_support import VALUES, as_csv, run_fixture, shrink_fixture  # noqa: F401
from customers import customers

import odclust


@pytest.mark.parametrize("is_large", [False, True])
def test_the_labels_meet_the_limits_even_where_rows_tie(run, shrink, is_large):
    if is_large:
        shrink(MEMORY_BYTES=64)
    content = as_csv(np.vstack([VALUES, np.zeros((40, 2))])) + "1,oops\n"
    done = run("fit in -k 4 --size-max 40,30,20,10 --skip-bad-rows", content)
    assert Counter(done.column("cluster")) == {"0": 40, "1": 30, "2": 20, "3": 10, "": 1}
    assert ("read into memory" in done.err) == is_large


@pytest.mark.parametrize("is_large", [False, True])
def test_a_refit_keeps_the_numbers_and_tells_of_the_drift(run, shrink, is_large):
    first = run("fit in -k 3 --scale --effort low --save-model old.json", as_csv(VALUES))
    if is_large:
        shrink(MEMORY_BYTES=64)
    later = as_csv(VALUES[::-1] + [0, 4] * (VALUES[::-1, 1:] > 10))
    done = run("fit in --init old.json --save-model new.json --report page.html", later)
    assert done.column("cluster") == first.column("cluster")[::-1]
    assert done.err.count("has moved") == 1
    assert odclust.load("new.json").scale.tolist() == odclust.load("old.json").scale.tolist()


def test_segments_are_refitted_by_segment_alone(run):
    table = customers(300)[0]
    first = run("segment in -k 3 -q --save-model old.json", table.to_csv(index=False))
    later = table[::-1][table.columns[::-1]].to_csv(index=False)
    done = run("segment in --init old.json --resamples 0", later)
    assert done.column("cluster") == first.column("cluster")[::-1]
    assert "100.0% of the rows have the label" in done.err
    assert "odclust segment refits it" in run("fit in --init old.json", later).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-k 3 --size-min 21", "--size-min asks for 63 rows in all, but the file has only 60"),
        ("-k 3 --size-max 30 --covariance full", "--size-max cannot be combined with --covariance"),
        ("-k 3 --size-max 5,x", "expected a whole number"),
        ("--size-max 30", "required: -k"),
        ("-k 4 --init old.json", "-k is 4, but the model in --init has 3"),
        ("--init old.json --scale", "fitted without --scale"),
        ("--init old.json --save-model old.json", "is the same file as the input"),
        ("--init absent.json", "absent.json"),
    ],
)
def test_what_cannot_be_done_is_refused_in_the_commands_terms(run, options, message):
    run("fit in -k 3 --save-model old.json")
    before = Path("old.json").read_bytes()
    done = run(f"fit in {options}")
    assert done.status == (2 if "--help" in done.err else 1)
    assert message in done.err
    assert Path("old.json").read_bytes() == before
