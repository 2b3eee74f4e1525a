"""Reading numbers from text cells, with either decimal mark."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .messages import warn

# Any case will do. Arrow's parser knows only these spellings, and leaves others to the slow path.
MISSING_TEXTS = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "-nan", "null", "NULL"]
MISSING_TEXTS += ["None", "?", "-", ".", "\\N", "..", "...", ":", "#DIV/0!"]
UNITS = "%$€£¥₹₩₽₺¢"

_LOWER_MISSING_TEXTS = sorted({text.lower() for text in MISSING_TEXTS})
# Eurostat's flags, such as b for a break in the series and p for provisional, in its own order.
# Requiring that order keeps units such as sec from passing for flags.
_FLAG_LETTERS = "(?:{})".format(
    "|".join("".join(flags) for n in (1, 2, 3) for flags in combinations("bcdefnprsuz", n))
)
_MARKERS = [
    "[-.…:*/_−·\u2010-\u2015]{1,5}",
    rf"(?::|\.\.) ?{_FLAG_LETTERS}",
    # Not available, not determined, not published and suppressed.
    r"n\.[adp]\.?|n/d|x",
    # The symbols of the statistical agencies of the United States, and of the United Kingdom.
    r"\((?:na|nm|[dlsxz])\)|\[(?:low|[cuwxz])\]",
    # The errors of Excel in any language, of Google Sheets and of LibreOffice.
    r"#[^ ]{2,20}[!?]|#(?:n/[abd]|nv|н/д|getting_data)|err:5[0-9]{2}",
]
_MARKER = f"^(?i:{'|'.join(_MARKERS)})$"
# A figure with a flag or a footnote's sign, such as 12.5 b, 12.5 (p), 12.5p or 12.5*.
_FLAG = rf" {_FLAG_LETTERS}| ?\([A-Zbcdefprsu]\)| ?\[[A-Zbcdefprsu]\]| ?[*†‡]{{1,3}}"
_FLAGGED = rf"^(?:([-+−]?[0-9][0-9.,' \xa0]*?)(?:{_FLAG})|([-+−]?[0-9]*[.,][0-9]+)[prE])$"
# A float64 written out in full has fewer characters, and longer cells are slow to match.
_LONGEST_NUMBER = 1100
_SPACERS = " '\u2019\u00a0\u202f"
# Arrow is slow to fail on a long column of text, so a cast tries this many cells first.
_TRIAL_CELLS = 100


def _digits(mark: str) -> str:
    group = f"[{_other(mark)}{_SPACERS}]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _amount(mark: str) -> str:
    """The grammar of a number with a unit, or with an accountant's minus: (5) or 5-."""
    digits, unit, space = _digits(mark), f"[{UNITS}]", "[ \u00a0\u202f]*"

    def signed(text: str) -> str:
        return rf"(?:[-+−]?{text}|\({text}\)|{text}[-−])"

    def with_unit(text: str) -> str:
        return f"(?:{unit}{space}{text}|{text}{space}{unit})"

    return f"^(?:{signed(digits)}|{signed(with_unit(digits))}|{with_unit(signed(digits))})$"


_PLAIN = {mark: f"^[-+−]?{_digits(mark)}(?:[eE][-+]?[0-9]+)?$" for mark in ".,"}
_AMOUNT = {mark: _amount(mark) for mark in ".,"}
_SIGN_OF_AMOUNT = f"[({UNITS}]|[-−]$"
_INFINITE = "^[-+]?(?i:inf|infinity)$"
PLAIN_NUMBER = "|".join(_PLAIN.values())
_match_number = re.compile("|".join([PLAIN_NUMBER, *_AMOUNT.values()])).match
_NEARLY_A_NUMBER = re.compile(r"[<>≤≥~]? ?[-+−]?\d[\d.,]{0,30}(?:\s?[^\d\s.,]\D{0,4})?")
_match_flagged = re.compile(_FLAGGED).match
_match_no_word = re.compile(f"{_MARKER}|{_INFINITE}").match


def is_number(cell: str) -> bool:
    """Whether `cell` is a number under either decimal mark."""
    if len(cell) > _LONGEST_NUMBER:
        return False
    if _match_number(cell):
        return True
    flagged = _match_flagged(cell)
    return bool(flagged and _match_number(flagged[1] or flagged[2]))


def is_amount(cell: str) -> bool:
    """Whether `cell` is a number such as $5, 5%, (5), 5- or 5 b."""
    return is_number(cell) and re.match(PLAIN_NUMBER, cell) is None


def is_word(cell: str) -> bool:
    """Whether `cell` is neither a number nor a way to write a missing or infinite one."""
    # Among numbers x marks a suppressed one, but above them it is far more often a name.
    if cell in ("x", "X"):
        return True
    return not (is_number(cell) or cell.lower() in _LOWER_MISSING_TEXTS or _match_no_word(cell))


def has_unread_unit(cell: str) -> bool:
    """Whether `cell` is a number with a unit or a bound that is not read, such as 12 kg or <5."""
    return is_word(cell) and _NEARLY_A_NUMBER.fullmatch(cell) is not None


def code_value(code: str) -> float | None:
    """Return the number that a code for missing values stands for, or None if it is a word."""
    try:
        return float(code.replace("−", "-"))
    except ValueError:
        return None


