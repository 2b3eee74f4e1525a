"""Laying a summary out for a terminal."""

import math
import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress

from .cells import display_width, head, printable, shorten
from .content import TRAITS_HEADING, Content, transposed

NARROWEST = 20
_USUAL_WIDTH = 80
_GAP = "  "
# With less room than this beside the counts, a cluster's traits go beneath them.
_LEAST_TRAITS_WIDTH = 30
# A table of centres that must be cut into panels is dropped if it is longer than a screen or two.
_MOST_PANEL_LINES = 70

_Table = Sequence[Sequence[str]]


def terminal_width() -> int:
    """Return the width of the terminal, which is on standard error if the output is piped."""
    fallback = _USUAL_WIDTH
    with suppress(AttributeError, OSError, ValueError):
        fallback = os.get_terminal_size(sys.stderr.fileno()).columns or fallback
    return max(shutil.get_terminal_size((fallback, 0)).columns, NARROWEST)


def as_text(content: Content, width: int) -> str:
    """Return the summary in lines no wider than `width`."""
    centers = [] if content.summary._is_sparse else _centers(content, width)
    paragraphs = [
        _wrap(content.headline().split(), width) + _wrap(content.verdict().split(), width),
        _clusters(content, width, with_values=not centers),
        _wrap(content.centers_caption().split(), width) + centers if centers else [],
        _wrap(" ".join(content.footnotes()).split(), width),
        [line for note in content.summary._notes for line in _bulleted(note, width)],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _bulleted(note: str, width: int) -> list[str]:
    first, *rest = _wrap(printable(note).split(), width - len(_GAP))
    return [f"- {first}", *(_GAP + line for line in rest)]


def _clusters(content: Content, width: int, *, with_values: bool) -> list[str]:
    counts = _aligned([content.count_headings(), *map(content.counts, content.clusters)])
    traits = [content.traits(cluster, with_values=with_values) for cluster in content.clusters]
    phrases = [[f"{phrase}," for phrase in line[:-1]] + line[-1:] for line in traits]
    indent = len(counts[0] + _GAP)
    lines = []
    if width - indent >= _LEAST_TRAITS_WIDTH:
        for start, line in zip(counts, [[TRAITS_HEADING], *phrases], strict=True):
            first, *rest = _wrap(line, width - indent)
            lines += [start + _GAP + first, *(" " * indent + more for more in rest)]
        return lines
    for cluster, line in zip(content.clusters, phrases, strict=True):
        _, size, share, n_outliers, *stability = content.counts(cluster)
        facts = [f"cluster {cluster}:", f"rows {size}", f"({share}),", f"outliers {n_outliers}"]
        facts += [f"(stability {cell})" for cell in stability]
        lines += _wrap(facts, width) + [_GAP + more for more in _wrap(line, width - len(_GAP))]
    return lines


def _centers(content: Content, width: int) -> list[str]:
    """Lay the centres out whichever way round needs fewer panels, or give up."""
    table = content.centers()
    upright = [[shorten(name, width // 2), *values] for name, *values in transposed(table)]
    layouts = [panels for panels in (_panels(table, width), _panels(upright, width)) if panels]
    if not layouts:
        return []
    panels = min(layouts, key=len)
    lines = [line for panel in panels for line in ["", *panel]][1:]
    return lines if len(panels) == 1 or len(lines) <= _MOST_PANEL_LINES else []


def _panels(table: _Table, width: int) -> list[list[str]]:
    """Cut a table into the fewest even panels that fit, if any do. Each has the first column."""
    labels, *columns = transposed(table)
    room = width - max(map(display_width, labels))
    widths = [len(_GAP) + max(map(display_width, column)) for column in columns]
    for size in range(len(columns), 0, -1):
        n_panels = math.ceil(len(columns) / size)
        even = math.ceil(len(columns) / n_panels)
        parts = [slice(start, start + even) for start in range(0, len(columns), even)]
        if all(sum(widths[part]) <= room for part in parts):
            return [_aligned(transposed([labels, *columns[part]])) for part in parts]
    return []


def _aligned(table: _Table) -> list[str]:
    """Align the first column left and the others right."""
    widths = [max(map(display_width, column)) for column in transposed(table)]
    lines = []
    for line in table:
        pads = [" " * (size - display_width(cell)) for cell, size in zip(line, widths, strict=True)]
        cells = [pad + cell for pad, cell in zip(pads, line, strict=True)]
        lines.append(_GAP.join([line[0] + pads[0], *cells[1:]]))
    return lines


def _wrap(phrases: Iterable[str], width: int) -> list[str]:
    """Fill lines, breaking a phrase only if it needs more than one."""
    # textwrap counts characters, and Chinese ones are two cells wide.
    lines: list[str] = []
    for phrase in phrases:
        if lines and display_width(f"{lines[-1]} {phrase}") <= width:
            lines[-1] += f" {phrase}"
        elif display_width(phrase) > width and " " in phrase:
            lines += _wrap(phrase.split(), width)
        else:
            while phrase:
                lines.append(head(phrase, width))
                phrase = phrase[len(lines[-1]) :]
    return lines
