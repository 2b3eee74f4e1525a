"""The command's options."""

import argparse
import codecs
import re
import sys
from contextlib import suppress
from typing import Any, NoReturn, get_args

from .. import __version__
from .._inputs.scalars import as_seed
from .._segment.fitting import Role
from .messages import say

_MOST_CANDIDATES = 1000
_FORMATS = (
    "CSV, TSV, JSON, JSON Lines, ARFF, a workbook, Parquet (or a folder of it), Feather or .npy, "
    "compressed or not; - is standard input"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"error: {message} (see {self.prog} --help)")
        raise SystemExit(2)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # argparse would take codes such as -99,-200 or -1e30 for an option of their own.
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if words[-1:] == ["--missing-values"] and re.match(r"-(?:[.\d]|inf)", word):
                words[-1] += f"={word}"
            else:
                words.append(word)
        arguments, rest = super().parse_known_args(words, namespace)
        if self.prog == "odclust fit" and arguments.k is None and not arguments.init:
            self.error("the following arguments are required: -k")
        return arguments, rest


def build_parser() -> argparse.ArgumentParser:
    """Return a parser that reports a bad option in one line, and exits with status 2."""
    parser = _Parser(prog="odclust", description="Cluster a table's rows and flag its outliers.")
    parser.add_argument("--version", action="version", version=f"odclust {__version__}")
    parser.set_defaults(model=None, init=None, save_model=None, report=None, keep=[])
    commands = parser.add_subparsers(dest="command", required=True)
    segment = commands.add_parser("segment", help="cluster any table, with no preparation")
    fit = commands.add_parser("fit", help="cluster a file's numbers as they are given")
    predict = commands.add_parser("predict", help="label rows with a saved model")
    choose = commands.add_parser("choose-k", help="score each number of clusters")

    predict.add_argument("model", metavar="MODEL", help="a file from --save-model")
    _add_segment_options(segment)
    add = fit.add_argument
    add("-k", type=_count_or_auto, help="the number of clusters, or auto; --init implies it")
    add("--delta", type=float, default=0.3, help="the largest share that a centre ignores (0.3)")
    add("--max-iter", type=_count, default=100, metavar="N", help="the most iterations (100)")
    add("--effort", choices=["low", "auto", "high"], default="auto", help="how hard the fit works")
    add("--size-min", type=_sizes, metavar="N", help="the least rows in a cluster, or in each: 5,9")
    add("--size-max", type=_sizes, metavar="N", help="likewise the most rows")
    for command in (segment, fit):
        add = command.add_argument
        add("--init", metavar="MODEL", help="refit this saved model, and keep its numbering")
        add("--save-model", metavar="PATH", help="save the model, for predict")
        add("--report", metavar="PATH", help="save a page (.html) that describes the clusters")
        add(
            "--outlier-threshold",
            type=float,
            default=1.0,
            metavar="SCORE",
            help="flag above it (1)",
        )
        add("--contamination", type=float, metavar="SHARE", help="or flag this share of the rows")
    for command in (fit, choose):
        _add_distance_options(command)
    for command in (segment, fit, choose):
        _add_search_options(command)
    for command in (segment, fit, predict):
        _add_names(command, "--keep", "copy these columns to the output")
    for command in (segment, fit, predict, choose):
        _add_input_options(command)
        add = command.add_argument
        add(
            "-o",
            "--output",
            default="-",
            metavar="PATH",
            help="write the table here: .csv, .tsv, .csv.gz, .parquet, .feather",
        )
        add("--plot", metavar="PATH", help="save a picture (.png, .svg or .pdf)")
        add("--threads", type=_count, metavar="N", help="by default, every usable core")
        add("-q", "--quiet", action="store_true", help="no summary or progress bar")
    return parser


def _add_segment_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("-k", type=_count_or_auto, default="auto", help="the number of segments (auto)")
    add("--candidates", type=_candidates, default="2-10", help="the k to try: 2-8 or 3,5,9 (2-10)")
    add(
        "--role",
        type=_role,
        action="append",
        default=[],
        metavar="A,B=ROLE",
        help=f"how to use these columns: {', '.join(get_args(Role))}",
    )
    add(
        "--weight",
        type=_weight,
        action="append",
        default=[],
        metavar="A,B=WEIGHT",
        help="how much these columns count, where the others count 1",
    )
    add("--covariance", choices=["auto", "spherical", "full"], default="auto", help="cluster shape")
    add(
        "--resamples",
        type=_count_or_zero,
        default=10,
        metavar="N",
        help="refits for the stability (10)",
    )


