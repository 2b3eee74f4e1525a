"""Warning when so many rows are flagged that the flags say more of the model than of the rows."""

from argparse import Namespace

import numpy as np
from numpy.typing import NDArray

from .. import Model
from .._summary.cells import percent
from .messages import warn

_MOST_FLAGGED_SHARE = 0.2
# Among a handful of rows, one or two outliers are a large share and mean nothing.
_FEWEST_FLAGGED = 5
_DEFAULT_THRESHOLD = 1.0


class FlagCount:
    """Counts a model's outliers, batch by batch."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._n_rows = self._n_flagged = self._n_unasked = 0

    def add(self, scores: NDArray[np.float64]) -> None:
        """Take the scores of a batch."""
        flagged = scores[scores > self._model.outlier_threshold]
        self._n_rows += len(scores)
        self._n_flagged += len(flagged)
        # The other flags come from a lowered threshold, which is how a saved model keeps a large
        # --contamination. The user asked for those.
        self._n_unasked += int(np.count_nonzero(flagged > _DEFAULT_THRESHOLD))

    def warn_if_many(self, arguments: Namespace) -> None:
        """Warn if the flags pass a fifth of the rows, unless the user asked for that."""
        is_fit = arguments.command != "predict"
        is_many = self._n_unasked > _MOST_FLAGGED_SHARE * self._n_rows
        if not is_many or self._n_unasked < _FEWEST_FLAGGED:
            return
        if is_fit and arguments.contamination is not None:
            return
        finding = (
            f"{self._n_flagged} of the {self._n_rows} rows "
            f"({percent(self._n_flagged, self._n_rows)}) are flagged as outliers"
        )
        remedies = f"{self._closer_models()}; to flag fewer rows, "
        remedies += "fit with --contamination or a higher --outlier-threshold"
        if is_fit:
            warn(f"{finding}, so the clusters describe the rows poorly. Try {remedies}")
        else:
            warn(
                f"{finding}. Check that they have the units of the rows that were fitted. "
                f"If so, fit again on rows like these, and try {remedies}"
            )

    def _closer_models(self) -> str:
        model, changes = self._model, ["a larger -k"]
        if model.metric == "euclidean" and not model._steps:
            if model.scale is None and model.n_features > 1:
                changes.append("--scale")
            if model.covariances is None and model.n_features > 1:
                changes.append("--covariance full")
            changes.append("logarithms of skewed columns")
        *others, last = changes
        return f"{', '.join(others)} or {last}" if others else last
