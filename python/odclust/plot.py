"""Pictures of a fit, drawn with matplotlib. Each function returns its axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._inputs.arrays import column_names
from ._inputs.scalars import as_number
from ._model.model import Model
from ._model.results import Fit, KChoice
from ._runtime.extras import require
from ._summary.projection import at_most, is_drawn_encoded, project, view
from ._summary.rows import assign, model_of, take

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["clusters", "distances", "k_scores"]

_matplotlib = require("matplotlib", "plot")

_Matrix = NDArray[np.float64]
_CURVE_POINTS = 1000
_MOST_NAMED_CLUSTERS = 10
_MOST_VECTOR_POINTS = 5000


def clusters(
    X: ArrayLike, fit: Fit | Model, *, ax: Axes | None = None, max_points: int | None = 50_000
) -> Axes:
    """Draw the rows by cluster, with the centres and the outliers.

    Above two features, the view is the plane of the two principal components of the rows that
    are not outliers. One feature is drawn against the row number. The axes span the centres
    and the inliers; rows beyond them are drawn as triangles on the edge. With the cosine
    distance, rows are drawn at unit length. A missing value is drawn at that of its row's centre.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The fitted rows, or new ones.
    fit : Fit, Segmentation, Model or fitted RobustKMeans
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    max_points : int or None
        The most inliers, and the most outliers, to draw. Beyond it a fixed sample is drawn,
        and the legend says so. None draws every row.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import odclust
    >>> from matplotlib.figure import Figure
    >>> X = odclust.datasets.make_mixture(300, 5).X
    >>> odclust.plot.clusters(X, odclust.cluster(X, 3), ax=Figure().subplots()).get_xlabel()
    'robust component 1'
    """
    if max_points is not None and not as_number(max_points, "max_points") >= 1:
        raise ValueError(f"max_points must be at least 1, or None, got {max_points}")
    model = model_of(fit)
    rows, labels, scores = assign(X, model)
    flagged = scores > model.outlier_threshold
    all_inliers, all_outliers = np.flatnonzero(~flagged), np.flatnonzero(flagged)
    inliers, outliers = at_most(all_inliers, max_points), at_most(all_outliers, max_points)
    drawn = np.concatenate([inliers, outliers])
    points, centers, _ = project(take(rows, drawn), labels[drawn], len(inliers), model)
    names = list(model.feature_names or column_names(X) or ("feature 0", "feature 1"))
    if model.n_features == 1:
        points = np.column_stack([points, drawn])
        centers = np.column_stack([centers, np.full(len(centers), len(labels) / 2)])
        names = [names[0], "row"]
    elif model.n_features > 2 or is_drawn_encoded(model):
        names = ["robust component 1", "robust component 2"]
    near, far = points[: len(inliers)], points[len(inliers) :]
    low, high = view(np.vstack([near, centers]))
    beyond = ((far < low) | (far > high)).any(axis=1)

    ax = _axes(ax)
    colors = _colors(model.n_clusters)
    size = float(np.clip(200 / np.sqrt(len(drawn) + 1), 1.5, 14))
    style: dict[str, Any] = {"rasterized": len(drawn) > _MOST_VECTOR_POINTS}
    label = _tally("inliers", len(inliers), len(all_inliers))
    ax.scatter(
        near[:, 0],
        near[:, 1],
        s=size,
        c=colors[labels[inliers]],
        linewidths=0,
        label=label,
        **style,
    )
    if len(outliers):
        style.update(s=size + 6, c="0.3", linewidths=0.6)
        label = _tally("outliers", len(outliers), len(all_outliers))
        ax.scatter(*far[~beyond].T, marker="x", label=label, **style)
    if beyond.any():
        edge = np.clip(far[beyond], low, high)
        label = f"of which {beyond.sum():,} beyond the axes"
        ax.scatter(*edge.T, marker="^", clip_on=False, label=label, **style)
    ax.scatter(
        centers[:, 0],
        centers[:, 1],
        s=150,
        c="white",
        edgecolors="black",
        zorder=3,
        label="centres",
    )
    for number, (x, y) in enumerate(centers):
        ax.text(x, y, str(number), ha="center", va="center_baseline", fontsize=7, zorder=4)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_xlabel(names[0], parse_math=False)
    ax.set_ylabel(names[1], parse_math=False)
    # Below the axes it hides no data, and needs no slow search for a free corner.
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False)
    return ax


def distances(X: ArrayLike, fit: Fit | Model, *, ax: Axes | None = None) -> Axes:
    """Draw each cluster's distances to its centre in rising order, with its cut-off dashed.

    Rows above the dashed line are outliers. The scale is linear up to the largest cut-off and
    logarithmic beyond. A large cluster's curve passes through 2,000 ranks, densest at the top.

    Parameters
    ----------
    X, fit, ax
        As in `clusters`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import odclust
    >>> from matplotlib.figure import Figure
    >>> X = odclust.datasets.make_mixture(300).X
    >>> len(odclust.plot.distances(X, odclust.cluster(X, 3), ax=Figure().subplots()).lines)
    6
    """
    model = model_of(fit)
    _, labels, scores = assign(X, model)
    limits = model.cutoffs * model.outlier_threshold
    ax = _axes(ax)
    shown = limits[np.isfinite(limits)]
    linear = float(shown.max(initial=0))
    for number, color in enumerate(_colors(model.n_clusters)):
        ordered = np.sort(scores[labels == number])
        # An empty row, or zeros for the cosine, has the highest score but no distance to draw.
        ordered = ordered[ordered < np.finfo(float).max] * model.cutoffs[number]
        if size := len(ordered):
            even = np.linspace(0, size - 1, _CURVE_POINTS)
            top = size - np.geomspace(1, size, _CURVE_POINTS)
            ranks = np.unique(np.concatenate([even, top]).round().astype(np.intp))
            ax.plot((ranks + 1) / size, ordered[ranks], color=color, label=f"cluster {number}")
        ax.axhline(limits[number], color=color, linestyle="--", linewidth=0.8)
    # With nothing beyond the cut-offs the scale stays linear, or older matplotlib would warn.
    if linear > 0 and ax.dataLim.y1 > linear:
        ax.set_yscale("symlog", linthresh=linear, linscale=3)
        highest = ax.get_ylim()[1]
        even_ticks = [at for at in _ticker().MaxNLocator(4).tick_values(0, linear) if at <= linear]
        ax.set_yticks(even_ticks + [at for at in ax.get_yticks() if 2 * linear < at <= highest])
        ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(bottom=0)
    ax.set(xlabel="share of the cluster's rows", ylabel="distance to the centre")
    if len(labels) and model.n_clusters <= _MOST_NAMED_CLUSTERS:
        ax.legend(loc="upper left")
    return ax


def k_scores(choice: KChoice, *, ax: Axes | None = None) -> Axes:
    """Draw the score of each number of clusters, and ring the best.

    Parameters
    ----------
    choice : KChoice
        The result of `odclust.choose_k`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import odclust
    >>> from matplotlib.figure import Figure
    >>> choice = odclust.choose_k(odclust.datasets.make_mixture(300).X, range(1, 5))
    >>> odclust.plot.k_scores(choice, ax=Figure().subplots()).get_xlabel()
    'number of clusters'
    """
    if not isinstance(choice, KChoice):
        raise TypeError(f"choice must be the result of odclust.choose_k, got {choice!r:.60}")
    ax = _axes(ax)
    order = np.argsort(choice.candidates)
    ax.plot(choice.candidates[order], choice.scores[order], marker="o")
    score = choice.scores[choice.candidates == choice.best][0]
    label = f"best: k = {choice.best}"
    ax.scatter(choice.best, score, s=220, facecolors="none", edgecolors="black", label=label)
    ax.xaxis.set_major_locator(_ticker().MaxNLocator(integer=True))
    ax.set(xlabel="number of clusters", ylabel="score (higher is better)")
    ax.legend()
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    assert ax is not None
    return ax


def _ticker() -> Any:
    return require("matplotlib.ticker", "plot")


def _colors(count: int) -> _Matrix:
    # Grey is kept for the outliers.
    palette = np.delete(_matplotlib.colormaps["tab10"](np.arange(10)), 7, axis=0)
    if count > len(palette):
        palette = _matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, count))
    return np.asarray(palette[:count], np.float64)


def _tally(name: str, drawn: int, total: int) -> str:
    return f"{total:,} {name}" + (f" ({drawn:,} drawn)" if drawn < total else "")


def __dir__() -> list[str]:
    return __all__
