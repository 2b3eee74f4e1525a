"""Cleaning up before SIGTERM or SIGHUP, which end a process without running `finally` blocks."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_SECONDS_BETWEEN_REPEATS = 0.2


@contextmanager
def before_ending(clean_up: Callable[[], None]) -> Iterator[None]:
    """Call `clean_up` before a signal ends the process. An ignored or handled one stays so."""

    def end(number: int, _: object) -> None:
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        # A container's first process survives that.
        os._exit(128 + number)

    with ExitStack() as stack:
        # Windows ends a process without notice, and only the main thread may handle signals.
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            endings = (signal.SIGTERM, signal.SIGHUP)
            caught = {int(n) for n in endings if signal.getsignal(n) == signal.SIG_DFL}
            stack.enter_context(_repeating(caught))
            for number in caught:
                stack.callback(signal.signal, number, signal.SIG_DFL)
                signal.signal(number, end)
        yield


@contextmanager
def _repeating(numbers: set[int]) -> Iterator[None]:
    """Send each of these signals to the main thread again, until its handler ends the process.

    Python misses a signal that comes just before a blocking read for as long as that read waits.
    """
    main, is_over = threading.get_ident(), threading.Event()
    reader, writer = os.pipe()
    os.set_blocking(writer, False)

    def watch() -> None:
        while received := os.read(reader, 1):
            while received[0] in numbers and not is_over.wait(_SECONDS_BETWEEN_REPEATS):
                signal.pthread_kill(main, received[0])
        os.close(reader)

    threading.Thread(target=watch, daemon=True).start()
    earlier = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(earlier)
        is_over.set()
        os.close(writer)
