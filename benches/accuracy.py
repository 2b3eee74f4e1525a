"""Mislabeling of the default fit, beside KMeans and FasterPAM.

Excess is mislabeling minus that of labelling by the true centres. Every method sees the same rows.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import workloads
from report import print_table
from sections import Plan, print_target, run_sections

import odclust
from odclust.datasets import Mixture, add_outliers, make_mixture


def kmeans(X: np.ndarray, k: int) -> np.ndarray:
    from sklearn.cluster import KMeans

    return KMeans(k, n_init=10, random_state=0).fit(X).labels_


def fasterpam(X: np.ndarray, k: int) -> np.ndarray:
    import kmedoids
    from scipy.spatial.distance import cdist

    return kmedoids.fasterpam(cdist(X, X), k, random_state=0, n_cpu=1).labels.astype(int)


PEERS = {"KMeans": kmeans, "FasterPAM": fasterpam}


def rate(method: Callable[[np.ndarray, int], np.ndarray], draws: Sequence[Mixture]) -> float:
    return float(
        np.mean([odclust.mislabeling(truth, method(X, len(means))) for X, truth, means in draws])
    )


def compare(
    plan: Plan, cases: Iterable[tuple[str, Sequence[Mixture]]], heading: str = "data"
) -> dict[str, tuple[float, float]]:
    """Print a row for each case. Return its mislabeling and its true-centre rate."""
    results = {}

    def rows() -> Iterator[list[object]]:
        for name, draws in cases:
            ours = rate(lambda X, k: odclust.cluster(X, k).labels, draws)
            limit = float(np.mean([workloads.true_center_rate(draw) for draw in draws]))
            results[name] = ours, limit
            peers = [rate(peer, draws) for peer in PEERS.values() if plan.peers]
            yield [name, limit, ours, ours - limit, *peers]

    print_table(
        [heading, "true centres", "odclust", "excess", *(PEERS if plan.peers else ())], rows()
    )
    return results


def paper(plan: Plan) -> None:
    """The paper's 16 settings under each t law, 30 runs by default."""
    settings = {f"k={s.k} ν={s.nu} σ={s.sigma} d={s.d}": s for s in workloads.PAPER_SETTINGS}
    for law in workloads.T_LAWS:
        cases = (
            (name, [setting.draw(seed, law) for seed in range(plan.runs or 30)])
            for name, setting in settings.items()
        )
        results = compare(plan, cases, f"{law} noise")
        excess = np.mean([ours - limit for ours, limit in results.values()])
        print_target("mean excess", excess, high=0.007)
        gap, name = max(
            (ours - max(limit, settings[name].printed[0]), name)
            for name, (ours, limit) in results.items()
        )
        print_target(f"most above both the paper and the true centres ({name})", gap, high=0.005)


def battery(plan: Plan) -> None:
    """Ten public sets, clean and with 5% scattered rows, one draw of them by default."""

    def cases() -> Iterator[tuple[str, list[Mixture]]]:
        for name in workloads.BATTERY:
            yield name, [workloads.battery(plan.data, name)]
            dirty = partial(workloads.battery, plan.data, name, contaminated=True)
            yield f"{name} + 5%", [dirty(seed=seed) for seed in range(plan.runs or 1)]

    results = compare(plan, cases())
    for names, bound in ((workloads.BATTERY[:7], 0.01), (workloads.BATTERY[7:], 0.04)):
        excess, name = max(
            (ours - limit, name)
            for name, (ours, limit) in results.items()
            if name.split()[0] in names
        )
        print_target(f"worst excess of {', '.join(names)} ({name})", excess, high=bound)


def seeds(plan: Plan) -> None:
    """The worst excess on each public set over values of `random_state`, 40 by default."""

    def worst(name: str, *, contaminated: bool) -> float:
        X, truth, centers = mixture = workloads.battery(plan.data, name, contaminated=contaminated)
        fits = (odclust.cluster(X, len(centers), random_state=s) for s in range(plan.runs or 40))
        wrong = max(odclust.mislabeling(truth, fit.labels) for fit in fits)
        return wrong - workloads.true_center_rate(mixture)

    rows = (
        [name, worst(name, contaminated=False), worst(name, contaminated=True)]
        for name in workloads.BATTERY
    )
    print_table(["worst excess over seeds", "clean", "+ 5%"], rows)


def generated(plan: Plan) -> None:
    """Multivariate t mixtures (ν = 3) with closest centres 25 apart, 5 runs by default."""
    mixture = partial(make_mixture, noise="multivariate-t", df=3, scale=2)
    makers = {
        "k=100, d=2": partial(mixture, 10_000, 2, 100),
        "k=100, d=16": partial(mixture, 10_000, 16, 100),
        "sizes 60% to 1%, d=2": partial(mixture, [3000, 1400, 400, 100, 50, 50], 2),
        "sizes 60% to 1%, d=10": partial(mixture, [3000, 1400, 400, 100, 50, 50], 10),
        "spreads 0.2 to 4, d=2": partial(mixture, 3000, 2, 5, scale=[0.2, 0.5, 1, 2, 4]),
        "spreads 0.2 to 4, d=10": partial(mixture, 3000, 10, 5, scale=[0.2, 0.5, 1, 2, 4]),
        "k=10, d=200": partial(mixture, 3000, 200, 10),
    }

    def cases() -> Iterator[tuple[str, list[Mixture]]]:
        for name, make in makers.items():
            draws = [make(random_state=seed) for seed in range(plan.runs or 5)]
            yield name, draws
            yield f"{name} + 5%", [add_outliers(draw, len(draw.X) // 20) for draw in draws]

    results = compare(plan, cases())
    excess, name = max((ours - limit, name) for name, (ours, limit) in results.items())
    print_target(f"worst excess ({name})", excess, high=0.02)


def overlap(plan: Plan) -> None:
    """Sixteen unit Gaussians near a square grid, clean and with 5% scattered rows; 10 runs."""

    def draw(step: float, seed: int) -> Mixture:
        rng = np.random.default_rng(seed)
        centers = rng.normal(step * np.indices((4, 4)).reshape(2, -1).T, 0.2)
        labels = np.arange(5000, dtype=np.int32) % 16
        return Mixture(rng.normal(centers[labels]), labels, centers)

    def cases() -> Iterator[tuple[str, list[Mixture]]]:
        for step in (2.8, 3.2, 8):
            draws = [draw(step, seed) for seed in range(plan.runs or 10)]
            yield f"{step} apart", draws
            yield f"{step} apart + 5%", [add_outliers(x, 250) for x in draws]

    rates = [ours for ours, _ in compare(plan, cases()).values()]
    print_target("most lost to outliers", np.subtract(rates[1::2], rates[::2]).max(), high=0.005)


if __name__ == "__main__":
    run_sections(__doc__, [paper, battery, seeds, generated, overlap])
