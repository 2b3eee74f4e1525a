"""What `segment` returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._model.drift import Drift
from .._model.frozen import Frozen
from .._model.model import Model
from .._model.results import KChoice
from .._runtime.progress import reporting_if_slow
from .._summary.report import RowNames, render_report
from .._summary.result import Summary
from .._summary.tally import Tally
from .fitting import Resampling, Role, Separation


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(Frozen):
    """The result of `segment`, which has an example. It prints as its summary and its notes.

    It holds a sample of the rows for the report, and so does its pickle. The saved model does not.

    Attributes
    ----------
    model : Model
        It takes raw rows like the table's, and gives exactly `labels` and `outliers` on those.
    labels : ndarray of int32
        Each row's segment, numbered by size, largest first, or as in `init`. Outliers have one too.
    outliers : ndarray of bool
        Whether each row is far from its segment. For a Dask frame, both are lazy Series.
    separation : {"separate", "overlapping", "slices"} or None
        Whether the segments are separate groups, groups that overlap, or slices of one cloud. It
        is None for a single segment.
    notes : tuple of str
        Every decision that was made, in sentences.
    roles : dict
        How each column was used, in the form that the argument `roles` takes.
    choice : KChoice or None
        The score of each number of segments, if that was chosen. Its `best` is the smallest number
        whose score is within sampling noise of the highest.
    drift : Drift or None
        What has changed, if this is a refit of the model in `init`.
    """

    model: Model
    labels: Any
    outliers: Any
    separation: Separation | None
    notes: tuple[str, ...]
    roles: dict[str, Role]
    choice: KChoice | None
    _tally: Tally
    _row_names: RowNames | None
    _resampling: Resampling
    _summary_notes: tuple[str, ...]
    drift: Drift | None = None

    @property
    def n_clusters(self) -> int:
        """The number of segments."""
        return self.model.n_clusters

    @cached_property
    def stability(self) -> NDArray[np.float64] | None:
        """For each segment, how much of it comes back when resampled rows are segmented again.

        It is the mean Jaccard overlap with the most similar new segment, from 0 to 1. Above 0.85 a
        segment is highly stable, and below 0.6 it should not be trusted. The refits run when this
        or the summary is first needed. With ``n_resamples=0`` there are none, and this is None.
        """
        with reporting_if_slow() as report:
            return self._resampling.run(report)

    @cached_property
    def summary(self) -> Summary:
        """What each segment is, in the table's own columns, units and levels."""
        return self._described_tally.summary()._with_notes(self._summary_notes)

    @cached_property
    def _described_tally(self) -> Tally:
        self._tally.set_stability(self.stability)
        return self._tally

    def save_report(self, path: str | os.PathLike[str], *, title: str = "Segments") -> None:
        """Write one HTML page that describes the segments, and needs no other file.

        Parameters
        ----------
        path : str or path-like
            The file, which is replaced atomically if it exists.
        title : str
            The page's heading.
        """
        page = render_report(
            self._described_tally,
            title=title,
            notes=self.notes,
            choice=self.choice,
            row_names=self._row_names,
        )
        _core.write_file(os.fsdecode(path), page.encode("utf-8", "replace"))

    def __repr__(self) -> str:
        return self.summary._with_notes(self.notes).to_text()

    def _repr_html_(self) -> str:
        return self.summary._with_notes(self.notes)._repr_html_()
