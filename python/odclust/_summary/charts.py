"""The report's drawings, as SVG, so that it needs no plotting library.

Places are percentages, so a drawing fills any width while its text and marks keep their size.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model.results import KChoice
from .cells import number
from .markup import Markup, tag
from .projection import view

_Matrix = NDArray[np.float64]
# matplotlib's tab10 without its grey, which is kept for outliers, as in `odclust.plot`.
_PALETTE = "#1f77b4 #ff7f0e #2ca02c #d62728 #9467bd #8c564b #e377c2 #bcbd22 #17becf"
# Turning by this many degrees keeps any run of hues apart.
_GOLDEN_ANGLE = 137.5
# More labels than this collide on a phone.
_MOST_TICKS = 6
# More centres than this get smaller marks, so that they do not hide the rows.
_MOST_LARGE_CENTERS = 20
_GRID = 1000


class Axis(NamedTuple):
    """A range of values and its title. One without a unit worth reading has no ticks."""

    title: str
    low: float
    high: float
    has_ticks: bool = True
    least_step: float = 0.0

    def shares(self, values: _Matrix) -> _Matrix:
        """Return how far along the axis the values are, stopping at its ends."""
        return np.asarray(
            (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)
        )

    def ticks(self) -> list[tuple[float, str]]:
        """Return the place and label of each round value."""
        if not self.has_ticks:
            return []
        rough = max((self.high - self.low) / _MOST_TICKS, self.least_step)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        values = np.array([multiple * step for multiple in multiples])
        labels = (number(value, -math.floor(math.log10(step))) for value in values)
        return list(zip(self.shares(values).tolist(), labels, strict=True))


def color(cluster: int) -> str:
    """Return a cluster's colour."""
    palette = _PALETTE.split()
    if cluster < len(palette):
        return palette[cluster]
    return f"hsl({cluster * _GOLDEN_ANGLE % 360:.0f} 60% {40 + cluster % 3 * 10}%)"


def scatter(
    x: Axis,
    y: Axis,
    inliers: _Matrix,
    labels: NDArray[np.intp],
    outliers: _Matrix,
    centers: dict[int, _Matrix],
) -> Markup:
    """Draw rows by cluster, outliers, and numbered centres."""
    size = np.clip(200 / math.sqrt(len(inliers) + 1), 2.5, 7)
    dots = []
    for cluster in np.unique(labels).tolist():
        steps = "".join(f"M{place}h.1" for place in _grid_places(x, y, inliers[labels == cluster]))
        dots.append(tag("path", d=steps, stroke=color(cluster), stroke_width=f"{size:.1f}"))
    marks = []
    for point in outliers:
        is_inside = x.low <= point[0] <= x.high and y.low <= point[1] <= y.high
        shape = "M-3-3 3 3M-3 3 3-3" if is_inside else "M0-4 4 3H-4Z"
        marks.append(_at(x, y, point, tag("path", d=shape), class_="outlier"))
    radius = 10 if len(centers) <= _MOST_LARGE_CENTERS else 7
    for cluster, point in centers.items():
        ring = tag("circle", r=radius, stroke=color(cluster))
        name = tag("text", str(cluster), font_size=radius + 1)
        marks.append(_at(x, y, point, ring, name, class_="center"))
    return _chart(x, y, [_stretched(dots, "dots"), *marks], "picture")


def k_scores(choice: KChoice) -> Markup:
    """Draw the score of each number of clusters that has one, and ring the best."""
    points = np.column_stack([choice.candidates, choice.scores])
    points = points[np.argsort(choice.candidates)]
    points = points[np.isfinite(points[:, 1])]
    low, high = view(points)
    x = Axis("number of clusters", max(low[0], points[0, 0] - 0.5), high[0], least_step=1)
    y = Axis("score (higher is better)", low[1], high[1])
    line = tag("path", d="M" + "L".join(_grid_places(x, y, points)))
    marks = [_at(x, y, point, tag("circle", r=2.5), class_="score") for point in points]
    for point in points[points[:, 0] == choice.best]:
        marks.append(_at(x, y, point, tag("circle", r=8), class_="best"))
    return _chart(x, y, [_stretched([line], "line"), *marks], "scores")


def strip(center: float, quartiles: _Matrix, median: float, axis: Axis) -> Markup:
    """Draw a cluster's centre and middle half in one column, beside the median of all."""
    at, low, high, middle = 100 * axis.shares(np.array([center, *quartiles[::2], median]))
    upright = tag("line", x1=f"{middle:.1f}%", x2=f"{middle:.1f}%", y1=0, y2=16)
    return tag(
        "svg",
        tag("line", x1=0, x2="100%", y1=8, y2=8, class_="track"),
        tag("rect", x=f"{low:.1f}%", width=f"{high - low:.1f}%", y=3, height=10, rx=2),
        # The sample for the medians can miss a column that few rows have.
        "" if math.isnan(median) else upright,
        tag("circle", cx=f"{at:.1f}%", cy=8, r=3.5),
        class_="strip",
        aria_hidden="true",
    )


def _grid_places(x: Axis, y: Axis, points: _Matrix) -> list[str]:
    places = _GRID * np.column_stack([x.shares(points[:, 0]), 1 - y.shares(points[:, 1])])
    return [f"{across:.0f} {down:.0f}" for across, down in places.tolist()]


def _stretched(paths: Iterable[Markup], kind: str) -> Markup:
    """Paths cannot take percentages, so they are drawn on a grid that is stretched to fit."""
    box = f"0 0 {_GRID} {_GRID}"
    return tag("svg", paths, viewBox=box, preserveAspectRatio="none", class_=kind)


def _at(x: Axis, y: Axis, point: _Matrix, *shapes: Markup, class_: str) -> Markup:
    across, down = x.shares(point[0]), 1 - y.shares(point[1])
    return tag("svg", shapes, x=f"{across:.1%}", y=f"{down:.1%}", class_=class_)


def _chart(x: Axis, y: Axis, marks: Sequence[Markup], kind: str) -> Markup:
    guides, y_ticks = [], y.ticks()
    for share, label in x.ticks():
        at = f"{share:.1%}"
        guides.append(tag("line", x1=at, x2=at, y1=0, y2="100%"))
        guides.append(tag("text", label, x=at, y="100%", dy=16, text_anchor="middle"))
    for share, label in y_ticks:
        at = f"{1 - share:.1%}"
        guides.append(tag("line", x1=0, x2="100%", y1=at, y2=at))
        guides.append(tag("text", label, x=-6, y=at, dy=4, text_anchor="end"))
    label = f"{y.title} against {x.title}"
    canvas = tag("svg", tag("g", guides, class_="guides"), marks, role="img", aria_label=label)
    gutter = max((len(label) for _, label in y_ticks), default=0) + 1
    return tag(
        "div",
        tag("div", f"↑ {y.title}", class_="y-title"),
        tag("div", canvas, class_="canvas", style=f"margin-left: {gutter}ch"),
        tag("div", f"{x.title} →", class_="x-title"),
        class_=f"chart {kind}",
    )
