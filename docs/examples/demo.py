"""Cluster scikit-learn's wine data, with a few corrupt rows added, beside KMeans."""

from time import perf_counter

import numpy as np
from sklearn.cluster import KMeans
from sklearn.datasets import load_wine
from sklearn.preprocessing import RobustScaler

import odclust

N_CORRUPT = 5

wines, cultivars = load_wine(return_X_y=True)
# Copies of real rows in which three values have lost their decimal point.
rng = np.random.default_rng(0)
corrupt = rng.choice(wines, N_CORRUPT, replace=False)
for row in corrupt:
    row[rng.choice(len(row), 3, replace=False)] *= 100
X = RobustScaler().fit_transform(np.vstack([wines, corrupt]))
truth = np.concatenate([cultivars, np.full(N_CORRUPT, -1)])

methods = {
    "odclust.cluster": lambda: odclust.cluster(X, 3).labels,
    "KMeans, 10 starts": lambda: KMeans(3, n_init=10, random_state=0).fit_predict(X),
}
print(f"{len(wines)} wines of 3 cultivars, and {N_CORRUPT} corrupt rows\n")
print(f"{'':20}{'mislabeling':>12}{'time':>12}")
for name, method in methods.items():
    method()  # The first call also pays for starting threads.
    start = perf_counter()
    labels = method()
    milliseconds = 1000 * (perf_counter() - start)
    print(f"{name:20}{odclust.mislabeling(truth, labels):12.1%}{milliseconds:9.1f} ms")

flagged = odclust.cluster(X, 3).outliers
print(
    f"\nodclust flags {flagged[truth < 0].sum()} of the {N_CORRUPT} corrupt rows "
    f"and {flagged[truth >= 0].sum()} of the {len(wines)} real ones."
)
