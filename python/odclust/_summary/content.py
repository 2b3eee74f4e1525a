"""What a summary says, whatever it is laid out for."""

from collections.abc import Sequence

import numpy as np

from .cells import counted, number, percent, printable, resolution, shorten
from .figures import _Figures

# Beyond these a table is no longer read, and a notebook grows slow.
_MOST_CLUSTERS = 100
_MOST_COLUMNS = 30
_LONGEST_NAME = 40

TRAITS_HEADING = "set apart by"
# Hennig's reading of a mean Jaccard overlap: the least of each grade.
_STABILITY_GRADES = ((0.85, "high"), (0.75, "good"), (0.6, "weak"), (0.0, "poor"))
_SEPARATIONS = {
    "separate": "These are separate groups: few rows lie between them.",
    "overlapping": "These are groups that overlap: the rows have more structure than one cloud, "
    "but some lie between the clusters.",
    "slices": "These are slices of one cloud, and not separate groups. They can still be useful, "
    "but their borders could as well be drawn elsewhere.",
}


class Content:
    """The printable parts of a summary.

    Attributes
    ----------
    clusters : list of int
        Those to show: all, or the largest.
    columns : list of int
        Those to show the centres in: all, or those of greatest contrast.
    center_values : ndarray
        The model's centres, with NaN where a cluster has almost no values.
    """

    def __init__(self, summary: _Figures, most_clusters: int = _MOST_CLUSTERS) -> None:
        self.summary = summary
        self.n_rows = int(summary.sizes.sum())
        self.clusters = sorted(np.argsort(-summary.sizes, kind="stable")[:most_clusters].tolist())
        self.columns = self._telling_columns()
        blanks = False if summary._blanks is None else summary._blanks
        self.center_values = np.where(blanks, np.nan, summary.centers)
        self._decimals: dict[int, int] = {}

    def name(self, column: int) -> str:
        """A column's name, safe to print."""
        return shorten(printable(self.summary.feature_names[column]), _LONGEST_NAME)

    def value(self, value: float, column: int) -> str:
        """A value at its column's resolution, or a level's name."""
        if column in self.summary._categories and not np.isnan(value):
            return shorten(printable(self.level(value, column)), _LONGEST_NAME)
        if column not in self._decimals:
            centers, quartiles = (
                self.summary.centers[:, column],
                self.summary.quartiles[..., column],
            )
            self._decimals[column] = resolution(centers, quartiles)
        return number(value, self._decimals[column])

    def level(self, code: float, column: int) -> str:
        """The name of a category's level."""
        return self.summary._categories[column].names[int(code)] if code >= 0 else "(unseen)"

    def telling_level(self, cluster: int, column: int) -> tuple[int, float, float]:
        """The level that a cluster has most in excess, and its share there and in all rows."""
        own = self.summary._categories[column]
        code = int(own.leads()[cluster].argmax())
        return code, own.shares()[cluster, code], own.overall()[code]

    def headline(self) -> str:
        """The totals."""
        n_clusters, n_features = self.summary.centers.shape
        return (
            f"{counted(n_clusters, 'cluster')} of {counted(self.n_rows, 'row')} in "
            f"{counted(n_features, 'column')}, with "
            f"{counted(int(self.summary.n_outliers.sum()), 'outlier')}"
        )

    def verdict(self) -> str:
        """Whether the clusters are separate groups, if that is known."""
        return _SEPARATIONS.get(self.summary._separation or "", "")

    def count_headings(self) -> list[str]:
        """The headings of `counts`."""
        return ["cluster", "rows", "share", "outliers", *["stability"] * self._has_stability]

    def counts(self, cluster: int) -> list[str]:
        """A cluster's number, size, share and outliers, and any stability."""
        size, n_outliers = self.summary.sizes[cluster], self.summary.n_outliers[cluster]
        cells = [str(cluster), f"{size:,}", percent(size, self.n_rows), f"{n_outliers:,}"]
        if self.summary.stability is not None:
            overlap = round(float(self.summary.stability[cluster]), 2)
            grade = next(word for least, word in _STABILITY_GRADES if overlap >= least)
            cells.append(f"{overlap:.2f} {grade}")
        return cells

    def traits(self, cluster: int, *, with_values: bool = False) -> list[str]:
        """Phrases such as "high income", or one that says why there are none."""
        summary = self.summary
        phrases = []
        for column, level in zip(
            summary.distinctive[cluster], summary._levels[cluster], strict=True
        ):
            phrase = self.name(column)
            if column in summary._categories:
                code, share, overall = self.telling_level(cluster, column)
                phrase += f" {'mostly' if share > 0.5 else 'often'} {self.value(code, column)}"
                phrase += f" ({percent(share, 1)} against {percent(overall, 1)})"
            elif not summary._is_sparse:
                phrase = f"{level} {phrase}"
                if with_values:
                    phrase += f" ({self.value(summary.centers[cluster, column], column)})"
            phrases.append(phrase)
        return phrases or [f"({self._why_no_traits(cluster)})"]

    def centers(self) -> list[list[str]]:
        """A table with a heading, a line for each cluster, and the medians."""
        lines = [(str(cluster), self.center_values[cluster]) for cluster in self.clusters]
        return [["cluster", *map(self.name, self.columns)]] + [
            [label, *(self.value(values[column], column) for column in self.columns)]
            for label, values in [*lines, ("median", self.summary.medians)]
        ]

    def centers_caption(self) -> str:
        """Says which columns `centers` has, and in what units."""
        caption, n_features = "Centres", len(self.summary.feature_names)
        if self.summary._metric == "cosine":
            caption += " at unit length"
        if len(self.columns) < n_features:
            caption += f" in the {len(self.columns)} columns of {n_features:,} that differ most"
        population = "clusters" if self.summary._n_in_medians is None else "rows"
        caption += f", and the median of all {population}"
        if self.summary._categories.keys() & self.columns:
            caption += ". A category shows its commonest level"
        return caption

    def footnotes(self) -> list[str]:
        """What was cut, left blank or sampled."""
        summary, notes = self.summary, []
        if any(summary._categories.keys() & summary.distinctive[own] for own in self.clusters):
            notes.append("The shares of a level are those in the cluster and in all rows.")
        if self._has_stability:
            notes.append(
                "Stability is how much of a cluster comes back when resampled rows are clustered "
                "again, from 0 to 1. Do not rely on a weak or poor one."
            )
        if len(self.clusters) < len(summary.sizes):
            notes.append(f"The {len(self.clusters):,} largest clusters are shown.")
        if np.isnan(self.center_values[np.ix_(self.clusters, self.columns)]).any():
            notes.append("A dash marks a column in which the cluster has few or no values.")
        if summary.n_sampled < self.n_rows - summary.n_outliers.sum():
            sample = counted(summary.n_sampled, "row")
            notes.append(f"Columns were compared on a sample of {sample}.")
        if summary._n_in_medians and summary._n_in_medians < self.n_rows:
            sample = counted(summary._n_in_medians, "row")
            notes.append(f"The medians are of a sample of {sample}.")
        return notes

    @property
    def _has_stability(self) -> bool:
        return self.summary.stability is not None

    def _why_no_traits(self, cluster: int) -> str:
        n_inliers = self.summary.sizes - self.summary.n_outliers
        if not n_inliers[cluster]:
            return "only outliers" if self.summary.sizes[cluster] else "no rows"
        if n_inliers[cluster] == n_inliers.sum():
            return "no other cluster to compare with"
        return "no column stands out"

    def _telling_columns(self) -> list[int]:
        strongest = np.abs(self.summary.contrasts).max(axis=0)
        # Every cluster's first column comes before any cluster's second.
        places = np.full(len(strongest), np.inf)
        for cluster in self.clusters:
            for place, column in enumerate(self.summary.distinctive[cluster]):
                places[column] = min(places[column], place)
        return sorted(np.lexsort((-strongest, places))[:_MOST_COLUMNS].tolist())


def transposed(table: Sequence[Sequence[str]]) -> list[list[str]]:
    """Swap a table's lines and columns."""
    return [list(line) for line in zip(*table, strict=True)]