def classify(cells: Any) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return which cells are numbers, and which are words. The others are missing values."""
    if (values := _cast(cells)) is not None:
        return ~np.isnan(values), np.zeros(len(cells), bool)
    cells = _without_flags(cells)
    numbers = _matches(cells, f"{PLAIN_NUMBER}|{_INFINITE}") | _are_amounts(cells, ".,")
    return numbers, ~numbers & ~_are_missing(cells) & ~_matches(cells, _MARKER)


def are_bare(cells: Any, mark: str | None) -> NDArray[np.bool_]:
    """Return which cells Arrow's own parser can read, as numbers or as missing values."""
    fraction = f"[0-9]*[{mark}]?" if mark else ""
    bare = _matches(cells, f"^[-+]?{fraction}[0-9]+(?:[eE][-+]?[0-9]+)?$")
    return bare | _as_mask(pc.is_in(cells, pa.array(MISSING_TEXTS)))


def parse_numbers(cells: Any, mark: str) -> NDArray[np.float64]:
    """Return the cells' values: NaN if missing, and infinity for what is not a finite number."""
    if mark == "." and (values := _cast(cells)) is not None:
        return values
    is_missing = _are_missing(cells)
    values = np.where(is_missing, np.nan, np.inf)
    if mark == "." and (filled := _cast(cells.filter(~is_missing))) is not None:
        values[~is_missing] = filled
        return values
    cells = _without_flags(cells)
    plain = _matches(cells, _PLAIN[mark])
    digits = pc.replace_substring_regex(cells.filter(plain), f"[{_other(mark)}{_SPACERS}]", "")
    values[plain] = _to_floats(pc.replace_substring(digits, "−", "-"))
    if not (plain | is_missing).all():
        values[_matches(cells, _MARKER)] = np.nan
        is_amount = ~plain & _are_amounts(cells, mark)
        amounts = cells.filter(is_amount)
        sizes = _to_floats(pc.replace_substring_regex(amounts, f"[^0-9{mark}]+", ""))
        values[is_amount] = np.where(_matches(amounts, "[-−(]"), -sizes, sizes)
    return values


def find_units(cells: Any) -> dict[str, NDArray[np.bool_]]:
    """Return, for each unit that occurs, the cells that have it."""
    return {unit: _as_mask(pc.match_substring(cells, unit)) for unit in _occurring(cells, UNITS)}


def find_flagged(cells: Any) -> NDArray[np.bool_]:
    """Return which cells are figures with a flag."""
    if not _occurring(cells, " ([*†‡prE"):
        return np.zeros(len(cells), bool)
    return _matches(cells, _FLAGGED)


@dataclass
class MarkClues:
    """What cells show of their decimal mark. One like 1,234 or 1.234 shows neither."""

    lead_of_point: int = 0
    doubtful: str | None = None

    @property
    def mark(self) -> str | None:
        """The mark that more cells need, if there is one."""
        return None if not self.lead_of_point else "." if self.lead_of_point > 0 else ","

    def add(self, cells: Any) -> None:
        """Weigh more cells."""
        if not _occurring(cells, ".,"):
            return
        cells = _without_flags(cells.filter(_matches(cells, "[.,]")))
        point, comma = (_matches(cells, _PLAIN[mark]) | _are_amounts(cells, mark) for mark in ".,")
        both = cells.filter(point & comma)
        with_comma = both.filter(pc.match_substring(both, ","))
        doubtful = (with_comma if len(with_comma) else both)[:1].to_pylist()
        self.merge(MarkClues(int(point.sum() - comma.sum()), *doubtful))

    def merge(self, later: "MarkClues") -> None:
        """Take in the clues of later cells. A doubtful comma matters more than a doubtful point."""
        self.lead_of_point += later.lead_of_point
        if not self.doubtful or ("," in (later.doubtful or "") and "," not in self.doubtful):
            self.doubtful = later.doubtful

    def check_point_is_safe(self, delimiter: str) -> None:
        """With no cell to settle it the mark is a point. Refuse or warn if that is a guess."""
        if not self.doubtful:
            return
        # Semicolons suggest a decimal comma. Elsewhere a point is far more often a decimal mark.
        if delimiter == ";" or "," in self.doubtful:
            raise ValueError(
                f"{self.doubtful!r} could have a decimal mark or a thousands separator; "
                "give --decimal . or --decimal ,"
            )
        if delimiter != ",":
            warn(
                f"the point in {self.doubtful!r} is read as a decimal mark; "
                "give --decimal , if it separates thousands"
            )


def _occurring(cells: Any, letters: str) -> list[str]:
    """Rule letters out by one search of the cells' joint buffer, which is far quicker."""
    text = cells.buffers()[2]
    joined = text.to_pybytes() if text else b""
    return [letter for letter in letters if letter.encode() in joined]


def _without_flags(cells: Any) -> Any:
    if not find_flagged(cells).any():
        return cells
    return pc.replace_substring_regex(cells, _FLAGGED, r"\1\2")


def _cast(cells: Any) -> NDArray[np.float64] | None:
    try:
        cells[:_TRIAL_CELLS].cast(pa.float64())
        return np.asarray(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _to_floats(digits: Any) -> NDArray[np.float64]:
    return np.asarray(pc.replace_substring(digits, ",", ".").cast(pa.float64()))


def _are_amounts(cells: Any, marks: str) -> NDArray[np.bool_]:
    # The full grammar is slow to compile, and few files need it.
    may_be = _matches(cells, _SIGN_OF_AMOUNT)
    return _matches(cells, "|".join(_AMOUNT[mark] for mark in marks)) if may_be.any() else may_be


def _are_missing(cells: Any) -> NDArray[np.bool_]:
    return _as_mask(pc.is_in(pc.ascii_lower(cells), pa.array(_LOWER_MISSING_TEXTS)))


def _matches(cells: Any, grammar: str) -> NDArray[np.bool_]:
    return _as_mask(pc.match_substring_regex(cells, grammar))


def _as_mask(flags: Any) -> NDArray[np.bool_]:
    return np.asarray(flags.to_numpy(zero_copy_only=False), bool)
