"""Plain kinds of data that have been clustered wrongly: discrete, rounded, repeated and wide.

Each maker takes a NumPy generator, and returns rows and their groups.
"""

from functools import partial

import numpy as np


def yes_no(rng, sizes=(700, 250, 50), width=7, flipped=0.1):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    own = np.arange(width * len(sizes)) // width == groups[:, None]
    return (own ^ (rng.random(own.shape) < flipped)).astype(float), groups


def readings(rng, deviation, step=1.0):
    groups = np.repeat([0, 1], 1000)
    return step * rng.normal(20 + 40 * groups, deviation).round()[:, None], groups


def towns(rng, on_centre=0.55):
    groups = np.repeat(np.arange(5), [1800, 600, 300, 150, 150])
    centres = rng.normal([[0, 0], [3, 0], [0, 3], [3, 3], [6, 1.5]], 0.2)
    spreads = np.linspace(0.15, 0.03, 5)[groups] * (rng.random(3000) > on_centre)
    return rng.normal(centres[groups], spreads[:, None]), groups


def wide(rng, n_rows, n_columns, k):
    groups = np.arange(n_rows) % k
    return rng.normal(rng.normal(size=(k, n_columns))[groups]), groups


def wide_in_line(rng):
    groups = np.arange(1000) % 3
    return rng.normal(10.0 * groups[:, None], size=(1000, 1536)), groups


def genes(rng, n_rows):
    groups = np.arange(n_rows) % 3
    return rng.normal(1.5 * (np.arange(5000) // 200 == groups[:, None])), groups


def few_rows(rng):
    groups = np.arange(15) % 3
    return rng.normal(100 * np.eye(3, 2)[groups]), groups


def ratings(rng):
    groups = np.arange(600) % 3
    return rng.normal(1.4 + 1.6 * groups[:, None], 0.5, (600, 3)).round().clip(1, 5), groups


def counts(rng, sizes=(300, 300, 300, 2100)):
    groups = np.repeat(np.arange(4), sizes)
    return rng.poisson(np.where(np.arange(9) // 3 == groups[:, None], 6, 0.02)) * 1.0, groups


# The maker, and the most that may be mislabelled and flagged.
KINDS = {
    "yes or no": (yes_no, 0.005, 0.02),
    "yes or no, four groups": (partial(yes_no, sizes=(600, 200, 150, 50), width=10), 0.005, 0.02),
    "readings, mostly one value": (partial(readings, deviation=0.25), 0, 0.01),
    "readings, narrow": (partial(readings, deviation=0.4), 0, 0.01),
    "readings, in tenths": (partial(readings, deviation=0.6, step=0.1), 0, 0.01),
    "readings, broad": (partial(readings, deviation=1), 0, 0.01),
    "towns": (towns, 0, 0.02),
    "towns, mostly copies": (partial(towns, on_centre=0.8), 0, 0.02),
    "100 by 768": (partial(wide, n_rows=100, n_columns=768, k=3), 0, 0.02),
    "500 by 384": (partial(wide, n_rows=500, n_columns=384, k=10), 0, 0.02),
    "1000 by 1536": (wide_in_line, 0, 0.02),
    "24 by 5000": (partial(genes, n_rows=24), 0, 0.05),
    "60 by 5000": (partial(genes, n_rows=60), 0, 0.05),
    "five rows a group": (few_rows, 0, 0.1),
    "ratings": (ratings, 0.03, 0.01),
    "counts": (counts, 0.005, 0.01),
    "counts, nearly all zero": (partial(counts, sizes=(100, 100, 100, 2700)), 0.005, 0.01),
}
