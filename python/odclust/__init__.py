"""Clustering that stays right when data has heavy tails or outliers.

`segment` takes a table as it comes, and `cluster` takes the distances of an array as given. `iod`,
`cod` and `trimmed_mean` are the exact algorithms of Jana, Fan and Kulkarni, "A provable
initialization and robust clustering method for general mixture models".
"""

import atexit as _atexit
import importlib as _importlib
import typing as _typing

from ._core import __version__ as __version__
from ._fit.choose_k import choose_k
from ._fit.cluster import cluster
from ._fit.stream import Stream
from ._model.drift import Drift
from ._model.model import Model, load
from ._model.results import Fit, HighDensityPoint, IodResult, KChoice
from ._paper.distances import (
    high_density_point,
    ordered_distances,
    pairwise_distances,
    trimmed_mean,
)
from ._paper.iterate import cod, kmedians, lloyd
from ._paper.mislabeling import mislabeling
from ._paper.starts import iod, kmeans_plusplus, random_centers
from ._runtime import shutdown as _shutdown
from ._runtime import threadpoolctl as _threadpoolctl
from ._runtime.errors import InputError
from ._runtime.progress import Progress
from ._runtime.warnings import (
    ConvergenceWarning,
    DriftWarning,
    EmptyClusterWarning,
    LastCandidateWarning,
    RemoteClusterWarning,
    RepeatedCodeWarning,
    ScaleWarning,
    SmallClusterWarning,
)
from ._segment.result import Segmentation
from ._segment.segment import segment
from ._summary.result import Summary
from ._summary.summarize import summary

if _typing.TYPE_CHECKING:
    from . import dask as dask
    from . import datasets as datasets
    from . import plot as plot
    from . import theory as theory
    from ._fit.estimator import RobustKMeans as RobustKMeans

# The lazy names are left out, so that `from odclust import *` needs no extra.
__all__ = [
    "ConvergenceWarning",
    "Drift",
    "DriftWarning",
    "EmptyClusterWarning",
    "Fit",
    "HighDensityPoint",
    "InputError",
    "IodResult",
    "KChoice",
    "LastCandidateWarning",
    "Model",
    "Progress",
    "RemoteClusterWarning",
    "RepeatedCodeWarning",
    "ScaleWarning",
    "Segmentation",
    "SmallClusterWarning",
    "Stream",
    "Summary",
    "choose_k",
    "cluster",
    "cod",
    "high_density_point",
    "iod",
    "kmeans_plusplus",
    "kmedians",
    "lloyd",
    "load",
    "mislabeling",
    "ordered_distances",
    "pairwise_distances",
    "random_centers",
    "segment",
    "summary",
    "trimmed_mean",
]

# Pickles and tracebacks then name the public path, and private modules are free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__

_atexit.register(_shutdown.end_callbacks)
_threadpoolctl.register()

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "RobustKMeans":
            return _importlib.import_module("._fit.estimator", __name__).RobustKMeans
        if name in ("dask", "datasets", "plot", "theory"):
            return _importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
