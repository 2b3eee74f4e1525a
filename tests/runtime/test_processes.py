"""Forks, signals, threads and long lives."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from child import run_child
from entry_points import METHODS, VARIANTS, each

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and Linux's /proc")


# Every kind of work that the core does, on rows X and with the keywords given.
WORK = """
    import dask.array as da, pickle
    def work(X, **threads):
        fits = [
            odclust.cluster(X, 3, **threads),
            odclust.cluster(X, 3, covariance="full", scale=True, **threads),
            odclust.dask.cluster(da.from_array(X, chunks=len(X) // 2), 3, **threads),
            *(f(X, X[:3], **threads) for f in (odclust.cod, odclust.lloyd, odclust.kmedians)),
        ]
        return pickle.dumps([
            [fit.model for fit in fits],
            odclust.choose_k(X, [2, 3], **threads).scores,
            odclust.iod(X, 2, m=100, **threads).indices,
            odclust.kmeans_plusplus(X, 3, **threads),
            odclust.trimmed_mean(X, **threads),
            odclust.ordered_distances(X, 5, **threads),
            odclust.pairwise_distances(X, X[:300], **threads),
            fits[1].model.predict_proba(np.tile(X, (20, 1)), **threads),
        ])
    X = rng.normal(size=(3000, 3)) + 20 * np.eye(3)[np.arange(3000) % 3]
"""


@linux_only
def test_a_forked_child_repeats_the_work():
    code = """
        import dask, multiprocessing
        # Dask's own thread pool does not survive a fork.
        dask.config.set(scheduler="synchronous")
        expected = work(X, n_threads=2)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply_async(work, [X], {"n_threads": 2}).get(60) == expected)
    """
    assert run_child(WORK, code) == "True"


LONG_CALLS = [
    "odclust.cluster(X, 2000, sample_size='all')",
    "odclust.cluster(X, 2, init=X[:2], method='exact', tol=0)",
    "odclust.cluster(X.reshape(-1, 800), 4, covariance='full', scale=True)",
    "odclust.choose_k(X, range(1, 200))",
    "odclust.iod(X[:3000], 8, m1=20, m=1, max_work=np.inf)",
    "odclust.cod(X, X[:2])",
    "odclust.lloyd(X, X[:5000])",
    "odclust.kmedians(X, X[:5000])",
    "odclust.kmeans_plusplus(X, 50_000)",
    "odclust.ordered_distances(X, 5)",
    "odclust.high_density_point(X, 0.5)",
    "odclust.trimmed_mean(X)",
    "odclust.pairwise_distances(wide)",
    "model.predict(tall)",
    "odclust.RobustKMeans(2000).fit(X)",
    "odclust.dask.cluster(da.from_array(X, chunks=50_000), 2000)",
]


@linux_only
def test_ctrl_c_stops_within_a_second_and_the_next_fit_works():
    # Processor time, so that a busy machine does not fail the test. One child serves every call,
    # since each would spend longer on imports than on the test.
    code = f"""
        import dask.array as da, json, os, signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        X = rng.normal(size=(200_000, 16))
        wide, tall = np.tile(X.reshape(5000, -1), 4), np.tile(X, (5, 1))
        model = odclust.lloyd(X[:8000], X[:8000]).model
        odclust.RobustKMeans, odclust.dask
        expected = odclust.cluster(X[:100], 2).model
        def interrupt():
            global sent
            start = time.process_time()
            while time.process_time() < start + 0.25:
                time.sleep(0.01)
            sent = time.process_time()
            os.kill(os.getpid(), signal.SIGINT)
        delays = {{}}
        for call in {LONG_CALLS}:
            threading.Thread(target=interrupt, daemon=True).start()
            try:
                # Given text, eval would make Python exit by SIGINT although it was caught.
                eval(compile(call, call, "eval"))
            except KeyboardInterrupt:
                delays[call] = time.process_time() - sent
            assert call in delays, call + " ended before the signal"
            assert odclust.cluster(X[:100], 2).model == expected
        print(json.dumps(delays))
    """
    delays = json.loads(run_child(code, OMP_NUM_THREADS="1"))
    assert list(delays) == LONG_CALLS
    assert {call: delay for call, delay in delays.items() if delay >= 1} == {}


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
    # With one thread, the caller does the work itself.
    assert run_child(WORK, "work(X)", COUNT_WORKERS, OMP_NUM_THREADS="1") == "0"
    assert run_child(COUNT_WORKERS, RAYON_NUM_THREADS="1") == "0"
    assert run_child(pin, COUNT_WORKERS) == "0"


@each("fit", VARIANTS)
def test_four_threads_share_a_model(blobs, fit):
    model = fit(blobs[0], 3).model
    batches = list(np.random.default_rng(0).normal(10, 10, (8, 30_000, 2)))
    for name in METHODS:
        method = getattr(model, name)
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(method, batches))
        assert np.array_equal(found, [method(batch) for batch in batches]), name


@linux_only
def test_a_thousand_fits_of_every_kind_grow_neither_memory_nor_threads():
    code = """
        import contextlib, psutil
        X = rng.normal(size=(2000, 2)) + 20 * (np.arange(2000) % 2)[:, None]
        quick = {"sample_size": 60, "init": X[:2]}
        def stop(event):
            raise ValueError
        def usage_after(rounds):
            for _ in range(rounds):
                odclust.cluster(X.copy(), 2, sample_weight=np.ones(2000), progress=id, **quick)
                fit = odclust.cluster(X.copy(), 2, covariance="full", scale=True, **quick)
                fit.model.predict_proba(X.copy())
                odclust.kmedians(X.copy(), labels=fit.labels)
                with contextlib.suppress(ValueError):
                    odclust.cluster(X.copy(), 2, progress=stop)
            return psutil.Process().memory_info().rss, psutil.Process().num_threads()
        before = usage_after(50)
        print(*np.subtract(usage_after(250), before))
    """
    # One leaked array of labels a round would be 2 MB.
    memory, threads = map(int, run_child(code).split())
    assert memory < 2**20
    assert threads == 0
