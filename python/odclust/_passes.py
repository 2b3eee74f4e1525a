"""Passes over Dask's blocks: the core's request goes to each, and one merged reply returns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from . import _core
from ._arrays import as_matrix, as_weights
from ._extras import require

_REPLIES_PER_MERGE = 16


class _Fingerprint(NamedTuple):
    n_rows: int
    checksum: int


class _Answer(NamedTuple):
    """The reply of some blocks, with their fingerprints if this is the first pass."""

    reply: bytes
    fingerprints: list[_Fingerprint]


class Passes:
    """Makes a pass when called, and refuses a block that is not what the first pass saw."""

    def __init__(self, blocks: list[tuple[Any, Any]], dtype: Any) -> None:
        self.blocks, self.dtype = blocks, dtype
        self.fingerprints: list[_Fingerprint] = []

    def __call__(self, request: bytes) -> bytes:
        delayed = require("dask", "dask").delayed
        answer, merge, shared = delayed(_answer), delayed(_merge), delayed(request)
        expected: Sequence[_Fingerprint | None] = self.fingerprints or [None] * len(self.blocks)
        answers = [
            answer(shared, *block, self.dtype, index, expected[index])
            for index, block in enumerate(self.blocks)
        ]
        # The merges follow a fixed tree, so scheduling cannot change the rounding.
        while len(answers) > 1:
            starts = range(0, len(answers), _REPLIES_PER_MERGE)
            answers = [merge(*answers[start : start + _REPLIES_PER_MERGE]) for start in starts]
        merged: _Answer = answers[0].compute()
        self.fingerprints += merged.fingerprints
        return merged.reply


def _answer(
    request: bytes, block: Any, weights: Any, dtype: Any, index: int, expected: _Fingerprint | None
) -> _Answer:
    rows = as_matrix(block).astype(dtype, copy=False)
    if expected and len(rows) != expected.n_rows:
        raise _changed(index, f"it had {expected.n_rows} rows, and now has {len(rows)}")
    weights = as_weights(weights, len(rows))
    found = _Fingerprint(len(rows), _core.fingerprint(rows, weights))
    if expected and found != expected:
        raise _changed(index, "its values or weights differ")
    return _Answer(_core.answer_request(request, rows, weights, index), [] if expected else [found])


def _changed(index: int, how: str) -> ValueError:
    return ValueError(
        f"block {index} of X changed between passes: {how}. Each pass computes the blocks again, "
        "so call persist() on data that comes from a shuffle, a merge or a random step"
    )


def _merge(first: _Answer, *later: _Answer) -> _Answer:
    reply = _core.merge_replies(first.reply, [answer.reply for answer in later])
    return _Answer(reply, [found for answer in (first, *later) for found in answer.fingerprints])
