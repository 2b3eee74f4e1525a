"""Draw KMeans beside odclust on the data of the README's second example.

Usage: python readme_picture.py [PATH]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from sklearn.cluster import KMeans

import odclust
from odclust.datasets import add_outliers, make_mixture

X, truth, _ = add_outliers(make_mixture(1000, 2, 5, scale=4.0), 100, reach=3)
kmeans = KMeans(5, n_init=10, random_state=0).fit(X)
fit = odclust.cluster(X, 5)

figure = Figure(figsize=(10, 3.9), layout="constrained")
left, right = figure.subplots(1, 2, sharex=True, sharey=True)
colors = np.array(["tab:blue", "tab:orange", "tab:green", "tab:red", "tab:purple"])
panels = [
    (left, "KMeans", kmeans.labels_, kmeans.cluster_centers_, np.zeros(len(X), bool)),
    (right, "odclust", fit.labels, fit.centers, fit.outliers),
]
for ax, name, labels, centers, flagged in panels:
    ax.scatter(*X[~flagged].T, s=9, c=colors[labels[~flagged]], linewidths=0)
    ax.scatter(*X[flagged].T, s=14, c="0.4", marker="x", linewidths=0.7, label="flagged outlier")
    ax.scatter(*centers.T, s=45, c="white", edgecolors="black", linewidths=1.5, label="centre")
    title = f"{name}: {odclust.mislabeling(truth, labels):.1%} mislabelled"
    ax.set(title=title, xticks=[], yticks=[])
    print(title)

for label, center in enumerate(kmeans.cluster_centers_):
    n_groups = sum(np.mean(kmeans.labels_[truth == group] == label) > 0.5 for group in range(5))
    if n_groups != 1:
        left.annotate(
            f"{n_groups} groups share a centre" if n_groups else "outliers took a centre",
            center,
            (70, -22) if n_groups else (-30, -26),
            textcoords="offset points",
            ha="center",
            bbox={"boxstyle": "round", "facecolor": "white", "edgecolor": "0.7"},
            arrowprops={"arrowstyle": "-", "shrinkB": 5},
        )
figure.legend(
    *right.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "kmeans-vs-odclust.png", dpi=110)
