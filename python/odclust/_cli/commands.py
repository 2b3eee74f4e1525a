"""What segment, fit, predict and choose-k do."""

import shlex
import sys
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import Drift, KChoice, Model, load
from .._runtime.progress import is_terminal
from .._segment.fitting import Fitted
from .._summary.report import RowNames, render_report
from .._summary.tally import Tally
from . import fitting, segmenting
from .labelling import label_rows, tally_rows
from .loading import load_rows
from .messages import counted, listing, note, progress, say, show, unremarked
from .mixed_table import MixedFile
from .pictures import Picture
from .staging import staged
from .store import Store
from .writing import Layout, open_writer

# A fit on a terminal shows this many of its labels, so that its notes and summary fit the screen.
_ROWS_ON_SCREEN = 10


def run(arguments: Namespace, words: list[str], remarks: list[str]) -> None:
    """Read the input, compute, and write every output. `remarks` fills as the run goes on."""
    options = {"model": arguments.save_model, "plot": arguments.plot, "report": arguments.report}
    documents = {kind: name for kind, name in options.items() if name is not None}
    if not arguments.output or {"", "-"} & {*documents.values()}:
        raise ValueError("-o, --save-model, --plot and --report each need a file name")
    inputs = [name for name in (arguments.file, arguments.model, arguments.init) if name]
    picture = Picture(arguments.plot) if arguments.plot else None
    is_choosing = arguments.command == "choose-k"
    names = ["k", "score", "best"] if is_choosing else ["row", "cluster", "outlier", "score"]
    layout = Layout(arguments.output, names)
    with staged(arguments.output, documents, inputs) as drafts, ExitStack() as resources:
        model = load(path) if (path := arguments.model or arguments.init) else None
        segments = None
        if arguments.command == "segment":
            segments, store = segmenting.fit_and_load(arguments, model, layout, resources)
        elif model and model._steps:
            if arguments.init:
                raise ValueError("the model has curves or categories; odclust segment refits it")
            with ExitStack() as files:
                store = MixedFile(arguments, files).store(model, layout, resources)
        else:
            store = load_rows(arguments, model, layout, resources)
        if arguments.missing_values and arguments.save_model:
            note("the model does not store --missing-values, so give predict the same codes")
        job = _Job(arguments, store, layout, drafts, picture)
        named = listing(store.names) if store.has_header else "no header"
        job.tell(
            f"{counted(store.n_usable, 'row')}, {counted(len(store.names), 'column')} ({named})"
        )
        if is_choosing:
            job.choose_k()
        elif segments:
            job.segment(segments, shlex.join(["odclust", *words]), remarks)
        elif model and arguments.model:
            job.predict(model)
        else:
            job.fit(model, shlex.join(["odclust", *words]), remarks)
        if picture:
            picture.save(drafts["plot"])
    if arguments.report and not arguments.quiet:
        show("")
        say(f"the report is in {arguments.report}; open it in a browser")


