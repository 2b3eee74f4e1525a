"""What a summary says, whatever it is laid out for."""

from collections.abc import Sequence

import numpy as np

from .cells import counted, number, percent, printable, resolution, shorten
from .figures import _Figures

# Beyond these a table is no longer read, and a notebook grows slow.
_MOST_CLUSTERS = 100
_MOST_COLUMNS = 30
_LONGEST_NAME = 40

COUNT_HEADINGS = ("cluster", "rows", "share", "outliers")
TRAITS_HEADING = "set apart by"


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
        """A value at its column's resolution."""
        if column not in self._decimals:
            centers, quartiles = (
                self.summary.centers[:, column],
                self.summary.quartiles[..., column],
            )
            self._decimals[column] = resolution(centers, quartiles)
        return number(value, self._decimals[column])

    def headline(self) -> str:
        """The totals."""
        n_clusters, n_features = self.summary.centers.shape
        return (
            f"{counted(n_clusters, 'cluster')} of {counted(self.n_rows, 'row')} in "
            f"{counted(n_features, 'column')}, with "
            f"{counted(int(self.summary.n_outliers.sum()), 'outlier')}"
        )

    def counts(self, cluster: int) -> list[str]:
        """The cells under `COUNT_HEADINGS`."""
        size, n_outliers = self.summary.sizes[cluster], self.summary.n_outliers[cluster]
        return [str(cluster), f"{size:,}", percent(size, self.n_rows), f"{n_outliers:,}"]

    def traits(self, cluster: int, *, with_values: bool = False) -> list[str]:
        """Phrases such as "high income", or one that says why there are none."""
        summary = self.summary
        phrases = []
        for column, level in zip(
            summary.distinctive[cluster], summary._levels[cluster], strict=True
        ):
            phrase = self.name(column)
            if not summary._is_sparse:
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
        return f"{caption}, and the median of all {population}"

    def footnotes(self) -> list[str]:
        """What was cut, left blank or sampled."""
        summary, notes = self.summary, []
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
