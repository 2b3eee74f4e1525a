"""Forks, signals, threads and callbacks."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from child import run_child

import odclust

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and Linux's /proc")


@linux_only
def test_a_forked_child_repeats_the_fit():
    code = """
        import multiprocessing
        X = rng.normal(size=(5000, 3))
        def fit():
            return odclust.cluster(X, 3, n_threads=2).model
        expected = fit()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply_async(fit).get(60) == expected)
    """
    assert run_child(code) == "True"


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "odclust.cluster(X, 2000, sample_size='all')",
        "odclust.cluster(X, 2, init=X[:2], method='exact', tol=0)",
        "odclust.iod(X[:3000], 8, m1=20, m=1, max_work=np.inf)",
        "odclust.cod(X, X[:2])",
    ],
    ids=["start", "iterations", "iod", "cod"],
)
def test_ctrl_c_stops_within_a_second(call):
    # Processor time, so that a busy machine does not fail the test.
    code = f"""
        import os, signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        X = rng.normal(size=(200_000, 16))
        def interrupt():
            global sent
            sent = time.process_time()
            os.kill(os.getpid(), signal.SIGINT)
        threading.Timer(0.5, interrupt).start()
        try:
            {call}
        except KeyboardInterrupt:
            print(time.process_time() - sent)
        assert len(odclust.cluster(X[:100], 2).labels) == 100
    """
    assert float(run_child(code, OMP_NUM_THREADS="1")) < 1


COUNT_WORKERS = """
    import pathlib
    odclust.cluster(rng.normal(size=(5000, 3)), 3)
    names = pathlib.Path("/proc/self/task").glob("*/comm")
    print(sum(name.read_text().startswith("odclust-") for name in names))
"""


@linux_only
def test_the_default_thread_count_honours_the_environment_and_affinity():
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores")
    pin = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])"
    assert int(run_child(COUNT_WORKERS)) > 1
    assert run_child(COUNT_WORKERS, OMP_NUM_THREADS="1") == "1"
    assert run_child(COUNT_WORKERS, RAYON_NUM_THREADS="1") == "1"
    assert run_child(pin, COUNT_WORKERS) == "1"


def test_four_threads_share_a_model(blobs):
    model = odclust.cluster(blobs[0], 3).model
    batches = list(np.random.default_rng(0).normal(10, 10, (16, 30_000, 2)))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(model.predict, batches))
    np.testing.assert_array_equal(found, [model.predict(batch) for batch in batches])


def test_an_error_in_the_progress_callback_reaches_the_caller(blobs):
    events = []

    def fail(event):
        events.append(event)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        odclust.cluster(blobs[0], 3, progress=fail)
    assert len(events) == 1


def test_the_bar_covers_the_start_and_ends_its_line(blobs, capsys):
    odclust.cluster(blobs[0], 3, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("\rodclust start")
    assert err.endswith("\n")
