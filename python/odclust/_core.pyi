from collections.abc import Callable
from typing import Any, ClassVar, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.floating[Any]]
_Doubles: TypeAlias = NDArray[np.float64]
_Labels: TypeAlias = NDArray[np.int32]
_IodSettings: TypeAlias = tuple[float | None, int | None, int | None, float | None, float]
_Notes: TypeAlias = list[tuple[str, str]]
_FitParts: TypeAlias = tuple[Model, _Labels, NDArray[np.bool_], int, bool, _Notes]
_ChoiceParts: TypeAlias = tuple[int, list[int], list[float], _Notes]
_Report: TypeAlias = Callable[[str, int, int], object]

__all__ = [
    "Model",
    "Options",
    "__version__",
    "answer_request",
    "choose_k",
    "choose_k_blocks",
    "close_callbacks",
    "cluster",
    "cluster_blocks",
    "default_threads",
    "distinct_rows",
    "fingerprint",
    "high_density_point",
    "iod",
    "iod_parameters",
    "iterate",
    "kmeans_plusplus",
    "merge_replies",
    "mislabeling",
    "ordered_distances",
    "pairwise_distances",
    "random_centers",
    "rank",
    "simd_levels",
    "trimmed_mean",
]

__version__: str

@final
class Options:
    def __new__(cls, iod: _IodSettings | None = None, **settings: object) -> Options: ...

@final
class Model:
    __hash__: ClassVar[None]  # type: ignore[assignment]
    def __new__(cls, text: str) -> Model: ...
    def __reduce__(self) -> tuple[type[Model], tuple[str]]: ...
    @staticmethod
    def load(path: str) -> Model: ...
    def save(self, path: str) -> None: ...
    def with_feature_names(self, names: tuple[str, ...] | None) -> Model: ...
    def with_centers(self, centers: _Doubles) -> Model: ...
    @property
    def n_clusters(self) -> int: ...
    @property
    def n_features(self) -> int: ...
    @property
    def metric(self) -> Literal["euclidean", "cosine"]: ...
    @property
    def is_f32(self) -> bool: ...
    @property
    def outlier_threshold(self) -> float: ...
    @property
    def feature_names(self) -> list[str] | None: ...
    @property
    def centers(self) -> _Doubles: ...
    @property
    def cutoffs(self) -> _Doubles: ...
    @property
    def weights(self) -> _Doubles: ...
    @property
    def scale(self) -> _Doubles | None: ...
    @property
    def covariances(self) -> _Doubles | None: ...
    def predict(self, x: _Floats, n_threads: int | None) -> _Labels: ...
    def outlier_scores(self, x: _Floats, n_threads: int | None) -> _Doubles: ...
    def is_outlier(self, x: _Floats, n_threads: int | None) -> NDArray[np.bool_]: ...
    def transform(self, x: _Floats, n_threads: int | None) -> _Floats: ...
    def predict_proba(self, x: _Floats, n_threads: int | None) -> _Floats: ...
    def explain(self, x: _Floats, n_threads: int | None) -> _Floats: ...
    def inertia(
        self, x: _Floats, labels: _Labels, weights: _Doubles | None, n_threads: int | None
    ) -> float: ...
    def winsorized_loss(
        self,
        x: _Floats,
        labels: _Labels,
        weights: _Doubles | None,
        scaled: bool,
        n_threads: int | None,
    ) -> float: ...

def default_threads() -> int: ...
def close_callbacks() -> list[int]: ...
def distinct_rows(x: _Floats, weights: _Doubles | None, metric: str, limit: int) -> list[int]: ...
def pairwise_distances(x: _Floats, y: _Floats, out: _Floats, n_threads: int | None) -> None: ...
def ordered_distances(x: _Floats, rank: int, n_threads: int | None) -> _Floats: ...
def high_density_point(x: _Floats, q: float, n_threads: int | None) -> tuple[int, float]: ...
def trimmed_mean(x: _Floats, delta: float, method: str, n_threads: int | None) -> _Floats: ...
def iod(
    x: _Floats, n_clusters: int, settings: _IodSettings, n_threads: int | None
) -> tuple[list[int], float]: ...
def kmeans_plusplus(x: _Floats, n_clusters: int, seed: int, n_threads: int | None) -> _Floats: ...
def random_centers(x: _Floats, n_clusters: int, seed: int, n_threads: int | None) -> _Floats: ...
def mislabeling(true_labels: NDArray[np.int64], labels: NDArray[np.int64]) -> float: ...
def iod_parameters(n: int, k: int, alpha: float | None) -> tuple[int, int, float]: ...
def rank(q: float, m: int) -> int: ...
def simd_levels() -> list[str]: ...
def cluster(
    x: _Floats,
    weights: _Doubles | None,
    n_clusters: int,
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> _FitParts: ...
def choose_k(
    x: _Floats,
    weights: _Doubles | None,
    candidates: list[int],
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> _ChoiceParts: ...
def iterate(
    x: _Floats,
    start: _Floats | NDArray[np.uint32],
    rule: float | str,
    max_iter: int,
    tol: float,
    n_threads: int | None,
) -> _FitParts: ...
def cluster_blocks(
    ask: Callable[[bytes], bytes],
    no_rows: _Floats,
    n_clusters: int,
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> tuple[Model, int, bool, _Notes]: ...
def choose_k_blocks(
    ask: Callable[[bytes], bytes],
    no_rows: _Floats,
    candidates: list[int],
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> _ChoiceParts: ...
def fingerprint(x: _Floats, weights: _Doubles | None) -> int: ...
def answer_request(
    request: bytes, x: _Floats, weights: _Doubles | None, block_index: int
) -> bytes: ...
def merge_replies(first: bytes, later: list[bytes]) -> bytes: ...
