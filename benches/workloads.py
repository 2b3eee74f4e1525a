"""The data that benchmarks and tests share: the battery, the letters and the paper's settings.

Every loader returns a ``Mixture``: ``(X, labels, centers)``, with -1 labelling outliers.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odclust.datasets import Mixture, add_outliers, make_mixture

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LETTER_NAME = "letter-recognition.csv"
BATTERY = ("a1", "a3", "s1", "s3", "d31", "unbalance", "hepta", "iris", "wine", "wdbc")
T_LAWS = ("independent-t", "multivariate-t")
PAPER_IOD = {"m1": 20, "m": 10, "beta": 0.05}


def true_center_rate(mixture: Mixture) -> float:
    """The share of rows, outliers aside, that lie nearest to another cluster's true centre."""
    X, labels, centers = mixture
    centers, wrong = centers.astype(float), 0
    for start in range(0, len(X), 4096):
        rows, truth = X[start : start + 4096].astype(float), labels[start : start + 4096]
        nearest = np.argmax(rows @ centers.T - (centers**2).sum(axis=1) / 2, axis=1)
        wrong += np.count_nonzero((nearest != truth) & (truth >= 0))
    return float(wrong / np.count_nonzero(labels >= 0))


def scattered_centers(n: int, d: int, k: int, scale: float) -> Mixture:
    """float32 rows about standard normal centres, with multivariate t noise (ν = 5)."""
    rng = np.random.default_rng(0)
    centers, labels = rng.standard_normal((k, d), np.float32), rng.integers(k, size=n)
    X = rng.standard_normal((n, d), np.float32)
    X *= scale / np.sqrt(rng.chisquare(5, (n, 1)) / 5)
    X += centers[labels]
    return Mixture(X, labels.astype(np.int32), centers)


def _with_class_means(X: np.ndarray, labels: np.ndarray) -> Mixture:
    means = [X[labels == label].mean(axis=0) for label in range(labels.max() + 1)]
    return Mixture(X, labels.astype(np.int32), np.array(means))


def battery(data: Path, name: str, *, contaminated: bool = False, seed: int = 0) -> Mixture:
    """One set of Gagolewski's collection, clean or with 5% more rows scattered about it."""
    X = np.loadtxt(data / "battery" / f"{name}.data.gz")
    labels = np.loadtxt(data / "battery" / f"{name}.labels.gz", dtype=int) - 1
    if name in ("wine", "wdbc"):
        X = (X - X.mean(axis=0)) / X.std(axis=0)
    clean = _with_class_means(X, labels)
    return add_outliers(clean, round(0.05 * len(X)), random_state=seed) if contaminated else clean


@cache
def read_letters(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The features and letters of the UCI Letter Recognition file, with or without a header."""
    cells = np.loadtxt(path, delimiter=",", dtype=str)
    if len(cells[0, 0]) > 1:
        cells = cells[1:]
    return cells[:, 1:].astype(float), cells[:, 0]


class LetterTask(NamedTuple):
    """A row of the paper's letter table: 100 rows of each class, and maybe 20 of the letter R.

    `printed` has the paper's mislabeling for COD + IOD, k-medians + IOD, and Lloyd from IOD,
    k-means++ and random rows.
    """

    classes: str
    outliers: bool
    printed: tuple[float, ...]

    @property
    def name(self) -> str:
        """Such as "WV" or "WV+R"."""
        return self.classes + "+R" * self.outliers

    def draw(self, seed: int, path: Path) -> Mixture:
        """One run's rows, shuffled. The centres are the class means of these rows."""
        X, letters = read_letters(path)
        rng = np.random.default_rng(seed)
        groups = [(letter, label, 100) for label, letter in enumerate(self.classes)]
        groups += [("R", -1, 20)] * self.outliers
        picks = [
            (row, label)
            for letter, label, size in groups
            for row in rng.choice(np.flatnonzero(letters == letter), size, replace=False)
        ]
        rows, labels = rng.permutation(picks).T
        return _with_class_means(X[rows], labels)


LETTER_TASKS = (
    LetterTask("WV", False, (0.276, 0.320, 0.391, 0.355, 0.402)),
    LetterTask("WV", True, (0.269, 0.317, 0.381, 0.352, 0.398)),
    LetterTask("XMA", False, (0.194, 0.245, 0.374, 0.342, 0.357)),
    LetterTask("XMA", True, (0.264, 0.275, 0.388, 0.354, 0.379)),
)


class Setting(NamedTuple):
    """A row of the paper's synthetic tables: 200 rows a cluster, closest centres 25 apart.

    `printed` has the paper's mislabeling for COD + IOD, and Lloyd from IOD, k-means++ and
    random rows.
    """

    k: int
    nu: float
    sigma: float
    d: int
    printed: tuple[float, ...]

    def draw(self, seed: int, noise: str = "independent-t") -> Mixture:
        """One run's rows."""
        return make_mixture(
            [200] * self.k, self.d, scale=self.sigma, noise=noise, df=self.nu, random_state=seed
        )


PAPER_TABLES = {
    "degrees of freedom": (
        Setting(2, 1, 5, 5, (0.322, 0.495, 0.498, 0.497)),
        Setting(2, 1.5, 5, 5, (0.128, 0.322, 0.480, 0.366)),
        Setting(2, 10, 5, 5, (0.014, 0.013, 0.014, 0.014)),
        Setting(3, 1, 5, 5, (0.422, 0.652, 0.664, 0.650)),
        Setting(3, 1.5, 5, 5, (0.364, 0.411, 0.576, 0.403)),
        Setting(3, 10, 5, 5, (0.043, 0.034, 0.014, 0.081)),
    ),
    "scale": (
        Setting(2, 1.5, 1, 10, (0.014, 0.029, 0.274, 0.100)),
        Setting(2, 1.5, 5, 10, (0.173, 0.424, 0.496, 0.451)),
        Setting(2, 1.5, 10, 10, (0.352, 0.492, 0.497, 0.495)),
        Setting(3, 1.5, 1, 10, (0.161, 0.169, 0.270, 0.169)),
        Setting(3, 1.5, 5, 10, (0.412, 0.485, 0.654, 0.530)),
        Setting(3, 1.5, 10, 10, (0.509, 0.628, 0.664, 0.647)),
    ),
    "dimension": (
        Setting(2, 1.5, 5, 2, (0.099, 0.154, 0.398, 0.231)),
        Setting(2, 1.5, 5, 10, (0.174, 0.414, 0.495, 0.445)),
        Setting(2, 1.5, 5, 30, (0.309, 0.492, 0.497, 0.494)),
        Setting(3, 1.5, 5, 2, (0.156, 0.200, 0.380, 0.236)),
        Setting(3, 1.5, 5, 10, (0.410, 0.479, 0.655, 0.528)),
        Setting(3, 1.5, 5, 30, (0.467, 0.640, 0.664, 0.653)),
    ),
}

# The 16 distinct settings: the dimension table repeats two of the scale table's.
PAPER_SETTINGS = tuple(
    sorted(
        PAPER_TABLES["degrees of freedom"]
        + PAPER_TABLES["scale"]
        + tuple(setting for setting in PAPER_TABLES["dimension"] if setting.d != 10),
        key=lambda setting: setting.k,
    )
)
