"""The picture that --plot saves."""

import importlib
from pathlib import Path
from typing import Any

import numpy as np

from .. import KChoice, Model
from .._inputs.arrays import NamedRows
from .._runtime.extras import require
from .._summary.rows import as_assigned
from .._summary.tally import Tally
from .messages import note
from .store import Store


class Picture:
    """Axes that need no display. A bad file type is refused at once, before the work starts."""

    def __init__(self, name: str) -> None:
        figure = require("matplotlib.figure", "plot").Figure(figsize=(7, 5.5), layout="constrained")
        self._format = Path(name).suffix[1:].lower()
        if self._format not in figure.canvas.get_supported_filetypes():
            raise ValueError(f"{name}: a plot's name must end in a type such as .png, .svg or .pdf")
        self._axes: Any = figure.subplots()
        self._plot = importlib.import_module("odclust.plot")

    def draw_scores(self, choice: KChoice) -> None:
        """Draw the score of each number of clusters."""
        self._plot.k_scores(choice, ax=self._axes)

    def draw_clusters(self, store: Store, model: Model, tally: Tally) -> None:
        """Draw the rows or, if they are not in memory, the tally's sample of them."""
        if store.is_small:
            rows = store.whole().values
        else:
            rows = np.vstack([tally.inliers().rows, tally.outliers()])
            self._axes.set_title(f"A sample of {len(rows):,} of the {store.n_usable:,} rows")
        if store.has_missing:
            note("the plot draws a missing value at that of the row's centre")
        if model._steps:
            self._plot.clusters(as_assigned(rows, model), model, ax=self._axes)
            return
        if store.has_missing:
            rows = np.where(np.isnan(rows), model.centers[model.predict(rows)], rows)
        self._plot.clusters(NamedRows(rows, store.header_names), model, ax=self._axes)

    def save(self, path: str) -> None:
        """Write the file."""
        self._axes.figure.savefig(path, format=self._format, dpi=150)
