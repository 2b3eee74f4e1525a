"""What a refit reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .frozen import Frozen

# A longer table shows only the clusters that have moved most.
_MOST_LINES = 20


@dataclass(frozen=True, eq=False, repr=False)
class Drift(Frozen):
    """How a refit differs from the model that it started from. It prints as a table.

    It is measured on a sample of the rows, as large as that of the start.

    Attributes
    ----------
    moves : ndarray of float
        How far each centre has moved, over the median distance of its rows from it.
    has_moved : ndarray of bool
        Whether each move is above 0.5 by more than chance.
    old_shares, shares : ndarray of float
        Each cluster's share of the rows, as the old model and the new one estimate it. Far rows
        do not count, so these can differ from the shares of the labels.
    kept_share : float
        The share of the new rows to which both models give the same label.
    new_group_share : float
        The share of the rows in a separate group that both models flag, or 0 if there is none.
    search_gain : float
        The share by which a fresh search would lower the variance within the clusters. It is
        negative if the search does worse.
    is_outdated : bool
        Whether that gain is clear, so that a fit without `init` would be better.

    Examples
    --------
    >>> import numpy as np, odclust
    >>> noise = np.random.default_rng(0).normal(size=(400, 2))
    >>> old = odclust.cluster(np.vstack([noise[:150], noise[150:200] + 20]), 2).model
    >>> later = np.vstack([noise[200:300], noise[300:] + 22])
    >>> drift = odclust.cluster(later, 2, init=old).drift
    >>> drift.has_moved.tolist(), drift.shares.round(2).tolist(), drift.is_outdated
    ([False, True], [0.5, 0.5], False)
    """

    moves: NDArray[np.float64]
    has_moved: NDArray[np.bool_]
    old_shares: NDArray[np.float64]
    shares: NDArray[np.float64]
    kept_share: float
    new_group_share: float
    search_gain: float
    is_outdated: bool

    def __repr__(self) -> str:
        lines = [f"{self.kept_share:.1%} of the rows have the label that the old model gives them."]
        shown = np.sort(np.argsort(-self.moves, kind="stable")[:_MOST_LINES])
        if len(shown) < len(self.moves):
            lines.append(f"These {len(shown)} of the {len(self.moves)} clusters have moved most.")
        lines += ["", "cluster  old share  new share  move"]
        lines += [
            f"{at:<7}  {self.old_shares[at]:9.1%}  {self.shares[at]:9.1%}  {self.moves[at]:4.2f}"
            + "  has moved" * bool(self.has_moved[at])
            for at in shown
        ]
        lines += ["", "A move of 1 is the median distance from a centre to its rows."]
        if self.new_group_share:
            lines.append(f"{self.new_group_share:.1%} of the rows form a group with no cluster.")
        if self.is_outdated:
            lines.append(
                f"A fresh search finds clusters with {self.search_gain:.0%} less variance."
            )
        else:
            lines.append("There is no clear gain from a fresh search.")
        return "\n".join(lines)


def as_drift(parts: tuple[Any, ...] | None) -> Drift | None:
    """Wrap the fields that the core gives, if it gives any."""
    if parts is None:
        return None
    fields: list[Any] = [np.array(part) if isinstance(part, list) else part for part in parts]
    return Drift(*fields)
