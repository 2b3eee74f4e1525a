"""One self-contained HTML page about a fit. It has no scripts, and loads nothing."""

from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from .._core import __version__
from .._inputs.arrays import Floats
from .._model.model import Model
from .._model.results import KChoice
from . import charts
from .cells import counted, percent
from .content import TRAITS_HEADING, Content, transposed
from .markup import Markup, table, tag
from .picture import picture
from .projection import view
from .rows import as_assigned, unit_length
from .tally import Tally

# With more clusters than this, their table scrolls and their profiles start folded, so that the
# sections below are in reach.
_MOST_UNFOLDED = 12
_PROFILE_COLUMNS = 8
# Text stays legible on a background of this opacity.
_DEEPEST_TINT = 0.45
_MOST_BLAMED = 3
# A column with less of the distance than this is not why the row is an outlier.
_LEAST_BLAME = 0.1

# The policy is a second guard, behind escaping. The empty icon stops the request for one.
_HEAD = Markup(
    '<meta charset="utf-8">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)


class RowNames(NamedTuple):
    """The name of a column of ids, and its cell for each of a tally's worst outliers."""

    heading: str
    cells: list[str]


def render_report(
    tally: Tally,
    *,
    title: str,
    command: str | None = None,
    notes: Sequence[str] = (),
    choice: KChoice | None = None,
    row_names: RowNames | None = None,
) -> str:
    """Return the page, to be saved as UTF-8.

    `notes` say what was left out or assumed, and `choice` is the evidence for k, if there is any.
    """
    content = Content(tally.summary())
    sections = {
        "Clusters": _clusters(content),
        "Picture": picture(tally, content),
        "Centres": _centers(content),
        "Profiles": _profiles(content),
        "How many clusters": _evidence(choice, tally.model),
        "Outliers": _outliers(tally, content, row_names),
        "Left out or assumed": _notes([*notes, *_assumptions(tally.model), *content.footnotes()]),
    }
    if command:
        sections["Command"] = [tag("pre", command)]
    [*sections.values()][-1].append(_aside(f"Made by odclust {__version__}."))
    anchors = {heading: heading.lower().replace(" ", "-") for heading in sections}
    header = tag(
        "header",
        tag("h1", title),
        tag("p", f"{content.headline()}.", class_="headline"),
        tag("nav", (tag("a", heading, href=f"#{anchors[heading]}") for heading in sections)),
    )
    body = (
        tag("section", tag("h2", heading), parts, id=anchors[heading])
        for heading, parts in sections.items()
    )
    style = Markup(resources.files(__package__).joinpath("report.css").read_text("utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    page = tag("html", head, tag("body", header, tag("main", body)), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _clusters(content: Content) -> list[Markup]:
    lines = (
        [
            tag("a", _badge(cluster), href=f"#cluster-{cluster}"),
            *content.counts(cluster)[1:],
            _traits(content, cluster),
        ]
        for cluster in content.clusters
    )
    explanation = "“High”, “mid” and “low” are beside the other clusters. The clearest is first."
    clusters = table([*content.count_headings(), TRAITS_HEADING], lines, "prose clusters")
    if _has_many(content):
        clusters = _scrolling(clusters)
        explanation = f"Scroll the table for all {len(content.clusters)}. {explanation}"
    verdict = [tag("p", content.verdict())] if content.verdict() else []
    return [*verdict, clusters, _aside(" ".join([explanation, *content.footnotes()]))]


def _centers(content: Content) -> list[Markup]:
    (corner, *_), *lines, medians = content.centers()
    cells: list[Sequence[str]] = [[corner, *(_name(content, at) for at in content.columns)]]
    for cluster, (_, *values) in zip(content.clusters, lines, strict=True):
        contrasts = content.summary.contrasts[cluster, content.columns]
        for place, column in enumerate(content.columns):
            if column in content.summary._categories:
                # The tint is for the level that is shown, which need not be the telling one.
                code = int(content.summary.centers[cluster, column])
                contrasts[place] = max(
                    content.summary._categories[column].leads()[cluster, code], 0
                )
        cells.append([_badge(cluster), *map(_tinted, values, contrasts)])
    cells.append(medians)
    if len(content.columns) > len(cells):
        cells = [*transposed(cells)]
    caption = f"{content.centers_caption()}. Orange is high for its column, and blue is low."
    return [_scrolling(table(cells[0], cells[1:], "centers")), _aside(caption)]


def _profiles(content: Content) -> list[Markup]:
    explanation = (
        "The dot is the cluster's centre, the bar holds the middle half of its rows, and the "
        "upright line is the median of all rows. A column has the same scale in every profile."
    )
    if content.summary._categories:
        explanation += (
            " A category shows the level that the cluster has most in excess: the bar is its share "
            "of the cluster, and the line its share of all rows."
        )
    if len(content.summary.feature_names) > _PROFILE_COLUMNS:
        explanation += f" Each shows the {_PROFILE_COLUMNS} columns in which it differs most."
    cards = (_profile(content, cluster) for cluster in content.clusters)
    kind = "cards folded" if _has_many(content) else "cards"
    return [_aside(explanation), tag("div", cards, class_=kind)]


def _profile(content: Content, cluster: int) -> Markup:
    summary = content.summary
    strongest = np.argsort(-np.abs(summary.contrasts[cluster]), kind="stable")[:_PROFILE_COLUMNS]
    columns = list(dict.fromkeys([*summary.distinctive[cluster], *strongest.tolist()]))
    if len(summary.feature_names) <= _PROFILE_COLUMNS:
        # Profiles with the same columns are easier to compare in the same order.
        columns.sort()
    lines = []
    for column in columns[:_PROFILE_COLUMNS]:
        if column in summary._categories and not np.isnan(content.center_values[cluster, column]):
            code, share, overall = content.telling_level(cluster, column)
            drawing = charts.strip(share, np.array([0, 0, share]), overall, charts.Axis("", 0, 1))
            shares = f"{percent(share, 1)} against {percent(overall, 1)}"
            lines.append([_name(content, column), content.value(code, column), shares, drawing])
            continue
        centers, median = content.center_values[:, column], summary.medians[column]
        center, quartiles = centers[cluster], summary.quartiles[:, cluster, column]
        middle_half, drawing = "few or no values", Markup()
        if not np.isnan(quartiles[0]):
            middle_half = " to ".join(content.value(value, column) for value in quartiles[::2])
            spanned = np.append(summary.quartiles[..., column], [*centers, median])
            low, high = view(spanned[~np.isnan(spanned), None])
            axis = charts.Axis("", low[0], high[0])
            drawing = charts.strip(center, quartiles, median, axis)
        lines.append([_name(content, column), content.value(center, column), middle_half, drawing])
    size = summary.sizes[cluster]
    facts = tag("small", f" {counted(size, 'row')} ({percent(size, content.n_rows)})")
    heading = tag("summary", _badge(cluster, "Cluster "), facts)
    headings, kind = ["column", "centre", "middle half", ""], "profile"
    if summary._categories:
        headings, kind = ["column", "centre or level", "middle half or share", ""], "profile levels"
    # A link to something inside a folded profile unfolds it.
    inside = tag(
        "div",
        _traits(content, cluster),
        table(headings, lines, kind),
        id=f"cluster-{cluster}",
    )
    state = {} if _has_many(content) else {"open": ""}
    return tag("details", heading, inside, style=f"--color: {charts.color(cluster)}", **state)


def _evidence(choice: KChoice | None, model: Model) -> list[Markup]:
    n_clusters = model.n_clusters
    if choice is None:
        return [tag("p", f"The number of clusters, {n_clusters:,}, was given, and not scored.")]
    tried = choice.candidates
    findings = [f"Of {counted(len(tried), 'number')} tried, {choice.best} scores best."]
    rivals = np.flatnonzero((tried != choice.best) & np.isfinite(choice.scores))
    if choice.best == 1 and choice.best_split:
        findings.append(
            "The rows look like one group. If they must be divided, the best split is into "
            f"{choice.best_split}."
        )
    elif choice.scores.max() > choice.scores[tried == choice.best][0]:
        findings = [
            f"Of {counted(len(tried), 'number')} tried, {choice.best} is the smallest that scores "
            f"about as well as the best, which is {tried[choice.scores.argmax()]}."
        ]
    elif len(rivals):
        findings.append(f"The next best is {tried[rivals[choice.scores[rivals].argmax()]]}.")
    if len(tried) > 1 and choice.best == tried.max():
        findings.append("None larger was tried, so there may be more groups.")
    if choice.best != n_clusters:
        findings.append(f"This page shows a fit with {n_clusters:,}.")
    lines = (
        [str(count), f"{score:.3f}" if np.isfinite(score) else "too few rows"]
        for count, score in sorted(zip(tried.tolist(), choice.scores.tolist(), strict=True))
    )
    explanation = (
        "The score is the mean silhouette: how much nearer rows are to their own cluster than to "
        "the next. A number that merges clearly separate groups loses 1."
    )
    if any(model.levels):
        explanation = "The notes at the end of this page say which score this is."
    return [
        tag("p", " ".join(findings)),
        *([charts.k_scores(choice)] if np.isfinite(choice.scores).any() else []),
        _aside(explanation),
        tag("details", tag("summary", "Every score"), table(["clusters", "score"], lines, "k")),
    ]


def _outliers(tally: Tally, content: Content, row_names: RowNames | None) -> list[Markup]:
    model, n_outliers = tally.model, int(content.summary.n_outliers.sum())
    rule = (
        "A row's score is its distance to its centre, divided by that cluster's cut-off. "
        f"Above {model.outlier_threshold:.3g}, it is an outlier."
    )
    if not n_outliers:
        return [tag("p", "No row is an outlier."), _aside(rule)]
    findings = [
        f"{counted(n_outliers, 'outlier')}: {percent(n_outliers, content.n_rows)} of the rows."
    ]
    if tally.n_blank:
        findings.append(
            f"No column is to blame for {counted(tally.n_blank, 'row')} with no values."
        )
    if not tally.worst:
        return [tag("p", " ".join(findings))]
    if len(tally.worst) < n_outliers - tally.n_blank:
        findings.append(f"These are the worst {len(tally.worst)}.")
    rows = np.array([outlier.values for outlier in tally.worst])
    shares = model.explain(as_assigned(rows, model))
    if model.metric == "cosine":
        rows = unit_length(rows, model.scale)
    lines = []
    heading, ids = row_names or ("row", [str(outlier.row_number) for outlier in tally.worst])
    for name, outlier, values, blame in zip(ids, tally.worst, rows, shares, strict=True):
        reasons = _blame(content, values, content.center_values[outlier.label], blame)
        score = f"{outlier.score:.2f}" if outlier.score < 1e6 else f"{outlier.score:.2g}"
        lines.append([name, _badge(outlier.label), score, reasons])
    rule += " Each cell is set against the centre, with its share of the squared distance."
    worst = table([heading, "cluster", "score", "columns to blame"], lines, "prose worst")
    return [tag("p", " ".join(findings)), worst, _aside(rule)]


def _blame(content: Content, values: Floats, center: Floats, shares: Floats) -> Markup:
    largest = np.argsort(-shares, kind="stable")[:_MOST_BLAMED].tolist()
    blamed = [column for column in largest if shares[column] >= _LEAST_BLAME]
    reasons = (
        tag(
            "div",
            "" if blamed else "Many columns. Most of all, ",
            _name(content, column),
            " is ",
            tag("strong", content.value(values[column], column)),
            ", where its cluster has few or no values "
            if np.isnan(center[column])
            else f", against {content.value(center[column], column)} ",
            tag("small", f"({percent(shares[column], 1)})"),
        )
        for column in blamed or largest[:1]
    )
    return tag("div", reasons)


def _assumptions(model: Model) -> list[str]:
    counting = "Outliers count in their cluster's rows and in the medians, but not in its profile."
    if model._steps:
        # The notes of `segment` say how each column was used.
        return [counting]
    if model.metric == "cosine":
        units = "Rows were compared by direction alone, and values are shown at unit length."
        if model.scale is not None:
            units += " That length is measured with each column divided by its spread."
    elif model.scale is not None:
        units = "Each column was divided by its spread, so all count alike. Values are as given."
    elif model.covariances is None:
        units = "Columns were not scaled, so one with a wider spread counts for more."
    else:
        units = "Columns were not scaled."
    shape = "are taken to be round" if model.covariances is None else "have shapes of their own"
    return [
        units,
        f"Clusters {shape}.",
        counting,
    ]


def _notes(notes: Sequence[str]) -> list[Markup]:
    return [tag("ul", (tag("li", note) for note in notes))]


def _has_many(content: Content) -> bool:
    return len(content.clusters) > _MOST_UNFOLDED


def _badge(cluster: int, prefix: str = "") -> Markup:
    style = f"--color: {charts.color(cluster)}"
    return tag("span", f"{prefix}{cluster}", class_="badge", style=style)


def _name(content: Content, column: int) -> Markup:
    """A name that breaks after its underscores, and shows in full under the pointer."""
    first, *rest = content.name(column).split("_")
    pieces = (["_", Markup("<wbr>"), piece] for piece in rest)
    return tag("bdi", first, *pieces, title=content.summary.feature_names[column])


def _traits(content: Content, cluster: int) -> Markup:
    return tag("span", (tag("bdi", phrase) for phrase in content.traits(cluster)), class_="traits")


def _tinted(value: str, contrast: float) -> Markup:
    shade = f"rgb(var(--{'high' if contrast > 0 else 'low'}) / {_DEEPEST_TINT * contrast**2:.0%})"
    return tag("span", value, style=f"background: {shade}")


def _scrolling(wide: Markup) -> Markup:
    return tag("div", wide, class_="scrolling", tabindex=0)


def _aside(text: str) -> Markup:
    return tag("p", text, class_="aside")
