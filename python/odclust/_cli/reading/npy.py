"""NumPy's .npy."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy
from numpy.typing import NDArray

from .. import sizes
from .batches import Batch, MatrixBatch
from .table import Request, Table, check_width

# In Fortran order a batch costs a read for each column, so it must not have too few rows.
_LEAST_FORTRAN_ROWS = 64


def open_npy(file: IO[bytes]) -> Table:
    """Read the header. Rows are read and not mapped, since mapped pages count as memory in use."""
    shape, is_fortran, dtype = _read_header(file)
    n_rows, width = (*shape, 1)[:2]
    check_width(width)
    start, size = file.tell(), dtype.itemsize
    if file.seek(0, os.SEEK_END) < start + n_rows * width * size:
        raise ValueError("this .npy file does not hold a whole real array (it is cut short)")
    floats = np.float32 if dtype.kind == "f" and size == 4 else np.float64
    step = max(sizes.BATCH_BYTES // (8 * width or 1), _LEAST_FORTRAN_ROWS if is_fortran else 1)

    def read(offset: int, count: int) -> NDArray[Any]:
        file.seek(start + offset * size)
        return np.frombuffer(file.read(count * size), dtype)

    def parts(_: Request) -> Iterator[Callable[[], Batch]]:
        for first in range(0, n_rows, step):
            count = min(step, n_rows - first)
            if is_fortran:
                rows = np.column_stack([read(at * n_rows + first, count) for at in range(width)])
            else:
                rows = read(first * width, count * width).reshape(count, width)
            yield partial(MatrixBatch, rows.astype(floats, copy=False), n_rows=count)

    return Table([pa.from_numpy_dtype(floats)] * width, None, parts)


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        is_first_version = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran, dtype = read(file)
    except ValueError as error:
        raise ValueError(f"this .npy file does not hold a whole real array ({error})") from None
    if len(shape) not in (1, 2) or dtype.kind not in "biuf":
        raise ValueError(f"expected a 1-D or 2-D real array, got {dtype} {shape}")
    return shape, is_fortran, dtype
