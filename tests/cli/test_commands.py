"""The commands, their outputs, and how they fail."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cli_support import CLEAN, LINES, VALUES, run_fixture, with_line  # noqa: F401

import odclust

COMMAND = [sys.executable, "-m", "odclust"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def test_fit_agrees_with_the_library(run):
    X = np.vstack([VALUES, [1e4, 1e4]])
    fit = odclust.cluster(X, 3)
    outcome = run(content=CLEAN + "far,1e4,1e4\n")
    assert outcome.out.startswith("row,cluster,outlier,score\n1,")
    assert [int(row["cluster"]) for row in outcome.rows] == fit.labels.tolist()
    assert [row["outlier"] == "true" for row in outcome.rows] == fit.outliers.tolist()
    assert [float(row["score"]) for row in outcome.rows] == fit.model.outlier_scores(X).tolist()


def test_a_cosine_model_is_fitted_saved_and_applied(run):
    fitted = run("fit in -k 2 --metric cosine --save-model m.json --plot p.png")
    expected = odclust.cluster(VALUES, 2, metric="cosine").model.outlier_scores(VALUES)
    assert [float(row["score"]) for row in fitted.rows] == expected.tolist()
    assert run("predict m.json in").out == fitted.out


def test_choosing_k(run):
    assert run("fit in -k auto --candidates 2-4").out == run().out
    rows = run("choose-k in --candidates 2,3,5 --plot k.svg").rows
    assert [row["k"] for row in rows if row["best"] == "true"] == ["3"]
    assert "<svg" in Path("k.svg").read_text()


@pytest.mark.parametrize(("name", "value"), [("metric", "cosine"), ("covariance", "full")])
def test_choosing_k_follows_the_options_of_the_fit(run, name, value):
    expected = odclust.choose_k(VALUES, **{name: value})
    rows = run(f"choose-k in --{name} {value}").rows
    assert [float(row["score"]) for row in rows] == expected.scores.tolist()
    assert f"the best k is {expected.best}" in run(f"fit in -k auto --{name} {value}").err


def test_choosing_k_names_the_last_candidate_and_the_best_split(run):
    assert run("choose-k in --candidates 1-3").err.count("--candidates can go higher") == 1
    one_group = "\n".join(CLEAN.splitlines()[:21])
    assert "the best k is 1; the best split is into" in run("choose-k in", one_group).err


def test_predict_picks_columns_by_name(run):
    fitted = run("fit in -k 3 --scale --save-model m.json --plot p.png")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert odclust.load("m.json").feature_names == ("x", "y")
    shuffled = "y,z,x\n" + "".join(f"{y},7,{x}\n" for x, y in VALUES)
    assert run("predict m.json in", shuffled).out == fitted.out
    assert run("predict m.json in", "\n".join(LINES[1:])).out == fitted.out
    assert "no column 'y'" in run("predict m.json in", with_line(1, "name,x,w")).err


def test_columns_are_chosen_by_name_or_position(run):
    options = ["--columns x", "--columns 2-2", "--exclude y"]
    outputs = {run(f"fit in -k 2 {option}").out for option in options}
    assert len(outputs) == 1
    assert outputs.isdisjoint({"", run("fit in -k 2").out})


def test_carried_text_is_never_a_formula(run):
    cells = ["=1+1", "@A1", "-2+3", "-5", "007", '"a,""b"""']
    content = "score,x\n" + "".join(f"{cell},{at}.5\n" for at, cell in enumerate(cells))
    rows = run("fit in -k 1 --keep score", content).rows
    assert [row["input_score"] for row in rows] == ["'=1+1", "'@A1", "'-2+3", "-5", "007", 'a,"b"']


@pytest.mark.parametrize("options", ["-k 61", "-k 3 --plot no/p.png", "-k 3 --plot p.doc"])
def test_a_failed_run_changes_no_file(run, options):
    for name in ("out.csv", "m.json"):
        Path(name).write_text("old")
    assert run(f"fit in -o out.csv --save-model m.json {options}").status == 1
    assert sorted(os.listdir()) == ["in", "m.json", "out.csv"]
    assert Path("out.csv").read_text() == Path("m.json").read_text() == "old"


