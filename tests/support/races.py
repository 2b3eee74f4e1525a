"""Programs that race calls against one another, the environment, a fork and the exit.

Each is code for `run_child`, and ends with status 0 only if all went well. The tests run each once;
`benches/races.py` repeats them.
"""

GROUPS = """
    import os, sys, threading, time
    def groups(n_rows):
        return rng.normal(size=(n_rows, 3)) + 20 * np.eye(3)[np.arange(n_rows) % 3]
    def start(target, *arguments, daemon=False):
        thread = threading.Thread(target=target, args=arguments, daemon=daemon)
        thread.start()
        return thread
    def fail(error):
        if error.exc_type is not SystemExit:
            sys.excepthook(*error[:3])
            os._exit(1)
    threading.excepthook = fail
"""

DASK_REFIT_ON_THE_INLIERS = """
    import dask.array as da, odclust.dask
    X = groups(600_000)
    X[::1000] *= 1000
    X = da.from_array(X, chunks=(200_000, 3), name=False)
    fit = odclust.dask.cluster(X, 3)
    refit = odclust.dask.cluster(X[~fit.outliers], 3, n_threads=1)
    assert sorted(refit.centers.round().tolist()) == sorted((20 * np.eye(3)).tolist())
"""

# The fit takes hours, so whatever waited for it would never finish.
PREDICT_DURING_A_FIT = """
    X = groups(200_000)
    model = odclust.cluster(X[:3000], 3).model
    expected = model.predict(X)
    long = rng.normal(size=(1_000_000, 16))
    def fit(n_threads, begun):
        progress = lambda event: event.stage == "start" and event.done and begun.set()
        options = {"init": long[:1], "method": "exact", "n_threads": n_threads}
        odclust.cluster(long, 1, progress=progress, **options)
    for n_threads in 1, 2:
        thread = start(fit, n_threads, begun := threading.Event(), daemon=True)
        begun.wait()
        assert np.array_equal(model.predict(X, n_threads=n_threads), expected)
        assert thread.is_alive()
"""

CALLS_FROM_A_CALLBACK = """
    X = groups(20_000)
    expected = odclust.cluster(X, 3).model
    def fit(depth, n_threads):
        def deeper(event):
            if depth and event[:2] == ("start", 0):
                fit(depth - 1, n_threads)
        assert odclust.cluster(X, 3, progress=deeper, n_threads=n_threads).model == expected
    for n_threads in 1, 2:
        fit(3, n_threads)
"""

PREDICT_WHILE_THE_ENVIRONMENT_GROWS = """
    X = groups(20_000)
    fit, done = odclust.cluster(X, 3), threading.Event()
    def predict(n_rows):
        while not done.is_set():
            assert np.array_equal(fit.model.predict(X[:n_rows]), fit.labels[:n_rows])
    sys.setswitchinterval(1e-5)
    threads = [start(predict, n_rows) for n_rows in (1, 2000, 20_000)]
    for key in range(3000):
        os.environ[f"KEY_{key}"] = "x" * (key % 100)
    done.set()
    for thread in threads:
        thread.join()
"""

# Each thread is in its callback when the program ends. `slow` keeps the interpreter half torn down
# for long enough that they wake in it.
EXIT_DURING_CALLBACKS = """
    X, inside = groups(3000), threading.Semaphore(0)
    def nap(event):
        time.sleep(0.003)
    def never_return(event):
        while True:
            time.sleep(0.003)
    def fit(callback, n_threads):
        def progress(event):
            if first:
                first.pop()()
            callback(event)
        first = [inside.release]
        while True:
            odclust.cluster(X, 3, progress=progress, n_threads=n_threads)
    for callback in nap, never_return:
        for n_threads in 1, 2:
            start(fit, callback, n_threads, daemon=True)
            inside.acquire()
    class Slow:
        def __del__(self, sleep=time.sleep):
            sleep(0.05)
    sys.modules["slow"] = type(sys)("slow")
    sys.modules["slow"].slow = Slow()
"""

FORK_DURING_FITS = """
    import signal, warnings
    warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
    X, done = groups(5000), threading.Event()
    def fit(n_threads):
        return odclust.cluster(X, 3, n_threads=n_threads, progress=id).model
    def keep_fitting(n_threads):
        while not done.is_set():
            assert fit(n_threads) == expected
    expected = fit(1)
    threads = [start(keep_fitting, n_threads) for n_threads in (2, 3, 2)]
    for _ in range(5):
        if not (child := os.fork()):
            signal.alarm(100)
            same, tasks = fit(2) == expected, os.listdir("/proc/self/task")
            # The workers that the parent's calls held must not count against the child.
            os._exit(0 if same and len(tasks) == 3 else 1)
        status = os.waitpid(child, 0)[1]
        if status:
            break
    done.set()
    assert status == 0
"""

RACES = {
    "dask_refit_on_the_inliers": DASK_REFIT_ON_THE_INLIERS,
    "predict_during_a_fit": PREDICT_DURING_A_FIT,
    "calls_from_a_callback": CALLS_FROM_A_CALLBACK,
    "predict_while_the_environment_grows": PREDICT_WHILE_THE_ENVIRONMENT_GROWS,
    "exit_during_callbacks": EXIT_DURING_CALLBACKS,
    "fork_during_fits": FORK_DURING_FITS,
}
