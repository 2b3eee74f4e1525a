"""The limits in docs/reference/limits.md, tried under a cap on memory and time."""

import sys

import pytest
from child import run_child

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

CAP = """
    import psutil, resource
    X = rng.normal(size=(200_000, 2))
    model = odclust.lloyd(X[:2000], X[:2000], n_threads=1).model
    room = psutil.Process().memory_info().vms + 2**28
    resource.setrlimit(resource.RLIMIT_AS, (room, room))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
"""


def outcome(call):
    code = f"""
        try:
            {call}
        except (ValueError, MemoryError) as error:
            print("MemoryError" if isinstance(error, MemoryError) else error)
        assert len(odclust.cluster(X[:100], 2).labels) == 100
    """
    return run_child(CAP, code, OMP_NUM_THREADS="1")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("odclust.pairwise_distances(X)", "raise max_bytes"),
        ("odclust.iod(X, 10)", "raise max_work"),
        ("odclust.cluster(X, 10, init='iod')", "raise max_work"),
        ("odclust.cluster(X, 100_001)", "at most 100000 clusters"),
        ("odclust.cluster(X.reshape(40, -1), 2, covariance='full')", "50000000 numbers"),
        ("odclust.pairwise_distances(X, max_bytes=np.inf)", "MemoryError"),
        ("model.transform(X)", "MemoryError"),
        ("odclust.cluster(np.zeros((200 * 2**20 // 4, 1), 'f4'), 1)", "MemoryError"),
    ],
)
def test_too_much_is_refused_and_the_process_lives(call, message):
    assert message in outcome(call)


SWEEP = """
    import os, pickle, psutil, resource
    tall, wide = rng.normal(size=(200_000, 2)), rng.normal(size=(6, 20_000))
    labels, square = np.arange(200_000) % 3, rng.normal(size=(8, 150))
    # Made before the cap: NumPy crashes if it cannot allocate the buffer for this cast.
    weights = labels + 0.5
    holed = np.where(tall > 2, np.nan, tall)
    thin = np.where(wide > 2, wide, 0)
    model = odclust.lloyd(wide, wide).model
    model.save(path)
    call, room, status = compile(call, "call", "eval"), 2**18, 1
    while status:
        if not (child := os.fork()):
            odclust.cluster(tall[:50], 2)
            cap = psutil.Process().memory_info().vms + int(room)
            resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
            try:
                eval(call)
            except MemoryError:
                os._exit(7)
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, 7), f"status {status} with {room:.0f} bytes to spare"
        print(status)
        room *= 1.3
"""


@pytest.mark.parametrize(
    "call",
    [
        "odclust.cluster(tall, 3, sample_weight=weights)",
        "odclust.cluster(wide, 2, scale=True)",
        "odclust.cluster(square, 2, covariance='full', init=square[:2])",
        "odclust.cluster(holed, 3, missing='ignore')",
        "odclust.cluster(thin, 3)",
        "pickle.dumps(odclust.Stream(3).update(tall))",
        "odclust.kmedians(tall, labels=labels, max_iter=1)",
        "odclust.mislabeling(np.arange(len(labels)), labels)",
        "model.predict_proba(wide)",
        "model.save(path)",
        "odclust.load(path)",
        "pickle.loads(pickle.dumps(model))",
    ],
)
def test_running_out_of_memory_at_any_point_is_a_memory_error(call, tmp_path):
    names = f"call, path = {call!r}, {str(tmp_path / 'model.json')!r}"
    # Memory that the allocator has already set aside would not count against the cap.
    allocator = {"MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_THRESHOLD_": "65536"}
    statuses = run_child(names, SWEEP, OMP_NUM_THREADS="1", **allocator).split()
    assert statuses[0] == "7"


def test_a_huge_model_file_is_refused_unread(tmp_path):
    path = tmp_path / "model.json"
    with path.open("wb") as file:
        file.truncate(2**31 + 1)
    assert "2 GiB" in outcome(f"odclust.load({str(path)!r})")


def test_a_thousand_fits_grow_neither_memory_nor_threads():
    code = """
        import psutil
        X = rng.normal(size=(200, 8)) + 20 * (np.arange(200) % 2)[:, None]
        def usage_after(fits):
            for seed in range(fits):
                odclust.cluster(X, 2, random_state=seed, n_threads=1 + seed % 2)
            return psutil.Process().memory_info().rss, psutil.Process().num_threads()
        before = usage_after(100)
        print(*np.subtract(usage_after(1000), before))
    """
    memory, threads = map(int, run_child(code).split())
    assert memory < 2**20
    assert threads == 0
