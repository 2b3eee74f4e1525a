"""The report's picture of the rows."""

import numpy as np
from numpy.typing import NDArray

from .._inputs.sparse import is_sparse
from .._model.model import Model
from . import charts
from .cells import counted
from .content import Content
from .markup import Markup, tag
from .projection import project, view
from .rows import as_assigned, stack, take
from .tally import Tally

# More marks than these only cover one another, and swell the page.
_MOST_INLIERS = 6000
_MOST_OUTLIERS = 400
# A small cluster keeps enough rows to be seen, though that is more than its share.
_FEWEST_ROWS_PER_CLUSTER = 10
_NAMES_PER_AXIS = 2


def picture(tally: Tally, content: Content) -> list[Markup]:
    """Return the picture and its caption."""
    model, summary = tally.model, content.summary
    n_outliers = int(summary.n_outliers.sum())
    sizes = summary.sizes - summary.n_outliers
    shares = np.ceil(sizes * (_MOST_INLIERS / max(sizes.sum(), _MOST_INLIERS))).astype(np.intp)
    inliers = tally.inliers().lowest(np.maximum(shares, _FEWEST_ROWS_PER_CLUSTER))
    outliers = tally.outliers()
    outliers = take(outliers, np.arange(min(outliers.shape[0], _MOST_OUTLIERS)))
    n_near, n_far = len(inliers.keys), outliers.shape[0]

    rows = stack([inliers.rows, outliers])
    labels = (
        np.concatenate([inliers.groups, model.predict(as_assigned(outliers, model))])
        if n_far
        else inliers.groups
    )
    points, centers, loadings = project(rows, labels, n_near, model)
    if model.n_features == 1:
        points = np.column_stack([points, np.random.default_rng(0).random(len(points))])
        centers = np.column_stack([centers, np.full(len(centers), 0.5)])
    low, high = view(np.vstack([points[:n_near], centers]))
    x, y = (
        charts.Axis(title, low[at], high[at], has_ticks=loadings is None and at < model.n_features)
        for at, title in enumerate(_titles(content, loadings, model))
    )
    shown = {cluster: centers[cluster] for cluster in content.clusters}
    chart = charts.scatter(x, y, points[:n_near], inliers.groups, points[n_near:], shown)

    caption = ["Each dot is a row, and each numbered ring a centre."]
    if n_far:
        caption.append("Crosses are outliers, and triangles are outliers beyond the edge.")
    if loadings is not None:
        caption.append(
            f"This is the flat view of the {model.n_features:,} columns that spreads the rows most "
            "(their principal components), so clusters that overlap here may still be apart."
        )
    if not is_sparse(rows) and np.isnan(rows).any():
        caption.append("A missing value is drawn at the value of its row's centre.")
    if n_near + n_far < content.n_rows:
        caption.append(
            f"It shows a sample: {n_far:,} of {counted(n_outliers, 'outlier')} and {n_near:,} of "
            f"the other {counted(int(sizes.sum()), 'row')}."
        )
    return [chart, tag("p", " ".join(caption), class_="aside")]


def _titles(content: Content, loadings: NDArray[np.float64] | None, model: Model) -> list[str]:
    if loadings is None:
        is_line = len(content.summary.feature_names) == 1
        return [content.name(0), "spread at random" if is_line else content.name(1)]
    titles = []
    sources = model._steps.sources() if model._steps else list(range(model.n_features))

    def rising(feature: int, is_up: bool) -> str:
        column = sources[feature]
        if column is not None and column in content.summary._categories:
            level = content.value(feature - sources.index(column), column)
            return f"{content.name(column)} {'is' if is_up else 'is not'} {level}"
        name = f"component {feature + 1}" if column is None else content.name(column)
        return f"{'higher' if is_up else 'lower'} {name}"

    for axis in loadings.T:
        leading = np.argsort(-np.abs(axis))[:_NAMES_PER_AXIS]
        phrases = (rising(at, axis[at] > 0) for at in leading)
        titles.append(", ".join([*phrases, "…"]))
    return titles
