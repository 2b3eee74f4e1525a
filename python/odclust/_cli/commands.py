"""What fit, predict and choose-k do."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import KChoice, Model, choose_k, cluster, load
from .._runtime.extras import require
from .features import Features, extract, find_columns
from .messages import counted, listing, say
from .output import as_text, staged, write_csv
from .reading import Table, read_table


def run(arguments: Namespace) -> None:
    """Read the input, compute, and write every output."""
    if "-" in (arguments.save_model, arguments.plot) or not arguments.output:
        raise ValueError("-o, --save-model and --plot each need a file name")
    axes = _new_axes(arguments.plot) if arguments.plot else None
    targets = [arguments.output, arguments.save_model, arguments.plot]
    with staged(targets, [arguments.file, arguments.model]) as drafts:
        model = load(arguments.model) if arguments.model else None
        table = read_table(arguments)
        carried = find_columns(table, arguments.keep)
        features = extract(table, arguments, model.feature_names if model else None)
        n_rows, n_columns = features.values.shape
        named = listing(features.columns) if features.columns else "no header"
        _summarise(arguments, f"{counted(n_rows, 'row')}, {counted(n_columns, 'column')} ({named})")

        if arguments.command == "choose-k":
            choice = _choose(features, arguments)
            result = {
                "k": choice.candidates,
                "score": choice.scores,
                "best": choice.candidates == choice.best,
            }
        else:
            model = model or _fit(features, arguments)
            result = _label(model, features, arguments)
            _carry(table, carried, result)
            if arguments.save_model:
                model.save(drafts[arguments.save_model])
        if axes is not None:
            from .. import plot

            if model:
                plot.clusters(features, model, ax=axes)
            else:
                plot.k_scores(choice, ax=axes)
            axes.figure.savefig(drafts[arguments.plot], dpi=150)
        write_csv(result, drafts[arguments.output])


def _new_axes(path: str) -> Any:
    """Make axes that need no display, and refuse a bad file type before the work starts."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(7, 5.5), layout="constrained")
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path}: a plot's name must end in a type such as .png, .svg or .pdf")
    return figure.subplots()


def _summarise(arguments: Namespace, message: str) -> None:
    if not arguments.quiet:
        say(message)


def _settings(arguments: Namespace) -> dict[str, Any]:
    return {
        "metric": arguments.metric,
        "covariance": arguments.covariance,
        "scale": arguments.scale,
        "sample_size": arguments.sample_size,
        "random_state": arguments.seed,
        "progress": not arguments.quiet and sys.stderr is not None and sys.stderr.isatty(),
        "n_threads": arguments.threads,
    }


def _choose(features: Features, arguments: Namespace) -> KChoice:
    choice = choose_k(features, arguments.candidates, **_settings(arguments))
    summary = f"the best k is {choice.best}"
    if choice.best == 1 and choice.best_split:
        summary += f"; the best split is into {choice.best_split}"
    _summarise(arguments, summary)
    return choice


def _fit(features: Features, arguments: Namespace) -> Model:
    return cluster(
        features,
        _choose(features, arguments).best if arguments.k == "auto" else arguments.k,
        delta=arguments.delta,
        outlier_threshold=arguments.outlier_threshold,
        contamination=arguments.contamination,
        max_iter=arguments.max_iter,
        **_settings(arguments),
    ).model


def _label(model: Model, features: Features, arguments: Namespace) -> dict[str, Any]:
    labels = model.predict(features, n_threads=arguments.threads)
    scores = model.outlier_scores(features, n_threads=arguments.threads)
    outliers = scores > model.outlier_threshold
    sizes = listing(np.bincount(labels, minlength=model.n_clusters).tolist())
    clusters, flagged = counted(model.n_clusters, "cluster"), counted(outliers.sum(), "outlier")
    _summarise(arguments, f"{clusters} of {sizes} rows; {flagged}")
    return {
        "row": np.arange(1, len(features.usable) + 1),
        "cluster": _aligned(labels, features.usable),
        "outlier": _aligned(outliers, features.usable),
        "score": _aligned(scores, features.usable),
    }


def _aligned(values: NDArray[Any], usable: NDArray[np.bool_]) -> Any:
    """Spread results over all the data rows, leaving the skipped ones empty."""
    spread = np.zeros(len(usable), values.dtype)
    spread[usable] = values
    return pa.array(spread, mask=~usable)


def _carry(table: Table, carried: list[int], result: dict[str, Any]) -> None:
    for at in carried:
        name = table.names[at]
        while name in result:
            name = f"input_{name}"
        result[name] = as_text(table.columns[at])
