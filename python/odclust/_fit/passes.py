"""Passes over Dask's blocks: the core's request goes to each, and one merged reply returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import _core
from .._inputs.arrays import as_matrix, as_weights
from .._runtime.extras import require

_REPLIES_PER_MERGE = 16


class _Fingerprint(NamedTuple):
    n_rows: int
    checksum: int


class _Answer(NamedTuple):
    """The reply of some blocks, with their fingerprints if this is the first pass."""

    reply: bytes
    fingerprints: list[_Fingerprint]


@dataclass
class Block:
    """Delayed rows and weights, and what the first pass found them to be."""

    rows: Any
    weights: Any
    fingerprint: _Fingerprint | None = None


def ask(blocks: list[Block], dtype: Any, request: bytes) -> bytes:
    """Make one pass. The merges follow a fixed tree, so scheduling cannot change the rounding."""
    delayed = require("dask", "dask").delayed
    answer, merge, shared = delayed(_answer), delayed(_merge), delayed(request)
    answers = [
        answer(shared, block.rows, block.weights, dtype, index, block.fingerprint)
        for index, block in enumerate(blocks)
    ]
    while len(answers) > 1:
        starts = range(0, len(answers), _REPLIES_PER_MERGE)
        answers = [merge(*answers[start : start + _REPLIES_PER_MERGE]) for start in starts]
    merged: _Answer = answers[0].compute()
    for block, fingerprint in zip(blocks, merged.fingerprints, strict=False):
        block.fingerprint = fingerprint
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