@dataclass(frozen=True)
class _Job:
    """The rows, and where their results go. `drafts` has the path for each kind of output."""

    arguments: Namespace
    store: Store
    layout: Layout
    drafts: dict[str, str]
    picture: Picture | None

    def tell(self, message: str) -> None:
        if not self.arguments.quiet:
            say(message)

    def choose_k(self) -> None:
        choice = self._choose()
        if self.picture:
            self.picture.draw_scores(choice)
        columns = [choice.candidates, choice.scores, choice.candidates == choice.best]
        with open_writer(self.layout, self.drafts["table"]) as writer:
            writer.write(writer.encode([pa.array(column) for column in columns], 0))

    def predict(self, model: Model) -> None:
        model = model.with_missing("ignore") if self.store.has_missing else model
        tally = Tally(model, feature_names=self.store.names)
        self._label(tally)
        if not self.arguments.quiet:
            self._tell_sizes(tally)

    def fit(self, old: Model | None, command: str, remarks: list[str]) -> None:
        arguments = self.arguments
        k = old.n_clusters if old and arguments.k in (None, "auto") else arguments.k
        choice = self._choose() if k == "auto" else None
        model, drift, labels = fitting.fit(self.store, choice.best if choice else k, arguments, old)
        # A search for k would not measure the rows as the old model does.
        if arguments.report and not old:
            choice = choice or self._evidence_for(model.n_clusters)
        tally = Tally(model, feature_names=self.store.names)
        self._deliver(tally, drift, labels)
        is_one_group = k == "auto" and choice and choice.best == 1
        if is_one_group and choice and choice.best_split and not arguments.quiet:
            self._show_split(choice.best_split)
        self._report(tally, command, remarks, choice)

    def segment(self, fitted: Fitted, command: str, remarks: list[str]) -> None:
        tally = fitted.new_tally()
        if self.arguments.report or not self.arguments.quiet:
            with progress(self.arguments) as report:
                tally.set_stability(fitted.resampling.run(report))
        self._deliver(tally, fitted.drift)
        if self.arguments.report:
            names = segmenting.row_names(fitted, self.store, self.layout, tally)
            self._report(tally, command, remarks, fitted.choice, names)

    def _deliver(
        self, tally: Tally, drift: Drift | None, labels: NDArray[np.int32] | None = None
    ) -> None:
        """Save the tally's model, write its labels, and show their summary."""
        arguments = self.arguments
        if arguments.save_model:
            tally.model.save(self.drafts["model"])
        is_watched = arguments.output == "-" and is_terminal(sys.stdout) and is_terminal(sys.stderr)
        is_cut = is_watched and not arguments.quiet and self.store.n_rows > 2 * _ROWS_ON_SCREEN
        self._label(tally, _ROWS_ON_SCREEN if is_cut else None, labels)
        if is_cut:
            rest = self.store.n_rows - _ROWS_ON_SCREEN
            show(f"... and {rest} more rows: -o labels.csv saves them all, and -q prints them")
        if not arguments.quiet:
            show(f"\n{tally.summary()}" + (f"\n\n{drift}" if drift else ""))

    def _report(
        self,
        tally: Tally,
        command: str,
        remarks: list[str],
        choice: KChoice | None,
        row_names: RowNames | None = None,
    ) -> None:
        if self.arguments.report:
            file = self.arguments.file
            title = "standard input" if file == "-" else Path(file).name
            page = render_report(
                tally,
                title=title,
                command=command,
                notes=remarks,
                choice=choice,
                row_names=row_names,
            )
            Path(self.drafts["report"]).write_text(page, "utf-8", "replace")

    def _choose(self) -> KChoice:
        choice = fitting.choose(self.store, self.arguments.candidates, self.arguments)
        message = f"the best k is {choice.best}"
        if choice.best == 1 and choice.best_split:
            message += f"; the best split is into {choice.best_split}"
            message += f", which fit -k {choice.best_split} gives"
        self.tell(message)
        return choice

    def _show_split(self, n_clusters: int) -> None:
        """Summarise the fit that `-k` would give. The labels and the model stand regardless."""
        try:
            with unremarked():
                model = fitting.fit(self.store, n_clusters, self.arguments).model
        except ValueError as error:
            note(f"the best split cannot be shown: {error}")
            return
        summary = tally_rows(self.store, model, self.arguments).summary()
        show("\nodclust segment scales the columns for you, and may find groups where fit cannot.")
        show(f"\nThe rows look like one group. To divide them as below, give -k {n_clusters}.")
        show(f"\n{summary}")

    def _evidence_for(self, n_clusters: int) -> KChoice | None:
        """Score the given k beside its neighbours and the candidates. The fit stands regardless."""
        nearby = range(max(n_clusters - 1, 1), n_clusters + 2)
        try:
            candidates = sorted({*self.arguments.candidates, *nearby})
            return fitting.choose(self.store, candidates, self.arguments)
        except ValueError as error:
            note(f"the report has no evidence for k: {error}")
            return None

    def _label(
        self, tally: Tally, most_rows: int | None = None, labels: NDArray[np.int32] | None = None
    ) -> None:
        """Write the labels of the tally's model, and fill the tally if anything needs it."""
        arguments, store = self.arguments, self.store
        is_needed = not arguments.quiet or arguments.report or self.picture
        with open_writer(self.layout, self.drafts["table"], most_rows) as writer:
            label_rows(store, tally.model, arguments, writer, tally if is_needed else None, labels)
        if self.picture:
            self.picture.draw_clusters(store, tally.model, tally)

    def _tell_sizes(self, tally: Tally) -> None:
        summary = tally.summary()
        clusters = counted(len(summary.sizes), "cluster")
        outliers = counted(summary.n_outliers.sum(), "outlier")
        self.tell(f"{clusters} of {listing(summary.sizes.tolist())} rows; {outliers}")
