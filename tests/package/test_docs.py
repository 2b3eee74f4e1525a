"""Everything that the docs show runs and gives the result shown, and their links lead somewhere.

UPDATE_DOCS=1 rewrites the output on the pages instead of comparing with it.
"""

import doctest
import os
import re
import runpy
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import odclust
from odclust._cli import main

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = sorted([README, *ROOT.glob("docs/**/*.md")])
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```)?", re.DOTALL | re.MULTILINE
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    return list(EXAMPLE.finditer(page.read_text("utf-8")))


@pytest.fixture(autouse=True)
def terminal(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def run_script(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name])
    return runpy.run_path(str(ROOT / "docs" / "examples" / name))


# The lda package leaves its file of word counts open.
@pytest.mark.filterwarnings("ignore:unclosed file.*reuters:ResourceWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=name_of)
def test_the_code_on_a_page_gives_the_results_shown(page, capsys):
    names, text, found = {"__name__": "__main__"}, page.read_text("utf-8"), examples(page)
    is_checked = any(match["output"] is not None or "assert " in match["code"] for match in found)
    assert is_checked, "show the output in a text block, or assert a result"

    pieces, done = [], 0
    for match in found:
        # Blank lines in front make a traceback give the page's own line numbers.
        code = "\n" * text.count("\n", 0, match.start("code")) + match["code"]
        exec(compile(code, page, "exec"), names)
        printed = re.sub(r" +$", "", capsys.readouterr().out, flags=re.MULTILINE)
        if match["output"] is not None:
            pieces += [text[done : match.start("output")], printed]
            done = match.end("output")

    actual = "".join([*pieces, text[done:]])
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(actual, "utf-8")
    else:
        assert actual == text


def test_the_demo_beats_kmeans_and_flags_the_corrupt_rows(monkeypatch, capsys):
    run_script("demo.py", monkeypatch)
    printed = capsys.readouterr().out
    ours, theirs = map(float, re.findall(r"([\d.]+)%", printed))
    assert ours < 10 < 30 < theirs
    assert "flags 5 of the 5 corrupt rows" in printed


def test_the_readmes_picture_is_of_its_example(monkeypatch, capsys):
    drawn, example = run_script("readme_picture.py", monkeypatch), {}
    titles = capsys.readouterr().out.splitlines()
    exec("".join(match["code"] for match in examples(README)), example)
    np.testing.assert_array_equal(drawn["X"], example["X"])
    [description] = re.findall(r"!\[(.*?)\]", README.read_text("utf-8"))
    assert [title for title in titles if title not in description] == []
    name = "kmeans-vs-odclust.png"
    committed = matplotlib.image.imread(ROOT / "docs" / "images" / name)
    assert matplotlib.image.imread(name).shape == committed.shape


def test_the_readmes_command_labels_and_reports(blobs, capsys):
    np.savetxt("customers.csv", blobs[0], delimiter=",", header="age,income", comments="")
    [command] = re.findall(r"^odclust (segment .*)", README.read_text("utf-8"), re.MULTILINE)
    assert main(command.split()) == 0
    labels = np.loadtxt("labels.csv", int, delimiter=",", skiprows=1, usecols=1)
    assert odclust.mislabeling(blobs[1], labels) == 0
    for shown in capsys.readouterr().err, Path("clusters.html").read_text("utf-8"):
        assert "high income" in shown


def test_every_script_has_a_test_above():
    scripts = sorted(script.name for script in ROOT.glob("docs/examples/*.py"))
    assert scripts == ["demo.py", "readme_picture.py"]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_make_targets_and_extras_exist(page):
    text = page.read_text("utf-8")
    links = re.findall(r"\]\(([\w./-]+)(?:#[^)]*)?\)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    makefiles = ["Makefile", "src/capi/capi.mk", "r/r.mk"]
    rules = "".join((ROOT / name).read_text("utf-8") for name in makefiles)
    targets = re.findall(r"(?:^|`)make ([a-z][\w-]*)", text, re.MULTILINE)
    assert [target for target in targets if f"\n{target}:" not in rules] == []
    extras = re.findall(r"\w+", " ".join(re.findall(r'"\.\[(.*?)\]"', text)))
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    assert [extra for extra in extras if f"\n{extra} = [" not in project] == []


def test_the_readme_leads_to_every_page():
    text = README.read_text("utf-8")
    paths = map(name_of, PAGES)
    assert [path for path in paths if f"]({path}" not in text] == ["README.md", "docs/index.md"]


def test_the_readme_and_the_user_guide_stay_short():
    pages = [README, *ROOT.glob("docs/guide/*.md")]
    assert sum(len(page.read_text("utf-8").split()) for page in pages) <= 9000


def test_the_readmes_groups_are_the_species_but_for_three_birds():
    names = {}
    exec(examples(README)[0]["code"], names)
    species = names["load_penguins"]().species.factorize()[0]
    assert round(odclust.mislabeling(species, names["result"].labels) * len(species)) == 3


def test_every_benchmark_on_a_page_has_run_and_the_readme_repeats_its_figures():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    blocks = re.findall(r"^<!-- (?:figures|pictures): (.+?) -->$(.*?)^<!-- end", text, re.S | re.M)
    assert [command for command, shown in blocks if f"benches/{command}`" not in shown] == []
    headline = README.read_text("utf-8").partition("## How well it does")[2].partition("\n## ")[0]
    cells = re.findall(r"\| (\d[\d.]*(?: m?s)?) (?=\|)", headline)
    measured = "".join(shown for _, shown in blocks)
    assert cells
    assert [cell for cell in cells if f"| {cell} " not in measured] == []


def test_the_estimators_example_runs():
    # pytest's own search misses a class that is loaded on first use.
    [example] = doctest.DocTestFinder(recurse=False).find(odclust.RobustKMeans, globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
