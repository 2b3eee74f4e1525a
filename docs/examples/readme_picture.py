"""Draw KMeans beside odclust on the same dirty data.

Usage: python readme_picture.py [PATH]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from sklearn.cluster import KMeans

import odclust
from odclust.datasets import add_outliers, make_mixture

path = sys.argv[1] if len(sys.argv) > 1 else "kmeans-vs-odclust.png"
mixture = make_mixture(1200, 2, 4, separation=10, noise="multivariate-t", df=4)
X, truth, _ = add_outliers(mixture, 36)
kmeans = KMeans(4, n_init=10, random_state=0).fit(X)
fit = odclust.cluster(X, 4)

figure = Figure(figsize=(10, 4.6), layout="constrained")
left, right = figure.subplots(1, 2, sharex=True, sharey=True)
odclust.plot.clusters(X, fit, ax=right)
low, high = np.transpose([right.get_xlim(), right.get_ylim()])
centers = kmeans.cluster_centers_
lost = ((centers < low) | (centers > high)).any(axis=1)
left.scatter(*np.clip(X, low, high).T, s=6, c=[f"C{at}" for at in kmeans.labels_], linewidths=0)
left.scatter(
    *np.clip(centers, low, high).T,
    s=150,
    c="white",
    edgecolors="black",
    clip_on=False,
    zorder=3,
    label=f"centres, of which {lost.sum()} beyond the axes",
)
left.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), frameon=False)
for ax, name, labels in [(left, "KMeans", kmeans.labels_), (right, "odclust", fit.labels)]:
    ax.set(title=f"{name}: {odclust.mislabeling(truth, labels):.1%} mislabelled")
    ax.set(xlabel="", ylabel="")
figure.savefig(path, dpi=110)
