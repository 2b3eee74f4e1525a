"""Feed the model reader seeded mutations of real files, for a given CPU time.

A file must be refused with a ValueError, or give a model that works and survives a round trip.
Each one that does neither is printed, and the exit status is 1.
"""

import argparse
import copy
import json
import pickle
import random
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import odclust
from odclust.datasets import make_mixture

NUMBERS = (0, -0.0, 1, -1, 2**64, 5e-324, 1e-310, 1e-300, 1e-160, 1e-40, 1e39, 1e160, 1.7e308)
OTHERS = (None, True, "", "float32", "é\0", [], [[]], {}, [1.0], float("nan"), 10**400)


def originals(path: Path) -> Iterator[Any]:
    for n_features, dtype in ((1, np.float64), (2, np.float32), (3, np.float64)):
        X = make_mixture(90, n_features, 2, dtype=dtype).X
        for covariance in ("spherical", "full"):
            for scale in (False, True):
                odclust.cluster(X, 2, covariance=covariance, scale=scale).model.save(path)
                names = list("abc"[:n_features]) if scale else None
                yield json.loads(path.read_text()) | {"feature_names": names}
        for options in {"missing": "ignore"}, {"metric": "cosine"}:
            odclust.cluster(X - X.mean(axis=0), 2, **options).model.save(path)
            yield (document := json.loads(path.read_text()))
            yield document | {"version": 3, "sparse": True}


def slots(node: Any) -> Iterator[tuple[Any, Any]]:
    """Every (container, key) of a JSON tree."""
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from slots(node[key])


def mutate(document: Any, rng: random.Random) -> bytes:
    document = copy.deepcopy(document)
    for _ in range(rng.randint(1, 3)):
        places = list(slots(document))
        parent, key = rng.choice(places)
        move = rng.random()
        if move < 0.7:
            # Scaling a whole subtree keeps it consistent, so the file gets past the first checks.
            factor, inside = rng.choice(NUMBERS), [(parent, key), *slots(parent[key])]
            for owner, name in inside:
                if isinstance(owner[name], float):
                    owner[name] = owner[name] * factor if move < 0.5 else float(factor)
        elif move < 0.8:
            parent[key] = copy.deepcopy(rng.choice(OTHERS))
        elif move < 0.87:
            del parent[key]
        elif move < 0.94 and isinstance(parent, list):
            parent.append(copy.deepcopy(parent[key]))
        else:
            source, name = rng.choice(places)
            parent[key] = copy.deepcopy(source[name])
    text = json.dumps(document).encode()
    if rng.random() < 0.15:
        at = rng.randrange(len(text))
        text = (
            text[:at] + rng.randbytes(rng.randrange(3)) + text[at + rng.choice((0, 1, 9, 9999)) :]
        )
    return text


def check(model: odclust.Model) -> None:
    assert pickle.loads(pickle.dumps(model)) == model, "round trip"
    assert np.isfinite(model.centers).all(), "centers"
    for dtype in (np.float32, np.float64):
        X = np.outer([0, 1, -30, np.finfo(dtype).max], np.ones(model.n_features)).astype(dtype)
        if model.missing == "ignore":
            X = np.vstack([X, np.where(np.arange(model.n_features) == 0, np.nan, X)]).astype(dtype)
        assert model.predict(X).max() < model.n_clusters, "predict"
        assert (model.outlier_scores(X) >= 0).all(), "outlier_scores"
        assert (model.transform(X) >= 0).all(), "transform"
        assert (abs(model.predict_proba(X).sum(axis=1) - 1) < 1e-5).all(), "predict_proba"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, outcomes = random.Random(arguments.seed), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        documents = list(originals(path))
        warnings.simplefilter("error")
        while time.process_time() < arguments.seconds:
            path.unlink()
            path.write_bytes(text := mutate(rng.choice(documents), rng))
            model = None
            try:
                check(model := odclust.load(path))
                outcome = "accepted"
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # A Rust panic is not an Exception.
                refused = model is None and isinstance(error, ValueError)
                outcome = "refused" if refused else f"FAILED {error!r:.80}"
                if not refused and outcomes[outcome] < 3:
                    print(outcome, text, flush=True)
            outcomes[outcome] += 1
    print(f"{time.process_time():.0f} s of CPU: {dict(outcomes)}")
    return int(any(outcome.startswith("FAILED") for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
