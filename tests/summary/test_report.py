"""The report, as Chromium shows it."""

import os
import shutil

import numpy as np
import pytest
from child import run_child
from playwright.sync_api import sync_playwright

import odclust
from odclust._summary.report import render_report
from odclust._summary.tally import Tally
from odclust.datasets import add_outliers, make_mixture

PHONE, DESKTOP = 360, 1200
MARKUP = "</title><script>document.title=1</script><img src=x>\"'&amp;"


def report_of(X, fit, names=None, **options):
    model = fit.model
    tally = Tally(model, feature_names=names)
    tally.add(X, model.predict(X), model.outlier_scores(X), np.arange(len(X)) + 1)
    return render_report(tally, **{"title": "rows.csv", "command": "odclust fit", **options})


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        reason = "neither chromium nor google-chrome is on the PATH"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path).new_page(offline=True)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and fails if it asks for anything else or draws a complaint."""
    file, events = tmp_path / "report.html", []

    def open_report(html):
        file.write_text(html, "utf-8")
        events.clear()
        browser.set_viewport_size({"width": DESKTOP, "height": 800})
        browser.goto(file.as_uri())
        assert events == [file.as_uri()]
        return browser

    listeners = {
        "request": lambda request: events.append(request.url),
        "console": lambda message: events.append(message.text),
    }
    for name, listener in listeners.items():
        browser.on(name, listener)
    yield open_report
    for name, listener in listeners.items():
        browser.remove_listener(name, listener)


def cells(page, table):
    return page.locator(f"{table} tbody tr").evaluate_all(
        "lines => lines.map(line => [...line.cells].map(cell => cell.textContent))"
    )


def assert_fits_any_screen(page):
    for width in PHONE, DESKTOP:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_page_says_what_was_found(show, blobs):
    X = np.vstack([blobs[0], [[20.0, -500.0], [-40.0, 20.0]]])
    fit, choice = odclust.cluster(X, 3), odclust.choose_k(X, range(1, 6))
    page = show(report_of(X, fit, ["width", "height"], notes=["left out id"], choice=choice))

    lines = cells(page, ".clusters")
    assert [int(line[1]) for line in lines] == np.bincount(fit.labels).tolist()
    assert lines[fit.labels[100]][4].startswith("high width")
    centers = np.array(cells(page, ".centers")[:3], float)
    np.testing.assert_allclose(centers[:, 1:], fit.centers, atol=0.05)
    _, center, middle_half, _ = cells(page, f"#cluster-{fit.labels[100]}")[0]
    shown = np.array([center, *middle_half.split(" to ")], float)
    np.testing.assert_allclose(shown, [20, *np.quantile(X[100:200, 0], [0.25, 0.75])], atol=0.2)

    first, second = cells(page, ".worst")
    assert (first[0], second[0]) == ("301", "302")
    assert first[3].startswith("height is -500.0, against")
    assert second[3].startswith("width is -40.0, against")
    assert "3 scores best" in page.inner_text("#how-many-clusters")
    scores = np.array(cells(page, ".k"), float)[:, 1]
    np.testing.assert_allclose(scores, choice.scores, atol=0.001)
    assert page.inner_text("#left-out-or-assumed li") == "left out id"
    assert page.inner_text("pre") == "odclust fit"
    assert_fits_any_screen(page)


def test_marks_are_where_the_axes_say(show, blobs):
    X = np.vstack([blobs[0], [[1e9, 10.0]]])
    fit = odclust.cluster(X, 3)
    page = show(report_of(X, fit))

    def boxes(selector):
        found = page.locator(f".picture {selector}").evaluate_all(
            "marks => marks.map(mark => mark.getBoundingClientRect())"
            ".map(box => [box.left, box.top, box.right, box.bottom])"
        )
        return np.reshape(found, (-1, 2, 2))

    guides = boxes(".guides line").mean(axis=1)
    values = np.array(page.locator(".picture .guides text").all_text_contents(), float)
    upright = np.ptp(boxes(".guides line"), axis=1).argmax(axis=1) == 1
    rings = boxes(".center circle").mean(axis=1)
    for axis, ticks in enumerate([upright, ~upright]):
        to_value = np.poly1d(np.polyfit(guides[ticks, axis], values[ticks], 1))
        np.testing.assert_allclose(to_value(rings[:, axis]), fit.centers[:, axis], atol=0.1)
        for cluster, cloud in enumerate(boxes(".dots path")):
            own = X[(fit.labels == cluster) & ~fit.outliers, axis]
            np.testing.assert_allclose(
                np.sort(to_value(cloud[:, axis])), [own.min(), own.max()], atol=0.3
            )
    [far] = boxes(".outlier path").mean(axis=1)
    assert far[0] == pytest.approx(boxes(".canvas")[0, 1, 0], abs=3)


def test_names_stay_text(show):
    X = add_outliers(make_mixture(200, 3, 2), 5).X
    names = [MARKUP[:38], "a\x00\x1b\u202e\udc80", '" onmouseover="x' + "W" * 300]
    html = report_of(X, odclust.cluster(X, 2), names, title=MARKUP, command=MARKUP, notes=[MARKUP])
    page = show(html)
    assert page.locator("script, img, [onmouseover]").count() == 0
    assert {page.title(), *map(page.inner_text, ["h1", "pre", "li"])} == {MARKUP}
    headings = page.locator(".centers thead bdi")
    assert headings.all_text_contents()[:2] == [names[0], r"a\x00\x1b\u202e\udc80"]
    assert headings.last.get_attribute("title") == names[2]
    assert_fits_any_screen(page)


def test_a_hundred_clusters_in_a_thousand_columns_stay_readable(show):
    X, _, centers = make_mixture(1000, 1000, 100)
    names = [f"sensor_{at}_rolling_mean_of_pressure" for at in range(1000)]
    html = report_of(X, odclust.lloyd(X, centers), names)
    assert len(html) < 1_000_000
    page = show(html)
    assert len(cells(page, ".clusters")) == 100
    assert page.evaluate("document.documentElement.scrollHeight") < 5000
    assert not page.is_visible("#cluster-77")
    page.click("a[href='#cluster-77']")
    page.wait_for_selector("#cluster-77", state="visible")
    assert len(cells(page, "#cluster-77")) == 8
    assert_fits_any_screen(page)


@pytest.mark.parametrize(
    ("n_features", "n_clusters", "unit", "options"),
    [
        (1, 2, 1, {}),
        (2, 1, 1e-200, {}),
        (2, 3, 1e200, {"scale": True}),
        (4, 3, 1, {"covariance": "full"}),
        (4, 3, 1, {"metric": "cosine"}),
    ],
)
def test_every_kind_of_fit_is_drawn(show, n_features, n_clusters, unit, options):
    X = add_outliers(make_mixture(150, n_features, n_clusters), 5).X * unit
    X[0] = 0
    fit = odclust.cluster(X, n_clusters, **options)
    page = show(report_of(X, fit))
    assert page.locator(".center").count() == page.locator(".dots path").count() == n_clusters
    n_blank = options.get("metric") == "cosine"
    assert page.locator(".outlier").count() == fit.outliers.sum() - n_blank
    assert len(cells(page, ".worst")) == fit.outliers.sum() - n_blank
    assert_fits_any_screen(page)


@pytest.mark.parametrize("n_features", [2, 4])
def test_clusters_at_the_largest_floats_are_drawn(show, n_features):
    X = np.repeat([[-1.0], [0.0], [1.0]], 20, axis=0) * np.full(n_features, np.finfo(float).max)
    page = show(report_of(X, odclust.cluster(X, 3)))
    assert len({ring.get_attribute("x") for ring in page.locator(".center").all()}) == 3


def test_missing_values_are_drawn_and_never_blamed(show):
    X = make_mixture(300, 3, 2).X
    X[::4, 0] = X[1] = np.nan
    X[8, 2] = 900
    page = show(report_of(X, odclust.cluster(X, 2, missing="ignore"), ["a", "b", "c"]))
    row, *_, reasons = cells(page, ".worst")[0]
    assert (row, reasons[:10]) == ("9", "c is 900.0")
    assert "1 row with no values" in page.inner_text("#outliers")
    assert "A missing value is drawn" in page.inner_text("#picture")


def test_equal_rows_and_no_rows_are_drawn(show):
    X = np.ones((10, 3))
    fit = odclust.cluster(X, 1)
    assert cells(show(report_of(X, fit)), ".profile")[0][1:3] == ["1", "1 to 1"]
    page = show(render_report(Tally(fit.model), title="", command=""))
    assert cells(page, ".profile")[0][2] == "few or no values"


@pytest.mark.parametrize(
    ("best", "scores", "finding"),
    [
        (
            1,
            [0.5, 0.3, 0.4],
            "look like one group. If they must be divided, the best split is into 3",
        ),
        (3, [0.1, 0.3, 0.4], "The next best is 2. None larger was tried"),
        (
            2,
            [0.1, 0.39, 0.4],
            "2 is the smallest that scores about as well as the best, which is 3",
        ),
        (2, [0.1, 0.3, -np.inf], "The next best is 1. This page shows a fit with 3"),
    ],
)
def test_doubts_about_k_are_stated(blobs, best, scores, finding):
    choice = odclust.KChoice(best, np.arange(1, 4), np.array(scores))
    assert finding in report_of(blobs[0], odclust.cluster(blobs[0], 3), choice=choice)


def test_a_sampled_picture_says_so():
    X = add_outliers(make_mixture([9000, 1000], 2), 600).X
    fit = odclust.cluster(X, 2)
    # The large cluster gives all of its sample of 2,000, and the small one a tenth of 6,000.
    assert f"a sample: 400 of {fit.outliers.sum()} outliers and 2,60" in report_of(X, fit)


def test_a_report_needs_only_numpy():
    code = """
import sys, numpy as np
from odclust._summary.report import Tally, render_report
X = odclust.datasets.make_mixture(100, 3).X
model = odclust.cluster(X, 3).model
tally = Tally(model)
tally.add(X, model.predict(X), model.outlier_scores(X), np.arange(100))
page = render_report(tally, title="", command="")
print("<svg" in page, sys.modules.keys() & {"matplotlib", "scipy", "pandas", "sklearn"})
"""
    assert run_child(code) == "True set()"
