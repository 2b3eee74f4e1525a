from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.floating[Any]]
_Indices: TypeAlias = NDArray[np.signedinteger[Any]]
_Rows: TypeAlias = _Floats | tuple[_Floats, _Indices, _Indices, int]
_Doubles: TypeAlias = NDArray[np.float64]
_Labels: TypeAlias = NDArray[np.int32]
_IodSettings: TypeAlias = tuple[float | None, int | None, int | None, float | None, float]
_Notes: TypeAlias = list[tuple[str, str, list[tuple[str, str, str]]]]
_FitParts: TypeAlias = tuple[Model, _Labels, NDArray[np.bool_], int, bool, _Notes]
_DriftParts: TypeAlias = (
    tuple[list[float], list[bool], list[float], list[float], float, float, float, bool] | None
)
_ChoiceParts: TypeAlias = tuple[int, list[int], list[float], _Notes]
_Cells: TypeAlias = _Doubles | tuple[_Labels, list[str], bool] | str
_Column: TypeAlias = tuple[str, _Cells, str | None, float | None, list[str] | None]
_SegmentParts: TypeAlias = tuple[
    Model,
    list[Literal["number", "log", "category", "id", "ignore"]],
    list[str],
    _ChoiceParts | None,
    Literal["separate", "overlapping", "slices"] | None,
    _Doubles,
    _Notes,
    _DriftParts,
]
_Report: TypeAlias = Callable[[str, int, int], object]

__all__ = [
    "Columns",
    "Model",
    "Options",
    "Stream",
    "__version__",
    "answer_request",
    "choose_k",
    "choose_k_blocks",
    "close_callbacks",
    "cluster",
    "cluster_blocks",
    "column_places",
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
    "repeated_codes",
    "sample_rows",
    "segment",
    "simd_levels",
    "stability",
    "trimmed_mean",
    "write_file",
]

__version__: str

@final
class Options:
    def __new__(cls, iod: _IodSettings | None = None, **settings: object) -> Options: ...

@final
class Columns:
    def __new__(
        cls, table: Sequence[_Column], is_scaled: bool, finds_curves: bool, n_threads: int | None
    ) -> Columns: ...
    def read(self, table: Sequence[_Cells]) -> _Doubles: ...
    def encode(self, x: _Doubles) -> _Doubles: ...
    def sources(self) -> list[int | None]: ...
    def categories(self) -> list[tuple[int, list[str]]]: ...
    def curved(self) -> list[int]: ...

@final
class Model:
    __hash__: ClassVar[None]  # type: ignore[assignment]
    def __new__(cls, text: str) -> Model: ...
    def __reduce__(self) -> tuple[type[Model], tuple[str]]: ...
    @staticmethod
    def load(path: str) -> Model: ...
    def save(self, path: str) -> None: ...
    def with_feature_names(self, names: tuple[str, ...] | None) -> Model: ...
    def with_missing(self, choice: str) -> Model: ...
    def with_centers(self, centers: _Doubles) -> Model: ...
    @property
    def n_clusters(self) -> int: ...
    @property
    def n_features(self) -> int: ...
    @property
    def metric(self) -> Literal["euclidean", "cosine"]: ...
    @property
    def missing(self) -> Literal["error", "ignore"]: ...
    @property
    def is_f32(self) -> bool: ...
    @property
    def outlier_threshold(self) -> float: ...
    @property
    def feature_names(self) -> list[str] | None: ...
    @property
    def centers(self) -> _Doubles: ...
    @property
    def encoded_centers(self) -> _Doubles: ...
    @property
    def columns(self) -> Columns | None: ...
    @property
    def cutoffs(self) -> _Doubles: ...
    @property
    def weights(self) -> _Doubles: ...
    @property
    def scale(self) -> _Doubles | None: ...
    @property
    def covariances(self) -> _Doubles | None: ...
    def predict(self, x: _Rows, n_threads: int | None) -> _Labels: ...
    def label(self, x: _Rows, n_threads: int | None) -> tuple[_Labels, NDArray[np.bool_]]: ...
    def label_and_score(self, x: _Rows, n_threads: int | None) -> tuple[_Labels, _Doubles]: ...
    def outlier_scores(self, x: _Rows, n_threads: int | None) -> _Doubles: ...
    def is_outlier(self, x: _Rows, n_threads: int | None) -> NDArray[np.bool_]: ...
    def transform(self, x: _Rows, n_threads: int | None) -> _Floats: ...
    def predict_proba(self, x: _Rows, n_threads: int | None) -> _Floats: ...
    def explain(self, x: _Rows, n_threads: int | None) -> _Floats: ...
    def inertia(
        self, x: _Rows, labels: _Labels, weights: _Doubles | None, n_threads: int | None
    ) -> float: ...
    def winsorized_loss(
        self,
        x: _Rows,
        labels: _Labels,
        weights: _Doubles | None,
        scaled: bool,
        n_threads: int | None,
    ) -> float: ...

@final
class Stream:
    def __new__(
        cls,
        n_clusters: int,
        n_features: int,
        is_f32: bool,
        options: Options,
        half_life: float | None,
        fitted: tuple[Model, int] | None,
    ) -> Stream: ...
    def updated(self, x: _Rows, weights: _Doubles | None, n_threads: int | None) -> Stream: ...
    @property
    def n_rows(self) -> int: ...
    def model(self, known: Model | None) -> tuple[Model, _Notes] | None: ...
    def drift(self, n_threads: int | None) -> _DriftParts: ...
    def save(self) -> bytes: ...
    def restored(self, state: bytes) -> Stream: ...

def default_threads() -> int: ...
def close_callbacks() -> list[int]: ...
def distinct_rows(x: _Rows, weights: _Doubles | None, metric: str, limit: int) -> list[int]: ...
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
def repeated_codes(x: _Floats) -> list[tuple[int, float]]: ...
def simd_levels() -> list[str]: ...
def cluster(
    x: _Rows,
    weights: _Doubles | None,
    n_clusters: int,
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> tuple[_FitParts, _DriftParts]: ...
def choose_k(
    x: _Rows,
    weights: _Doubles | None,
    candidates: list[int],
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> _ChoiceParts: ...
def sample_rows(
    n_rows: int, weights: _Doubles | None, size: int | None, n_clusters: int, seed: int
) -> NDArray[np.int64]: ...
def segment(
    table: Sequence[_Column],
    request: tuple[list[int], int, bool, str | None],
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> _SegmentParts: ...
def column_places(
    wanted: Sequence[str] | None, width: int, names: Sequence[str], has_names: bool
) -> list[int]: ...
def stability(
    model: Model,
    x: _Doubles,
    request: tuple[int, int],
    options: Options,
    progress: _Report | None,
    n_threads: int | None,
) -> list[float]: ...
def write_file(path: str, bytes: bytes) -> None: ...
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
) -> tuple[Model, int, bool, _Notes, _DriftParts]: ...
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
