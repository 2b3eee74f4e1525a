"""Calling the library: on all rows at once if they are few, and otherwise block by block."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import KChoice, Model, _core, choose_k, cluster
from .._fit.choose_k import as_choice
from .._inputs.arrays import Floats
from .._inputs.options import fit_options
from .._model.drift import Drift, as_drift
from .._runtime.progress import ProgressOption
from .._runtime.threads import map_in_order
from .._runtime.warnings import warn
from .messages import note, progress
from .store import Store
from .threads import thread_count
from .vocabulary import in_command_terms

# Each merge decodes and encodes its replies, so it takes several at once.
_FAN_IN = 8


def choose(store: Store, candidates: list[int], arguments: Namespace) -> KChoice:
    """Score each number of clusters."""
    settings, n_threads = _settings(store, arguments), arguments.threads
    with in_command_terms(store.names), progress(arguments) as report:
        if store.is_small:
            shown = _as_listener(report)
            return choose_k(
                store.whole(), candidates, progress=shown, n_threads=n_threads, **settings
            )
        options = fit_options(max(candidates), len(store.names), store.header_names, **settings)
        ask = _asker(store, arguments)
        parts = _core.choose_k_blocks(ask, store.no_rows, candidates, options, report, n_threads)
        return as_choice(*parts)


class Found(NamedTuple):
    """A fitted model. Under size limits, its prices cannot give the labels of rows that tie."""

    model: Model
    drift: Drift | None
    labels: NDArray[np.int32] | None


def fit(store: Store, k: int, arguments: Namespace, old: Model | None = None) -> Found:
    """Fit the model, or refit an `old` one."""
    settings, n_threads = _settings(store, arguments), arguments.threads
    limits = {"size_min": arguments.size_min, "size_max": arguments.size_max}
    settings |= limits | {"init": old or "auto"}
    for name in "delta", "outlier_threshold", "contamination", "max_iter", "effort":
        settings[name] = getattr(arguments, name)
    is_limited = any(limit is not None for limit in limits.values())
    if is_limited and not store.is_small:
        note("size limits need all the rows at once, so their numbers are read into memory")
    with in_command_terms(store.names), progress(arguments) as report:
        if store.is_small or is_limited:
            shown = _as_listener(report)
            found = cluster(store.whole(), k, progress=shown, n_threads=n_threads, **settings)
            return Found(found.model, found.drift, found.labels if is_limited else None)
        options = fit_options(k, len(store.names), store.header_names, **settings)
        ask = _asker(store, arguments)
        parts = _core.cluster_blocks(ask, store.no_rows, k, options, report, n_threads)
        native, _, _, notes, drift = parts
        warn(notes)
        return Found(Model(native), as_drift(drift), None)


def _as_listener(report: Callable[[str, int, int], None] | None) -> ProgressOption:
    return False if report is None else lambda event: report(*event)


def _settings(store: Store, arguments: Namespace) -> dict[str, Any]:
    # Only where needed, since earlier releases cannot load a model that takes missing values.
    missing = {"missing": "ignore"} if store.has_missing else {}
    return {
        "metric": arguments.metric,
        "covariance": arguments.covariance,
        "scale": arguments.scale,
        "min_cluster_size": arguments.min_cluster_size,
        "sample_size": arguments.sample_size,
        "random_state": arguments.seed,
        **missing,
    }


def _asker(store: Store, arguments: Namespace) -> Callable[[bytes], bytes]:
    """Return what makes one pass. Replies merge in block order, so threads change no rounding."""
    n_threads = thread_count(arguments)

    def ask(request: bytes) -> bytes:
        def answer(numbered: tuple[int, Floats]) -> bytes:
            index, block = numbered
            return _core.answer_request(request, block, None, index)

        with closing(map_in_order(answer, enumerate(store.blocks()), n_threads)) as replies:
            return _merge(replies)

    return ask


def _merge(replies: Iterator[bytes]) -> bytes:
    """Merge along a tree as replies arrive. A running total would copy a sample once a block."""
    # Replies that wait to be merged, in block order, each with its height in the tree.
    waiting: list[tuple[int, bytes]] = []
    for reply in replies:
        waiting.append((0, reply))
        while len(waiting) >= _FAN_IN and waiting[-_FAN_IN][0] == (height := waiting[-1][0]):
            first, *later = (reply for _, reply in waiting[-_FAN_IN:])
            waiting[-_FAN_IN:] = [(height + 1, _core.merge_replies(first, later))]
    first, *later = (reply for _, reply in waiting)
    return _core.merge_replies(first, later)
