"""Gathering what a summary and a report need, batch by batch, in bounded memory."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._inputs.sparse import is_sparse
from .._model.model import Model
from .blanks import find_blanks
from .levels import LevelCounts, no_counts
from .ranks import column_medians, profile
from .reservoir import Reservoir, Sample
from .result import Summary
from .rows import Rows, as_dense, take, unit_length
from .traits import distinctive_columns, top_terms

# With this many rows of a cluster, a quartile's rank has a standard error of 1%.
_MOST_ROWS_PER_CLUSTER = 2000
# The sample of a large model shrinks to this many cells, which sort in about a second...
_SAMPLE_CELLS = 4_000_000
# ...but no further than this, below which chance would pick a cluster's distinctive columns.
_FEWEST_ROWS_PER_CLUSTER = 25
# The medians of a table of up to this many cells are exact, so people can check them elsewhere.
_EXACT_MEDIAN_CELLS = 1_000_000
# Rows are taken this many cells at a time, so that a huge batch is never copied whole.
_STEP_CELLS = 2**20
_N_WORST = 20


class Outlier(NamedTuple):
    """One of the rows with the highest scores."""

    score: float
    row_number: int
    label: int
    values: NDArray[np.float64]


def _default_quotas(n_clusters: int, cells_per_row: float) -> tuple[int, int]:
    """Return how many rows to keep of each cluster, and how many of all rows for the medians."""
    cells_per_row = max(cells_per_row, 1)
    affordable = int(_SAMPLE_CELLS / (n_clusters * cells_per_row))
    per_cluster = min(max(affordable, _FEWEST_ROWS_PER_CLUSTER), _MOST_ROWS_PER_CLUSTER)
    return per_cluster, max(n_clusters * per_cluster, int(_EXACT_MEDIAN_CELLS / cells_per_row))


class Tally:
    """Counts every row, and keeps the worst outliers and samples of each cluster and of all rows.

    No result depends on how the rows are cut into batches. Without a `sample_size` for each
    cluster, the samples are sized by `cells_per_row`, which for sparse rows counts stored cells.

    Attributes
    ----------
    worst : list of Outlier
        By falling score.
    n_blank : int
        The rows with nothing to measure: only NaN or, for the cosine distance, zeros. They are
        outliers, but no column is to blame, so they are kept out of `worst` and the sample.
    """

    def __init__(
        self,
        model: Model,
        *,
        feature_names: Iterable[object] | None = None,
        sample_size: int | None = None,
        cells_per_row: float | None = None,
        separation: str | None = None,
    ) -> None:
        self.model, self._separation = model, separation
        self._stability: NDArray[np.float64] | None = None
        self._categories = no_counts(model)
        self.feature_names = _names(model, feature_names)
        self.worst: list[Outlier] = []
        self.n_blank = 0
        self._sizes = np.zeros(model.n_clusters, np.int64)
        self._n_outliers = np.zeros(model.n_clusters, np.int64)
        self._n_missing = np.zeros((model.n_clusters, model.n_features), np.int64)
        if sample_size:
            quota, median_quota = sample_size, model.n_clusters * sample_size
        else:
            quota, median_quota = _default_quotas(
                model.n_clusters, cells_per_row or model.n_features
            )
        # The groups are each cluster's inliers, then the outliers, then the blank rows.
        self._reservoir = Reservoir(model.n_clusters + 2, model.n_features, quota)
        self._all_rows = Reservoir(1, model.n_features, median_quota)
        self._summary: Summary | None = None

    def add(self, rows: Rows, labels: ArrayLike, scores: ArrayLike, row_numbers: ArrayLike) -> None:
        """Take a batch: its rows, which may hold NaN, the model's results, and numbers to show."""
        labels, scores, row_numbers = map(np.asarray, (labels, scores, row_numbers))
        n_rows, n_features = len(labels), self.model.n_features
        if rows.shape != (n_rows, n_features) or not n_rows == len(scores) == len(row_numbers):
            raise ValueError(
                f"a batch needs {n_features} columns and a label, a score and a number for each "
                f"row, but has shape {rows.shape}, {n_rows} labels, {len(scores)} scores and "
                f"{len(row_numbers)} numbers"
            )
        self._summary = None
        step = max(1, _STEP_CELLS * n_rows // max(rows.size, 1))
        for start in range(0, n_rows, step):
            part = slice(start, start + step)
            self._add(rows[part], labels[part], scores[part], row_numbers[part])

    def set_stability(self, stability: NDArray[np.float64] | None) -> None:
        """Have the summary show each cluster's stability."""
        self._stability, self._summary = stability, None

    def inliers(self) -> Sample:
        """Return the sample of the rows that are not outliers. Its groups are their clusters."""
        sample = self._reservoir.sample()
        return sample.select(np.flatnonzero(sample.groups < self.model.n_clusters))

    def outliers(self) -> Rows:
        """Return a sample of the outliers, in random order."""
        sample = self._reservoir.sample()
        return take(sample.rows, np.flatnonzero(sample.groups == self.model.n_clusters))

    def summary(self) -> Summary:
        """Summarise the rows so far."""
        if self._summary is None:
            self._summary = self._summarize()
        return self._summary

    def _add(
        self,
        rows: Rows,
        labels: NDArray[np.int32],
        scores: NDArray[np.float64],
        row_numbers: NDArray[np.int64],
    ) -> None:
        n_clusters = self.model.n_clusters
        groups = labels.astype(np.intp)
        flagged = np.flatnonzero(scores > self.model.outlier_threshold)
        for column, own in self._categories.items():
            own.add(groups, rows[:, column])
        self._sizes += np.bincount(groups, minlength=n_clusters)
        self._n_outliers += np.bincount(groups[flagged], minlength=n_clusters)

        blank = scores[flagged] >= np.finfo(np.float64).max
        if blank.any():
            # A row so far away that its score overflows is not blank.
            blank[blank] = self._are_blank(take(rows, flagged[blank]))
        self.n_blank += int(blank.sum())
        groups[flagged] = n_clusters + blank
        self._reservoir.add(rows, groups)
        self._all_rows.add(rows, np.zeros_like(groups))
        if not is_sparse(rows):
            self._count_missing(rows, groups)

        rivals = flagged[~blank]
        if len(self.worst) == _N_WORST:
            rivals = rivals[scores[rivals] > self.worst[-1].score]
        for at in rivals[np.argsort(-scores[rivals], kind="stable")[:_N_WORST]]:
            values = as_dense(take(rows, np.array([at])))[0]
            self.worst.append(
                Outlier(float(scores[at]), int(row_numbers[at]), int(labels[at]), values)
            )
        self.worst = sorted(self.worst, key=lambda outlier: -outlier.score)[:_N_WORST]

    def _count_missing(self, rows: Rows, groups: NDArray[np.intp]) -> None:
        """Count the missing values of the inliers, by cluster and column."""
        n_clusters, n_features = self._n_missing.shape
        owners, columns = np.divmod(np.flatnonzero(np.isnan(rows)), n_features)
        if len(owners):
            slots = groups[owners] * n_features + columns
            counts = np.bincount(slots, minlength=(n_clusters + 2) * n_features)
            self._n_missing += counts.reshape(-1, n_features)[:n_clusters]

    def _are_blank(self, rows: Rows) -> NDArray[np.bool_]:
        if is_sparse(rows) or self.model.metric == "cosine":
            return np.asarray((abs(rows) > 0).sum(axis=1) == 0)
        return np.asarray(np.isnan(rows).all(axis=1))

    def _summarize(self) -> Summary:
        rows, labels, _ = self.inliers()
        all_rows = self._all_rows.sample().rows
        if self.model.metric == "cosine":
            rows, all_rows = (unit_length(own, self.model.scale) for own in (rows, all_rows))
        sizes = self._sizes - self._n_outliers
        blanks = find_blanks(self._n_missing, sizes)
        if blanks.any() and not is_sparse(rows):
            # The few values in a blank column must not make it a trait.
            rows = np.where(blanks[labels], np.nan, rows)
        found = profile(rows, labels, sizes)
        centers, medians = self.model.centers, column_medians(all_rows)
        is_category = np.isin(np.arange(len(medians)), list(self._categories))
        for column, own in self._categories.items():
            found.quartiles[..., column] = np.nan
            found.contrasts[:, column] = own.leads().max(axis=1) * ~blanks[:, column]
            medians[column] = own.overall().argmax()
        if is_sparse(rows):
            traits = top_terms(found, self.model)
        else:
            traits = distinctive_columns(
                found, np.where(blanks | is_category, np.nan, centers), sizes
            )
        return Summary(
            feature_names=self.feature_names,
            sizes=self._sizes.copy(),
            n_outliers=self._n_outliers.copy(),
            centers=centers,
            distinctive=tuple(tuple(trait.column for trait in line) for line in traits),
            contrasts=found.contrasts,
            quartiles=found.quartiles,
            medians=medians,
            n_sampled=len(labels),
            _levels=tuple(tuple(trait.level for trait in line) for line in traits),
            _metric=self.model.metric,
            _is_sparse=is_sparse(rows),
            _blanks=blanks,
            _n_in_medians=all_rows.shape[0],
            stability=self._stability,
            _separation=self._separation,
            _categories={
                at: LevelCounts(own.names, own.counts.copy())
                for at, own in self._categories.items()
            },
        )


def _names(model: Model, given: Iterable[object] | None) -> tuple[str, ...]:
    if given is None:
        return model.feature_names or tuple(f"feature {at}" for at in range(model.n_features))
    # A vectorizer's vocabulary_ is a dict whose order is not that of the columns.
    if isinstance(given, str | bytes | dict | set) or not isinstance(given, Iterable):
        raise TypeError(
            f"feature_names must be a sequence of names in the columns' order, got {given!r:.60}"
        )
    names = tuple(map(str, given))
    if len(names) != model.n_features:
        raise ValueError(
            f"feature_names has {len(names)} names, but the model has {model.n_features} columns"
        )
    return names
