"""What the command says of rows that form one group, or that its clusters describe poorly."""

from pathlib import Path

import numpy as np
import pytest
from cli_support import VALUES, as_csv, run_fixture, shrink_fixture  # noqa: F401

import odclust

WARNING = "are flagged as outliers"


def counts(seed):
    """Three log-normal counts with σ = 1.8, which rise and fall together."""
    rng = np.random.default_rng(seed)
    activity = rng.normal(4, 1.6, (3000, 1))
    return rng.lognormal(activity, 0.82, (3000, 3)).round()


def with_far_rows(n_far):
    """The 60 ordinary rows, and some that are scattered far from them."""
    return as_csv(np.vstack([VALUES, np.random.default_rng(0).uniform(1e3, 1e4, (n_far, 2))]))


@pytest.mark.parametrize("seed", range(2))
def test_skewed_counts_get_their_true_medians_a_split_and_a_warning(run, seed):
    X = counts(seed)
    outcome = run("fit in -k auto --candidates 1-4", as_csv(X, "a,b,c"))
    assert set(outcome.column("cluster")) == {"0"}
    lines = outcome.err.splitlines()
    medians = [line.split()[1:] for line in lines if line.startswith("median")]
    assert np.array(medians, float) == pytest.approx(np.tile(np.median(X, axis=0), (2, 1)), abs=0.5)

    n_flagged = outcome.column("outlier").count("true")
    [warning] = [line for line in lines if WARNING in line]
    assert f"warning: {n_flagged} of the 3000 rows" in warning
    assert "--contamination" in warning
    assert "--outlier-threshold" in warning

    split = odclust.choose_k(X, range(1, 5)).best_split
    advice, shown = outcome.err.rsplit(f"give -k {split}.\n", 1)
    assert f"fit -k {split} gives" in advice
    assert shown.startswith(f"\n{split} clusters of 3,000 rows")
    assert run(f"fit in -k {split}", as_csv(X, "a,b,c")).err.endswith(shown)


def test_the_split_is_shown_for_a_large_file_and_changes_no_output(run, shrink):
    shrink(MEMORY_BYTES=100)
    one_group = as_csv(VALUES[:20])
    outcome = run("fit in -k auto --candidates 1-2 --save-model m.json", one_group)
    assert "2 clusters of 20 rows" in outcome.err
    assert odclust.load("m.json").n_clusters == 1
    given = run("fit in -k 1 --report r.html", one_group)
    assert given.out == outcome.out
    assert "clusters of" not in given.err + run("fit in -k auto -q", one_group).err


def test_the_warning_survives_quiet_and_reaches_the_report(run):
    command = "fit in -k 1 -q --candidates 1 --report r.html"
    assert WARNING in run(command, as_csv(counts(0), "a,b,c")).err
    assert WARNING in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("option", ["--contamination 0.4", "--outlier-threshold 0.2"])
def test_flags_that_were_asked_for_draw_no_warning(run, option):
    for command in f"fit in -k 3 {option} --save-model m.json", "predict m.json in":
        outcome = run(command)
        assert outcome.column("outlier").count("true") > 20
        assert WARNING not in outcome.err


def test_a_given_share_draws_no_warning_even_on_skewed_counts(run):
    outcome = run("fit in -k 1 --contamination 0.21", as_csv(counts(0), "a,b,c"))
    assert outcome.column("outlier").count("true") == 630
    assert WARNING not in outcome.err


@pytest.mark.parametrize(("n_far", "is_warned"), [(15, False), (16, True)])
def test_predict_warns_above_a_fifth(run, n_far, is_warned):
    run("fit in -k 3 --outlier-threshold 2 --save-model m.json")
    outcome = run("predict m.json in -q", with_far_rows(n_far))
    assert outcome.column("outlier").count("true") == n_far
    assert (WARNING in outcome.err) == is_warned


def test_one_outlier_given_to_predict_draws_no_warning(run):
    run("fit in -k 3 --save-model m.json")
    outcome = run("predict m.json in -q", "x,y\n500.5,700.5\n")
    assert (outcome.column("outlier"), outcome.err) == (["true"], "")
