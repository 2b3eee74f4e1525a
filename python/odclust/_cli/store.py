"""The parsed rows, kept for the passes of the fit and for labelling."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._inputs.arrays import Floats, NamedRows
from . import sizes
from .spool import Spool


class Stored(NamedTuple):
    """A batch: how many rows come before it, which of its own are usable, and their numbers."""

    rows_before: int
    usable: NDArray[np.bool_]
    values: Floats
    carried: list[Any]


class Store:
    """Takes batches, and then gives them back as often as needed, one reading at a time.

    `n_rows` counts all the data rows, and `n_usable` those whose numbers are kept.
    """

    def __init__(
        self, names: list[str], has_header: bool, dtype: Any, resources: ExitStack
    ) -> None:
        self.names, self.has_header = names, has_header
        self.no_rows = np.empty((0, len(names)), dtype)
        self.n_rows = self.n_usable = self.n_batches = 0
        self.has_missing = False
        self._numbers = resources.enter_context(Spool(sizes.MEMORY_BYTES))
        self._ledger = resources.enter_context(Spool())
        self._ledger_writer: Any = None
        self._row_bytes = len(names) * self.no_rows.itemsize

    @property
    def header_names(self) -> tuple[str, ...] | None:
        """The names for a model to remember."""
        return tuple(self.names) if self.has_header else None

    @property
    def is_small(self) -> bool:
        """Whether the numbers are in memory."""
        return self.n_usable * self._row_bytes <= sizes.MEMORY_BYTES

    def append(self, values: Floats, usable: NDArray[np.bool_], carried: list[Any]) -> None:
        """Add the next batch."""
        self._numbers.write(np.ascontiguousarray(values).reshape(-1).data)
        entry = pa.record_batch([pa.array(usable), *carried], names=[""] * (len(carried) + 1))
        if self._ledger_writer is None:
            self._ledger_writer = pa.ipc.new_stream(self._ledger, entry.schema)
        self._ledger_writer.write_batch(entry)
        self.n_rows += len(usable)
        self.n_usable += len(values)
        self.n_batches += 1

    def whole(self) -> NamedRows:
        """Return every usable row."""
        self._numbers.seek(0)
        return NamedRows(self._read(self.n_usable), self.header_names)

    def blocks(self) -> Iterator[Floats]:
        """Yield the usable rows in blocks of one size, so that no fit depends on the format."""
        step = max(1, sizes.BLOCK_BYTES // self._row_bytes)
        self._numbers.seek(0)
        for start in range(0, self.n_usable, step):
            yield self._read(min(step, self.n_usable - start))

    def batches(self) -> Iterator[Stored]:
        """Yield the batches as they were added."""
        self._numbers.seek(0)
        self._ledger.seek(0)
        rows_before = 0
        options = pa.ipc.IpcReadOptions(use_threads=False)
        for entry in pa.ipc.open_stream(self._ledger, options=options):
            flags, *carried = entry.columns
            usable = flags.to_numpy(zero_copy_only=False)
            yield Stored(rows_before, usable, self._read(flags.true_count), carried)
            rows_before += len(usable)

    def _read(self, n_rows: int) -> Floats:
        values = np.empty(n_rows * len(self.names), self.no_rows.dtype)
        self._numbers.fill(values.data)
        return values.reshape(n_rows, len(self.names))
