"""Summaries, reports and plots speak in the table's own columns, units and levels."""

import html
import re

import numpy as np
import pytest
from customers import customers
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import odclust

TABLE, _ = customers()
TABLE.loc[5, "age"], TABLE.loc[::9, "plan"] = 400, None


@pytest.fixture(scope="module")
def result():
    return odclust.segment(TABLE, 3)


def page_of(result, folder):
    result.save_report(folder / "report.html")
    return html.unescape(re.sub("<.*?>", " ", (folder / "report.html").read_text("utf-8")))


def test_a_level_is_set_against_its_share_of_all_rows(result):
    young = result.model.centers[:, 0].argmin()
    is_monthly = (TABLE["plan"] == "monthly")[TABLE["plan"].notna()]
    inside = is_monthly[result.labels[is_monthly.index] == young].mean()
    phrase = f"plan mostly monthly ({inside:.0%} against {is_monthly.mean():.0%})"
    frame = result.summary.to_frame()
    assert phrase in frame.loc[young, "set_apart_by"]
    assert frame.loc[young, "plan"] == "monthly"
    assert_allclose(frame.loc[young, ["age", "spend"]].astype(float), [25, 20], rtol=0.15)
    assert_allclose(frame["stability"], result.stability)


@pytest.mark.parametrize("width", [20, 45, 80])
def test_the_text_fits_and_grades_the_stability(result, width):
    text = result.summary.to_text(width)
    assert max(map(len, text.splitlines())) <= width
    assert re.search(r"(0\.9\d|1\.00)\s+high", text)
    assert "monthly" in result._repr_html_()


def test_new_rows_can_be_summarised_and_drawn(result):
    later, _ = customers(90, seed=1)
    summary = odclust.summary(later.iloc[:, ::-1], result)
    assert summary.sizes.tolist() == [30, 30, 30]
    assert summary.feature_names == ("age", "spend", "plan", "is_member")
    axes = odclust.plot.clusters(later, result, ax=Figure().subplots())
    assert len(axes.collections[0].get_offsets()) == 90 - summary.n_outliers.sum()


def test_the_report_names_outliers_by_their_id(result, tmp_path):
    page = " ".join(page_of(result, tmp_path).split())
    assert re.search(r"customer cluster score columns to blame C00005 \d [\d.]+ age is 400", page)
    assert all(note in page for note in result.notes)
    assert "separate groups" in page


def test_without_an_id_the_index_names_them(tmp_path):
    result = odclust.segment(TABLE.set_index("customer"), 3, n_resamples=0)
    assert "C00005" in page_of(result, tmp_path)
    assert result.stability is None


def test_levels_cannot_inject_markup(tmp_path):
    table = TABLE.assign(plan=np.char.add("<script>", TABLE["plan"].to_numpy(str)))
    table["customer"] = "<img>" + table["customer"]
    result = odclust.segment(table, 3, n_resamples=0)
    result.save_report(tmp_path / "report.html")
    for markup in (tmp_path / "report.html").read_text("utf-8"), result._repr_html_():
        assert "&lt;script&gt;" in markup
        assert not re.search("<script|<img", markup)
