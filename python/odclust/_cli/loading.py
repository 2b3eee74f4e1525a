"""Reading the input once, into a store.

The first rows suggest the columns and the decimal mark. All rows are counted on the way, and in the
rare file where they show otherwise, the reading starts again.
"""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import replace

from .. import Model
from .._runtime.threads import map_in_order
from . import sizes
from .census import Census
from .columns import Chooser, plain_name
from .conversion import Converted, Converter, MissingRule
from .findings import Findings
from .messages import counted, listing, progress
from .reading import open_table
from .reading.arrow_types import spell_durations
from .reading.batches import Batch
from .reading.source import Source
from .reading.table import Table
from .repeated_codes import warn_of_repeated_codes
from .store import Store
from .threads import thread_count
from .writing import Layout

_NO_COLUMNS = "there are no numeric columns to use"


def load_rows(
    arguments: Namespace, model: Model | None, layout: Layout, resources: ExitStack
) -> Store:
    """Return the numbers to cluster and the cells to carry, which `layout` learns about.

    `resources` must be empty, and holds the store from then on.
    """
    with ExitStack() as inputs:
        table, source = open_table(arguments, inputs)
        chooser = Chooser(table, arguments, model)
        table = chooser.table
        layout.name_carried([table.names[at] for at in chooser.carried])
        census = Census(len(table.types))
        for batch in table.head if table.examined else []:
            census.count(table, batch, chooser.candidates)
        missing_rule = _missing_rule(arguments, model)
        given_mark = arguments.decimal or table.decimal

        def read(chosen: list[int], watched: list[int]) -> tuple[Store, Findings]:
            mark = given_mark or _mark_of_head(table, chosen)
            converter = Converter(table, chosen, mark, missing_rule, watched, chooser.carried)
            store, findings = _read(converter, source, arguments, layout, resources)
            if mark := findings.census.clues.mark:
                return _read(replace(converter, mark=mark), source, arguments, layout, resources)
            return store, findings

        choice = chooser.choose(census)
        if not (guess := choice.chosen) and not chooser.candidates:
            choice.explain()
            raise ValueError(_NO_COLUMNS)
        store, findings = read(guess, sorted(set(chooser.candidates) - set(guess)))
        choice = chooser.choose(findings.census)
        if choice.chosen != guess:
            store, findings = read(choice.chosen, [])

    choice.explain()
    _check_names(store, model)
    if table.delimiter is not None:
        findings.census.clues.check_point_is_safe(table.delimiter)
    findings.explain(arguments)
    warn_of_repeated_codes(store)
    store.has_missing = findings.n_incomplete > 0
    return store


def _mark_of_head(table: Table, chosen: list[int]) -> str | None:
    census = Census(len(table.types))
    for batch in table.head if table.has_numerals and table.examined else []:
        census.look_for_mark(batch, chosen)
    return census.clues.mark


def _missing_rule(arguments: Namespace, model: Model | None) -> MissingRule:
    if arguments.missing == "error" or (arguments.skip_bad_rows and not arguments.missing):
        return "refuse"
    metric = model.metric if model else arguments.metric
    return "refuse partial" if metric == "cosine" else "accept"


def _read(
    converter: Converter,
    source: Source | None,
    arguments: Namespace,
    layout: Layout,
    resources: ExitStack,
) -> tuple[Store, Findings]:
    """Read to the end, or to the first batch that settles the decimal mark."""
    # The store of an earlier reading goes first, so that only one takes up room.
    resources.close()
    has_header = converter.table.header is not None
    store = Store(converter.feature_names, has_header, converter.dtype, resources)
    findings = Findings(converter)
    with closing(_convert(converter, arguments)) as batches, progress(arguments) as report:
        for batch in filter(None, batches):
            findings.add(batch)
            carried = batch.carried if layout.typed_writer else map(spell_durations, batch.carried)
            store.append(batch.values, batch.usable, layout.prepare_carried(list(carried)))
            if findings.census.clues.mark:
                break
            if report and source:
                report("read", source.position() // 10**6, source.size // 10**6)
    return store, findings


def _convert(converter: Converter, arguments: Namespace) -> Generator[Converted | None, None, None]:
    def convert(part: Callable[[], Batch]) -> Converted | None:
        batch = part()
        return converter.convert(batch) if batch.n_rows else None

    n_threads = min(thread_count(arguments), sizes.MOST_PARSERS)
    return map_in_order(convert, converter.table.read(converter.request()), n_threads)


def _check_names(store: Store, model: Model | None) -> None:
    if not store.names:
        raise ValueError(_NO_COLUMNS)
    if repeated := [name for name, count in Counter(store.names).items() if count > 1]:
        raise ValueError(f"several columns are named {repeated[0]!r}; rename or --exclude one")
    if model is None:
        return
    if len(store.names) != model.n_features:
        raise ValueError(
            f"the file gives {counted(len(store.names), 'column')} ({listing(store.names)}), but "
            f"the model was fitted on {model.n_features}; pick them with --columns or --exclude"
        )
    fitted = list(map(plain_name, model.feature_names or []))
    if model.feature_names and store.has_header and list(map(plain_name, store.names)) != fitted:
        raise ValueError(
            f"--columns gives {listing(store.names)}, but the model was fitted on "
            f"{listing(model.feature_names)}; the names and their order must match"
        )
