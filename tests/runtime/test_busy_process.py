"""Calls from many threads, inside one another, under limits and at exit."""

import os
import sys

import pytest
from child import run_child
from races import GROUPS, RACES

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and Linux's /proc")

WORKERS = """
    import contextlib, pathlib
    def workers():
        found = 0
        for task in os.listdir("/proc/self/task"):
            with contextlib.suppress(OSError):
                found += pathlib.Path("/proc/self/task", task, "comm").read_text()[:8] == "odclust-"
        return found
"""


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[linux_only] * ("fork" in name)) for name in RACES]
)
def test_a_race_ends_well(name):
    assert run_child(GROUPS, RACES[name], "print('done')") == "done"


@linux_only
def test_lazy_labels_are_computed_on_dasks_own_threads():
    # Work handed to one shared worker would leave Dask's threads idle.
    code = """
        import dask.array as da, odclust.dask
        X = groups(600_000)
        fit = odclust.dask.cluster(da.from_array(X, chunks=(100_000, 3)), 3, n_threads=1)
        labels = fit.labels.compute(scheduler="threads", num_workers=2)
        print(np.array_equal(labels, fit.model.predict(X, n_threads=1)), workers())
    """
    assert run_child(GROUPS, WORKERS, code) == "True 0"


@linux_only
def test_many_calls_at_once_share_a_bounded_number_of_workers():
    code = """
        X, cores, counts = groups(5000), len(os.sched_getaffinity(0)), []
        expected = odclust.cluster(X, 3, n_threads=1).model
        all_inside = threading.Barrier(cores + 8, lambda: counts.append(workers()))
        def fit():
            wait = lambda event: event[:2] == ("start", 0) and all_inside.wait()
            assert odclust.cluster(X, 3, n_threads=2, progress=wait).model == expected
        for thread in [start(fit) for _ in range(cores + 8)]:
            thread.join()
        print(max(*counts, workers()) / cores)
    """
    assert 0 < float(run_child(GROUPS, WORKERS, code)) <= 2


@linux_only
@pytest.mark.parametrize("limits", ["1", "1, 'openmp'"])
def test_threadpoolctl_limits_the_default(limits):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores")
    code = f"""
        from threadpoolctl import threadpool_info, threadpool_limits
        X = groups(50_000)
        def reported():
            return [x["num_threads"] for x in threadpool_info() if x["internal_api"] == "odclust"]
        default = reported()
        with threadpool_limits({limits}):
            odclust.cluster(X, 3).model.predict(X)
            assert (workers(), reported()) == (0, [1])
        odclust.cluster(X, 3)
        print([workers()] == reported() == default)
    """
    assert run_child(GROUPS, WORKERS, code) == "True"


@linux_only
def test_threadpoolctl_does_not_take_another_packages_core_for_ours(tmp_path):
    code = f"""
        import ctypes, shutil, threadpoolctl
        other = ctypes.CDLL(shutil.copy(odclust._core.__file__, {str(tmp_path)!r}))
        print(sum(x["internal_api"] == "odclust" for x in threadpoolctl.threadpool_info()))
    """
    assert run_child(code) == "1"


def test_a_fit_on_the_calling_thread_needs_only_a_small_stack():
    code = """
        def fit():
            for covariance in "spherical", "full":
                print(odclust.cluster(X, 3, covariance=covariance, n_threads=1).model.n_clusters)
        X = groups(50_000)
        threading.stack_size(2**18)
        start(fit).join()
    """
    assert run_child(GROUPS, code).split() == ["3", "3"]


def test_a_callback_that_is_blocked_for_good_does_not_stop_the_exit():
    code = """
        inside = threading.Event()
        def block(event):
            inside.set()
            time.sleep(1000)
        start(lambda: odclust.cluster(groups(300), 3, progress=block), daemon=True)
        print(inside.wait())
    """
    assert run_child(GROUPS, code) == "True"


def test_an_exit_handler_that_runs_after_ours_can_fit_with_a_callback():
    code = """
        import atexit
        def last():
            events = []
            odclust.cluster(groups(300), 3, progress=events.append)
            print(events[-1].stage)
        atexit.register(last)
        atexit.register(odclust._shutdown.end_callbacks)
    """
    assert run_child(GROUPS, code) == "label"
