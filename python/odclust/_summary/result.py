"""What `summary` returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._inputs.scalars import as_count
from .content import Content
from .figures import _Figures
from .markup import as_html
from .text import NARROWEST, as_text, terminal_width


@dataclass(frozen=True, eq=False, repr=False)
class Summary(_Figures):
    """What each cluster is: the result of `summary`, which has an example.

    Printed or in a notebook, it shows the 100 largest clusters, and their centres in the 30
    columns that differ most. The attributes and `to_frame` hold everything.

    Attributes
    ----------
    feature_names : tuple of str
        The columns' names.
    sizes : ndarray of int, of shape (n_clusters,)
        Each cluster's rows, outliers included.
    n_outliers : ndarray of int, of shape (n_clusters,)
        How many of them are outliers.
    centers : ndarray of shape (n_clusters, n_features)
        The model's centres, in the data's own units. Where a cluster has almost no values in a
        column, the model still has a number, but the tables and `to_frame` leave a blank.
    distinctive : tuple of tuple of int
        For each cluster, the positions of the columns that set it apart, strongest first.
    contrasts : ndarray of shape (n_clusters, n_features)
        Cliff's delta: how often a row of the cluster is above a row of another cluster, less how
        often it is below. It runs from -1 to 1, and is 0 if there is nothing to compare.
    quartiles : ndarray of shape (3, n_clusters, n_features)
        Each cluster's lower quartile, median and upper quartile, or NaN if it has almost no values.
    medians : ndarray of shape (n_features,)
        The median of each column over all rows, outliers included.
    n_sampled : int
        How many rows `contrasts` and `quartiles` come from. They leave out outliers. With the
        cosine distance, they and `medians` are of the rows at unit length.
    stability : ndarray of shape (n_clusters,), or None
        As in `Segmentation`, if the summary is one's.

    Notes
    -----
    In a category, `centers` and `medians` hold the position of the commonest level in
    `Model.levels`, and `quartiles` are NaN. The contrast is the most by which a level's share of
    the cluster exceeds its share of the others. Levels are counted over all rows.
    """

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each cluster.

        Returns
        -------
        pandas.DataFrame
            Its columns are ``n_rows``, ``n_outliers``, any ``stability``, ``set_apart_by`` and then
            the centre, under the data's names. If the data has one of ours, ours gains a ``_``.
            The centre is NaN in a column where the cluster has almost no values.

        Examples
        --------
        >>> import odclust
        >>> X = [[0], [1], [2], [9], [10], [11]]
        >>> fit = odclust.lloyd(X, [[0], [9]])
        >>> odclust.summary(X, fit, feature_names=["age"]).to_frame().loc[1].to_dict()
        {'n_rows': 3, 'n_outliers': 0, 'set_apart_by': 'high age', 'age': 10.0}
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas", name="pandas") from error

        clusters = pd.RangeIndex(len(self.sizes), name="cluster")
        content = Content(self)
        frame = pd.DataFrame(content.center_values, clusters, list(self.feature_names))
        traits = [", ".join(content.traits(cluster)) for cluster in clusters]
        for column in self._categories:
            codes = content.center_values[:, column]
            frame.isetitem(
                column, [None if np.isnan(x) else content.level(x, column) for x in codes]
            )
        ours: dict[str, Any] = {"n_rows": self.sizes, "n_outliers": self.n_outliers}
        if self.stability is not None:
            ours["stability"] = self.stability
        ours["set_apart_by"] = traits
        for place, (name, values) in enumerate(ours.items()):
            while name in frame.columns:
                name += "_"
            frame.insert(place, name, np.array(values))
        return frame

    def to_text(self, width: int | None = None) -> str:
        """Return what `print` shows.

        Parameters
        ----------
        width : int, optional
            The longest line, at least 20. By default that of the terminal, or 80.

        Returns
        -------
        str

        Examples
        --------
        >>> import odclust
        >>> X = [[0], [1], [2], [9], [10], [11]]
        >>> odclust.summary(X, odclust.cluster(X, 2)).to_text(30).splitlines()[:2]
        ['2 clusters of 6 rows in 1', 'column, with 0 outliers']
        """
        width = terminal_width() if width is None else as_count(width, "width", least=NARROWEST)
        return as_text(Content(self), width)

    def _with_notes(self, notes: tuple[str, ...]) -> "Summary":
        return replace(self, _notes=notes)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return str(as_html(Content(self)))
