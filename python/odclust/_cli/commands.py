"""What fit, predict and choose-k do."""

import shlex
import sys
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from .. import KChoice, Model, load
from .._summary.report import render_report
from .._summary.tally import Tally
from . import fitting
from .labelling import label_rows, tally_rows
from .loading import load_rows
from .messages import counted, is_terminal, listing, note, say, show, unremarked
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
    inputs = [name for name in (arguments.file, arguments.model) if name]
    picture = Picture(arguments.plot) if arguments.plot else None
    is_choosing = arguments.command == "choose-k"
    names = ["k", "score", "best"] if is_choosing else ["row", "cluster", "outlier", "score"]
    layout = Layout(arguments.output, names)
    with staged(arguments.output, documents, inputs) as drafts, ExitStack() as resources:
        model = load(arguments.model) if arguments.model else None
        store = load_rows(arguments, model, layout, resources)
        job = _Job(arguments, store, layout, drafts, picture)
        named = listing(store.names) if store.has_header else "no header"
        job.tell(
            f"{counted(store.n_usable, 'row')}, {counted(len(store.names), 'column')} ({named})"
        )
        if is_choosing:
            job.choose_k()
        elif model:
            job.predict(model)
        else:
            job.fit(shlex.join(["odclust", *words]), remarks)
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
        tally = self._label(model.with_missing("ignore") if self.store.has_gaps else model)
        if tally:
            self._tell_sizes(tally)

    def fit(self, command: str, remarks: list[str]) -> None:
        arguments = self.arguments
        choice = self._choose() if arguments.k == "auto" else None
        model = fitting.fit(self.store, choice.best if choice else arguments.k, arguments)
        if arguments.save_model:
            model.save(self.drafts["model"])
        if arguments.report:
            choice = choice or self._evidence_for(model.n_clusters)
        is_watched = arguments.output == "-" and is_terminal(sys.stdout) and is_terminal(sys.stderr)
        is_cut = is_watched and not arguments.quiet and self.store.n_rows > 2 * _ROWS_ON_SCREEN
        tally = self._label(model, _ROWS_ON_SCREEN if is_cut else None)
        if is_cut:
            rest = self.store.n_rows - _ROWS_ON_SCREEN
            show(f"... and {rest} more rows: -o labels.csv saves them all, and -q prints them")
        if tally and not arguments.quiet:
            show(f"\n{tally.summary()}")
            if arguments.k == "auto" and choice and choice.best == 1 and choice.best_split:
                self._show_split(choice.best_split)
        if tally and arguments.report:
            title = "standard input" if arguments.file == "-" else Path(arguments.file).name
            page = render_report(tally, title=title, command=command, notes=remarks, choice=choice)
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
                model = fitting.fit(self.store, n_clusters, self.arguments)
        except ValueError as error:
            note(f"the best split cannot be shown: {error}")
            return
        summary = tally_rows(self.store, model, self.arguments).summary()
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

    def _label(self, model: Model, most_rows: int | None = None) -> Tally | None:
        """Write the labels, and return their tally if anything needs it."""
        arguments, store = self.arguments, self.store
        is_needed = not arguments.quiet or arguments.report or self.picture
        tally = Tally(model, feature_names=store.names) if is_needed else None
        with open_writer(self.layout, self.drafts["table"], most_rows) as writer:
            label_rows(store, model, arguments, writer, tally)
        if self.picture and tally:
            self.picture.draw_clusters(store, model, tally)
        return tally

    def _tell_sizes(self, tally: Tally) -> None:
        summary = tally.summary()
        clusters = counted(len(summary.sizes), "cluster")
        outliers = counted(summary.n_outliers.sum(), "outlier")
        self.tell(f"{clusters} of {listing(summary.sizes.tolist())} rows; {outliers}")
