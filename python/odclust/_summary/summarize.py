"""Summarising rows that are in memory."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import column_names
from .._inputs.scalars import as_count
from .._model.model import Model
from .._model.results import Fit
from .result import Summary
from .rows import assign, model_of
from .tally import Tally


def summary(
    X: ArrayLike,
    fit: Fit | Model,
    *,
    feature_names: Iterable[str] | None = None,
    sample_size: int | Literal["auto", "all"] = "auto",
    n_threads: int | None = None,
) -> Summary:
    """Say what each cluster is: its size, outliers, centre, and the columns that set it apart.

    Columns are compared by ranks, so neither their units nor wild cells sway the result. For
    sparse rows, such as TF-IDF, the columns that set a cluster apart are its top terms.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The fitted rows, or new ones: whatever the model can label. NaN is a missing value.
    fit : Fit, Segmentation, Model or fitted RobustKMeans
        The clustering.
    feature_names : sequence of str, optional
        The columns' names, such as a vectorizer's ``get_feature_names_out()``. By default those
        of `X` or of the model.
    sample_size : int, "auto" or "all"
        The most rows of each cluster that columns are compared on. "auto" is 2,000, or as few as
        25 if the sample would pass 4 million cells. "all" turns sampling off. Counts are always
        of every row, and with "auto" so are the medians of up to a million cells.
    n_threads : int, optional
        As in `cluster`.

    Returns
    -------
    Summary
        It prints as tables, renders in a notebook, and has `Summary.to_frame`.

    Examples
    --------
    >>> import odclust
    >>> X = [[21, 180], [23, 150], [25, 170], [61, 160], [63, 190], [65, 150]]
    >>> fit = odclust.lloyd(X, [[20, 170], [60, 170]])
    >>> print(odclust.summary(X, fit, feature_names=["age", "height"]).to_text(80))
    2 clusters of 6 rows in 2 columns, with 0 outliers
    <BLANKLINE>
    cluster  rows  share  outliers  set apart by
    0           3    50%         0  low age
    1           3    50%         0  high age
    <BLANKLINE>
    Centres, and the median of all rows
    cluster   age  height
    0        23.0     167
    1        63.0     167
    median   43.0     165
    """
    model = model_of(fit)
    if not isinstance(sample_size, str):
        sample_size = as_count(sample_size, "sample_size", least=1)
    elif sample_size not in ("auto", "all"):
        raise ValueError(f'sample_size must be an integer, "auto" or "all", got {sample_size!r}')
    rows, labels, scores = assign(X, model, n_threads)
    if sample_size == "all":
        sample_size = len(labels)
    if feature_names is None and not model._steps:
        feature_names = column_names(X)
    tally = Tally(
        model,
        feature_names=feature_names,
        sample_size=None if sample_size == "auto" else sample_size,
        # The size of a sparse matrix is the number of cells that it stores.
        cells_per_row=rows.size / max(len(labels), 1),
    )
    tally.add(rows, labels, scores, np.arange(len(labels)))
    return tally.summary()