def _add_distance_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--candidates", type=_candidates, default="1-10", help="the k to try: 2-8 or 3,5,9 (1-10)")
    add("--metric", choices=["euclidean", "cosine"], default="euclidean", help="the distance")
    add("--covariance", choices=["spherical", "full"], default="spherical", help="cluster shape")
    add("--scale", action="store_true", help="divide each column by a robust spread")


def _add_search_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--min-cluster-size",
        type=float,
        metavar="SIZE",
        help="a separate group with fewer rows, or below 1 a smaller share, is outliers",
    )
    add(
        "--sample-size",
        type=lambda text: text if text == "all" else _count_or_auto(text),
        default="auto",
        metavar="N",
        help="rows that segment fits, or that the start of a fit looks at: a number, auto or all",
    )
    add("--seed", type=_seed, default=0, help="the random seed (0)")


def _add_input_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("file", metavar="FILE", help=_FORMATS)
    _add_names(command, "--columns", "use only these columns")
    _add_names(command, "--exclude", "leave these columns out")
    add(
        "--skip-bad-rows",
        action="store_true",
        help="leave rows with bad or missing cells unlabelled",
    )
    add(
        "--missing",
        choices=["ignore", "error"],
        help="for a missing value (empty, NA, ?): use the row's other cells (the default), or stop",
    )
    add(
        "--missing-values",
        type=_codes,
        action="extend",
        default=[],
        metavar="CODES",
        help="further numbers or words that stand for a missing value, such as -200,unknown",
    )
    add("--sheet", metavar="NAME", help="a workbook's sheet: a name, or a position from 1")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the columns have names")
    add("--header-rows", type=_count, metavar="N", help="how many rows the header has")
    add("--skip-lines", type=_count, default=0, metavar="N", help="ignore the first N lines")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1250 or shift_jis")


def _add_names(command: argparse.ArgumentParser, option: str, purpose: str) -> None:
    text = f"{purpose}: names, or positions from 1"
    command.add_argument(option, action="append", default=[], metavar="A,B", help=text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, got {text!r}")
    return int(text)


def _count_or_zero(text: str) -> int:
    return 0 if text == "0" else _count(text)


def _sizes(text: str) -> int | list[int]:
    sizes = [_count_or_zero(part.strip()) for part in text.split(",")]
    return sizes if len(sizes) > 1 else sizes[0]


def _role(text: str) -> tuple[str, str]:
    columns, _, role = text.rpartition("=")
    if not columns or role not in get_args(Role):
        roles = ", ".join(get_args(Role))
        raise argparse.ArgumentTypeError(f"expected columns, = and one of {roles}, got {text!r}")
    return columns, role


def _weight(text: str) -> tuple[str, float]:
    columns, _, weight = text.rpartition("=")
    with suppress(ValueError):
        if columns:
            return columns, float(weight)
    raise argparse.ArgumentTypeError(f"expected columns, = and a number, got {text!r}")


def _seed(text: str) -> int:
    with suppress(ValueError):
        return as_seed(int(text))
    raise argparse.ArgumentTypeError(f"expected a whole number from 0 to 2**64 - 1, got {text!r}")


def _count_or_auto(text: str) -> int | str:
    return text if text == "auto" else _count(text)


def _candidates(text: str) -> list[int]:
    counts: set[int] = set()
    for part in text.split(","):
        first, dash, last = part.strip().partition("-")
        low, high = _count(first), _count(last if dash else first)
        if not 0 <= high - low < _MOST_CANDIDATES:
            raise argparse.ArgumentTypeError(
                f"expected a rising range of at most {_MOST_CANDIDATES} numbers, got {part!r}"
            )
        counts.update(range(low, high + 1))
    return sorted(counts)


def _codes(text: str) -> list[str]:
    codes = [code.strip() for code in text.split(",")]
    if not all(codes):
        raise argparse.ArgumentTypeError(f"expected codes with commas between them, got {text!r}")
    return codes


def _delimiter(text: str) -> str:
    letter = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(letter) != 1 or not letter.isascii() or letter in '"\r\n':
        raise argparse.ArgumentTypeError(f"expected one character, tab or space, got {text!r}")
    return letter


def _encoding(text: str) -> str:
    try:
        return codecs.lookup(text).name
    except LookupError:
        raise argparse.ArgumentTypeError(f"unknown encoding {text!r}") from None