def test_output_file_replaces_the_old_one(run):
    Path("out.csv").write_text("old")
    assert run("fit in -k 3 -o out.csv").out == ""
    assert Path("out.csv").read_text() == run().out


@pytest.mark.parametrize(
    "command",
    ["fit in", "fit in -k 0", "fit no -k 3", "fit . -k 3", "predict in in", "fit in -k 3 -o in"],
)
def test_an_error_is_one_line(run, command):
    status, out, err = run(command)
    assert status != 0
    assert out == ""
    assert re.fullmatch(r"odclust: error: .+\n", err)


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen([*COMMAND, "fit", "-", "-k", "3", "-q"], **PIPES) as child:
        child.stdout.close()
        err = child.communicate(b"x,y\n" + b"1,2\n5,9\n7,0\n" * 9, timeout=60)[1]
    assert (child.returncode, err) == (0, b"")


def test_a_reader_may_stop_after_one_line(tmp_path):
    # Far more output than a pipe holds.
    np.save(tmp_path / "in.npy", np.tile(VALUES, (1000, 1)))
    with subprocess.Popen(
        [*COMMAND, "fit", tmp_path / "in.npy", "-k", "3", "-q"], **PIPES
    ) as child:
        assert child.stdout.readline() == b"row,cluster,outlier,score\n"
        child.stdout.close()
        assert (child.wait(60), child.stderr.read()) == (0, b"")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-20], "cut short"),
        (lambda text: text.replace('"x",', ""), "feature_names"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "version is 99"),
    ],
)
def test_predict_names_the_fault_of_a_model_file(run, damage, cause):
    run("fit in -k 3 --save-model m.json")
    Path("m.json").write_text(damage(Path("m.json").read_text()))
    status, out, err = run("predict m.json in")
    assert (status, out) == (1, "")
    assert cause in err


def test_predict_takes_the_other_float_type(run):
    for dtype in "f4", "f8":
        np.save(dtype, VALUES.astype(dtype))
    for fitted, given in ("f4", "f8"), ("f8", "f4"):
        expected = run(f"fit {fitted}.npy -k 3 --save-model m.json").rows
        found = run(f"predict m.json {given}.npy").rows
        assert len(found) == 60
        assert [row["cluster"] for row in found] == [row["cluster"] for row in expected]


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ("--delta 0.5", "delta"),
        ("--delta nan", "delta"),
        ("--outlier-threshold 0", "threshold"),
        ("--seed -1", "--seed"),
        ("--threads 0", "--threads"),
        ("--candidates 5-2", "--candidates"),
    ],
)
def test_a_bad_option_is_named(run, option, named):
    status, out, err = run(f"fit in -k 3 {option}")
    assert status != 0
    assert out == ""
    assert named in err.splitlines()[-1]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_is_quiet_and_leaves_no_file(tmp_path):
    command = [*COMMAND, "fit", "-", "-k", "3", "-o", str(tmp_path / "out.csv")]

    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, preexec_fn=hear_interrupts, **PIPES) as child:
        # This overfills the pipe, so it returns only once the child is reading.
        child.stdin.write(b"1,2\n" * 500_000)
        child.send_signal(signal.SIGINT)
        outputs = child.communicate(timeout=60)
    assert (child.returncode, outputs) == (130, (b"", b""))
    assert not list(tmp_path.iterdir())


def test_the_manual_examples_run(run):
    page = (Path(__file__).parents[2] / "docs/guide/files.md").read_text(encoding="utf-8")
    commands = re.findall(r"^odclust (.+)$", page, re.MULTILINE)
    assert len(commands) >= 3
    Path("points.csv").write_text(CLEAN, encoding="utf-8")
    assert [run(command).status for command in commands] == [0] * len(commands)
