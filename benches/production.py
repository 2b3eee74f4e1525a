"""Size limits beside k-means-constrained, and refits on real tables."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from peak_memory import fit_in_new_process
from peers import THREADS
from real_sets import Labelled, load, load_group
from report import best_time, duration, print_table
from sections import Plan, print_target, run_sections
from speed_vectors import mean_squared_distance, patches
from workloads import scattered_centers

import odclust

# Beyond this many rows times clusters, the peer takes many minutes.
MOST_PEER_PAIRS = 600_000


def equal_sizes(n_rows: int, k: int) -> dict[str, int]:
    return {"size_min": n_rows // k, "size_max": -(-n_rows // k)}


def limited(X: np.ndarray, k: int, **options: Any) -> odclust.Fit:
    return odclust.cluster(X, k, n_threads=THREADS, **equal_sizes(len(X), k), **options)


def tables(plan: Plan) -> list[Labelled]:
    return [table.standardised() for table in load_group(plan.data, "tables")]


def equal(plan: Plan) -> None:
    """Equal sizes on standardised tables and unit embeddings, beside one start of the peer.

    The error is the mean squared distance. The last two columns are adjusted Rand indices: of the
    clean rows' labels with and without 5% corrupt rows, and of the labels from two seeds.
    """
    from sklearn.metrics import adjusted_rand_score

    texts = [text.unit_length() for text in load_group(plan.data, "embeddings")]
    excesses, gains, agreements = [], [], []

    def rows() -> Iterator[list[object]]:
        for own in tables(plan) + texts:
            X, k = own.X, own.n_classes
            seconds, fit = best_time(partial(limited, X, k), plan.runs or 3)
            error = mean_squared_distance(X, fit.centers, fit.labels)
            others = limited(own.corrupted(0).X, k), limited(X, k, random_state=1)
            agreements.append([adjusted_rand_score(fit.labels, x.labels[: len(X)]) for x in others])
            row = [own.name, len(X), k, duration(seconds), error]
            if plan.peers and len(X) * k > MOST_PEER_PAIRS:
                row += ["not run", ""]
            elif plan.peers:
                from k_means_constrained import KMeansConstrained

                peer = KMeansConstrained(k, n_init=1, random_state=0, **equal_sizes(len(X), k))
                theirs, _ = best_time(partial(peer.fit, X), 1)
                row += [duration(theirs), peer.inertia_ / len(X)]
                excesses.append(error * len(X) / peer.inertia_ - 1)
                gains.extend([theirs / seconds] * (len(X) >= 19_999))
            yield row + agreements[-1]

    peer = ["k-means-constrained", "its error"] * plan.peers
    print_table(["set", "rows", "k", "time", "error", *peer, "corrupt", "two seeds"], rows())
    corrupt, reseeded = np.mean(agreements, axis=0)
    print(f"- The means of the last two columns are {corrupt:.3f} and {reseeded:.3f}.")
    if plan.peers:
        print(f"- The error is {min(excesses):+.1%} to {max(excesses):+.1%} from the peer's.")
        print_target("worst excess of the error", max(excesses), high=0.03)
        print_target("least speed-up from 20,000 rows on", min(gains), low=50)


def million(plan: Plan) -> None:
    """1,000,000 × 16 float32 rows in 100 equal clusters; the least of 3 times by default."""
    rng, n_rows = np.random.default_rng(0), 1_000_000
    letters = load(plan.data / "real" / "tables" / "letter.npz").X
    sets = {
        "grey 4 × 4 image patches": lambda: patches(n_rows, 4).reshape(-1, 3, 16).mean(axis=1),
        "letters, resampled with noise": lambda: (
            rng.choice(letters, n_rows) + rng.normal(0, 0.5, (n_rows, 16))
        ),
        "100 generated groups": lambda: scattered_centers(n_rows, 16, 100, 0.5).X,
        "one Gaussian": lambda: rng.normal(size=(n_rows, 16)),
    }
    ratios = []

    def rows() -> Iterator[list[object]]:
        for name, draw in sets.items():
            X = draw().astype(np.float32)
            calls = partial(odclust.cluster, X, 100, n_threads=THREADS), partial(limited, X, 100)
            plain, ours = (best_time(call, plan.runs or 3)[0] for call in calls)
            ratios.append(ours / plain)
            memory = fit_in_new_process(X, 100, **equal_sizes(n_rows, 100))[1]
            yield [
                name,
                duration(plain),
                duration(ours),
                f"{ratios[-1]:.1f}×",
                f"{memory >> 20} MB",
            ]

    print_table(["rows", "plain", "equal sizes", "ratio", "memory"], rows())
    print_target("worst time over the plain fit's", max(ratios), high=5)


def halves(X: np.ndarray, seed: int) -> list[np.ndarray]:
    return np.array_split(X[np.random.default_rng(seed).permutation(len(X))], 2)


def planted(X: np.ndarray, model: odclust.Model) -> tuple[np.ndarray, np.ndarray]:
    """The rows with cluster 0 shifted by its median radius, and with a far tenth more."""
    rng = np.random.default_rng(0)
    is_first, direction = model.predict(X) == 0, rng.normal(size=X.shape[1])
    offsets = X[is_first] - np.median(X[is_first], axis=0)
    step = direction / np.linalg.norm(direction) * np.median(np.linalg.norm(offsets, axis=1))
    reach = np.quantile(np.linalg.norm(X - np.median(X, axis=0), axis=1), 0.99)
    group = rng.choice(offsets, max(len(X) // 10, 20)) + 4 * reach * step / np.linalg.norm(step)
    return X + np.outer(is_first, step), np.vstack([X, group])


def refits(plan: Plan) -> None:
    """Fit half of each standardised table, and refit on the other half; 3 splits by default.

    Each figure is a mean over the tables. "Kept" is the share of the new half's labels that agree
    with the old model's, and "afresh" is the same for a new fit with its best renumbering. The
    other columns are shares of the refits: those that report a move, a new group or a better search
    on the unchanged half, and those that report any of these once a drift or a group is planted.
    """
    fits: dict[str, Callable[..., Any]] = {
        "cluster": odclust.cluster,
        'covariance="full"': partial(odclust.cluster, covariance="full"),
        "segment": odclust.segment,
    }

    def signs(drift: odclust.Drift) -> list[bool]:
        return [drift.has_moved.any(), drift.new_group_share > 0, drift.is_outdated]

    def figures(fit: Callable[..., Any], table: Labelled, seed: int) -> list[float]:
        (first, second), k = halves(table.X, seed), table.n_classes
        old = fit(first, k).model
        refit, before = fit(second, k, init=old), old.predict(second)
        afresh = 1 - odclust.mislabeling(before, fit(second, k).labels)
        found = [any(signs(fit(X, k, init=old).drift)) for X in planted(second, old)]
        return [np.mean(refit.labels == before), afresh, *signs(refit.drift), *found]

    seeds = range(plan.runs or 3)
    means = {
        name: np.mean([figures(fit, own, seed) for own in tables(plan) for seed in seeds], axis=0)
        for name, fit in fits.items()
    }
    header = ["fit", "kept", "afresh", "move", "group", "search", "planted drift", "planted group"]
    print_table(header, ([name, *own] for name, own in means.items()))
    print_target("least share of labels kept", min(own[0] for own in means.values()), low=0.9)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_sections(__doc__, [equal, million, refits])
