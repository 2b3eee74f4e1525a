"""Getting daemon threads out of their callbacks before the interpreter exits.

`src/python/shutdown.rs` says why one that stayed inside could abort the process.
"""

import time

from .. import _core

# A callback that is blocked for good must not hold up the exit for good.
_GRACE_SECONDS = 2.0
_POLL_SECONDS = 0.002


def end_callbacks() -> None:
    """Raise SystemExit in each running callback, which ends its thread quietly, and wait."""
    for thread in set(_core.close_callbacks()):
        import ctypes

        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread), ctypes.py_object(SystemExit)
        )
    deadline = time.monotonic() + _GRACE_SECONDS
    while _core.close_callbacks() and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
