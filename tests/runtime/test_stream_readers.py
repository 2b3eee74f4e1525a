"""Signal handlers, forks, other threads and Ctrl-C all see a whole state of a stream."""

import os
import signal

import pytest
from child import run_child

pytestmark = pytest.mark.skipif(
    not hasattr(signal, "setitimer") or not hasattr(os, "fork"), reason="needs timers and fork"
)

SETUP = """
    import os, pickle, signal, sys, threading, time, warnings
    X = rng.normal(size=(2000, 8)) + 20 * rng.integers(3, size=(2000, 1))
    # An update of this stream takes many seconds, unless it is stopped.
    wide = rng.normal(size=(30_000, 64))
    slow = odclust.Stream(30, method="exact", tol=0).update(wide[:100])
    before = pickle.dumps(slow)
"""


def test_a_signal_handler_reads_the_last_whole_state_and_cannot_update():
    code = """
    def handler(*_):
        print(pickle.dumps(slow) == before, slow.n_rows, slow.model.n_clusters)
        slow.update(wide[:1])

    signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    try:
        slow.update(wide)
    except RuntimeError as error:
        print(error)
    print(pickle.dumps(slow) == before, slow.update(wide[:1]).n_rows)
    """
    assert run_child(SETUP + code).splitlines() == [
        "True 100 30",
        "a stream cannot be updated from within its own update",
        "True 101",
    ]


def test_another_thread_and_a_forked_child_do_not_wait_for_an_update():
    code = """
    warnings.simplefilter("ignore", DeprecationWarning)
    writer = threading.Thread(target=slow.update, args=(wide,), daemon=True)
    writer.start()
    time.sleep(0.2)
    is_whole = pickle.dumps(slow) == before
    if (child := os.fork()) == 0:
        os._exit(pickle.dumps(slow) != before or slow.update(wide[:1]).n_rows != 101)
    print(is_whole, os.waitpid(child, 0)[1], writer.is_alive(), flush=True)
    os._exit(0)
    """
    assert run_child(SETUP + code).split() == ["True", "0", "True"]


@pytest.mark.parametrize(
    ("feeder", "method"),
    [("odclust.Stream(3)", "update"), ("odclust.RobustKMeans(3, random_state=0)", "partial_fit")],
)
def test_an_interrupted_batch_is_not_taken_so_a_retry_counts_it_once(feeder, method):
    code = f"""
    feeder = {feeder}.{method}(X)
    count = lambda: getattr(feeder, "_stream", feeder).n_rows

    def interrupt(_, frame):
        while frame and frame.f_code.co_name != "{method}":
            frame = frame.f_back
        if frame:
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, interrupt)
    n_interrupted = n_taken = 0
    while n_interrupted < 100:
        n_rows = count()
        try:
            signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-5, 1e-3))
            feeder.{method}(X)
        except KeyboardInterrupt:
            n_interrupted, n_taken = n_interrupted + 1, n_taken + (count() != n_rows)
        signal.setitimer(signal.ITIMER_REAL, 0)
    print(n_taken)
    """
    assert run_child(SETUP + code).strip() == "0"
