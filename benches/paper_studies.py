"""Plot mislabeling against the signal-to-noise ratio and against the share of outliers."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from report import hardware, print_table
from workloads import PAPER_IOD, true_center_rate

import odclust
from odclust import theory
from odclust.datasets import Mixture, add_outliers, make_mixture

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
Curves = dict[str, np.ndarray]


def average(
    run: Callable[[float, int], dict[str, float]], xs: Sequence[float], runs: int
) -> Curves:
    """Each method's mean mislabeling at each x."""
    results = [[run(x, seed) for seed in range(runs)] for x in xs]
    return {
        name: np.array([np.mean([errors[name] for errors in at_x]) for at_x in results])
        for name in results[0][0]
    }


def error(mixture: Mixture, method: Callable, start: np.ndarray, **settings: float) -> float:
    """The mislabeling of one method from one start."""
    return odclust.mislabeling(mixture.labels, method(mixture.X, start, **settings).labels)


def snr_run(noise: str, snr: float, seed: int) -> dict[str, float]:
    """Two clusters of 200 rows in the plane, with σ = 1."""
    mixture = make_mixture([200, 200], separation=2 * snr, noise=noise, df=1.5, random_state=seed)
    start = odclust.iod(mixture.X, 2, **PAPER_IOD).centers
    seeds = odclust.kmeans_plusplus(mixture.X, 2, random_state=seed)
    return {
        "COD + IOD": error(mixture, odclust.cod, start),
        "Lloyd + IOD": error(mixture, odclust.lloyd, start),
        "Lloyd + k-means++": error(mixture, odclust.lloyd, seeds),
        "true centres": true_center_rate(mixture),
    }


def outlier_run(kind: str, share: float, seed: int) -> dict[str, float]:
    """Two Gaussian clusters of 200 rows, SNR 2.5, and `share` times 200 outliers."""
    rng = np.random.default_rng(seed)
    clean = make_mixture([200, 200], separation=5, random_state=rng)
    mixture = add_outliers(clean, round(200 * share), kind, random_state=rng)
    start = odclust.iod(mixture.X, 2, **PAPER_IOD).centers
    # The theorem has no δ from a share of 1 on, so the last valid one stays.
    delta = theory.delta_from_outliers(min(share, 0.99) / 2, alpha=0.5)
    return {
        "COD, theorem's δ": error(mixture, odclust.cod, clean.centers, delta=delta),
        "COD, δ = 0.3": error(mixture, odclust.cod, clean.centers),
        "Lloyd": error(mixture, odclust.lloyd, clean.centers),
        "COD + IOD, theorem's δ": error(mixture, odclust.cod, start, delta=delta),
        "true centres": true_center_rate(mixture),
    }


def show(axes: Axes, title: str, x_name: str, xs: Sequence[float], curves: Curves) -> None:
    """Draw one panel and print its numbers."""
    for (name, errors), marker in zip(curves.items(), "os^vD", strict=False):
        if name == "true centres":
            axes.plot(xs, errors, "k:", label=name)
        else:
            axes.plot(xs, errors, marker=marker, markersize=4, label=name)
    axes.set(title=title, xlabel=x_name, ylabel="mislabeling")
    print(title)
    columns = ([f"{x:.2g}" for x in errors] for errors in curves.values())
    print_table([x_name, *curves], zip((f"{x:g}" for x in xs), *columns, strict=True))


def snr_study(gaussian: Axes, polynomial: Axes) -> None:
    """The theory's rates have unknown constants: compare slopes, not heights."""
    snr = np.linspace(1, 3.5, 6)
    show(gaussian, "Gaussian noise", "SNR", snr, average(partial(snr_run, "gaussian"), snr, 150))
    gaussian.plot(snr, np.exp(-(snr**2) / 2), "k--", label="theory: exp(−SNR²/2)")
    gaussian.set(yscale="log")
    gaussian.legend()

    snr = 2.0 ** np.arange(1, 7)
    curves = average(partial(snr_run, "multivariate-t"), snr, 150)
    show(polynomial, "Multivariate t noise, ν = 1.5", "SNR", snr, curves)
    polynomial.plot(snr, snr**-1.5, "k--", label="theory: SNR$^{-1.5}$")
    polynomial.set(xscale="log", yscale="log")
    polynomial.set_xticks(snr, [f"{x:g}" for x in snr])
    polynomial.minorticks_off()
    polynomial.legend()


def outlier_study(far: Axes, pull: Axes) -> None:
    """No method is safe once the outliers are as many as a cluster."""
    shares = [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1, 1.1, 1.25, 1.5]
    panels = [(far, "far", "One far clump"), (pull, "pull", "A clump between the centres")]
    for axes, kind, title in panels:
        curves = average(partial(outlier_run, kind), shares, 50)
        show(axes, title, "outliers / rows in a cluster", shares, curves)
        axes.axvline(1, color="grey", linewidth=0.8)
    pull.figure.legend(*pull.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def main() -> None:
    """Print both studies and write their plots."""
    print(hardware())
    warnings.simplefilter("ignore", odclust.ConvergenceWarning)
    warnings.simplefilter("ignore", odclust.EmptyClusterWarning)
    IMAGES.mkdir(exist_ok=True)
    for name, study in [("snr", snr_study), ("outliers", outlier_study)]:
        figure = Figure(figsize=(10, 4), layout="constrained")
        study(*figure.subplots(1, 2))
        figure.savefig(IMAGES / f"paper-{name}.png", dpi=100)


if __name__ == "__main__":
    main()
