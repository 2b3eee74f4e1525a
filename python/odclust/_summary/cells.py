"""Names and numbers as people read them."""

import math
import unicodedata

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import Floats

# Outside these, positional notation is mostly zeros.
_MOST_DECIMALS = 7
_LARGEST_POSITIONAL = 1e13
_FLOAT_DIGITS = 15
_ELLIPSIS = "..."


def printable(text: str) -> str:
    """Spell out the characters that would move a cursor, reorder text or not show."""
    return "".join(
        letter
        if letter.isprintable() or unicodedata.category(letter) == "Zs"
        else letter.encode("unicode_escape").decode()
        for letter in text
    )


def display_width(text: str) -> int:
    """Return how many cells of a terminal `text` takes."""
    if text.isascii():
        return len(text)
    spacing = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me"))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in spacing)


def head(text: str, width: int) -> str:
    """Return the longest start of `text` that fits in `width`."""
    used = 0
    for at, letter in enumerate(text):
        used += display_width(letter)
        if used > width:
            return text[:at]
    return text


def shorten(text: str, width: int) -> str:
    """Cut out the middle of a long name, since related names differ at either end."""
    if display_width(text) <= width:
        return text
    room = width - len(_ELLIPSIS)
    return head(text, room - room // 2) + _ELLIPSIS + head(text[::-1], room // 2)[::-1]


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(part: float, whole: float) -> str:
    """Return a share, which reads as 0% or 100% only if it is."""
    share = f"{part / whole:.0%}" if whole else "0%"
    if 0 < part < whole:
        return {"0%": "<1%", "100%": ">99%"}.get(share, share)
    return share


def resolution(centers: Floats, quartiles: NDArray[np.float64]) -> int:
    """Return the decimals that give two digits of one column's spread within clusters.

    A fixed count of significant digits would print every latitude in a city alike.
    """
    half_spreads = quartiles[2] / 2 - quartiles[0] / 2
    half_spreads = np.sort(half_spreads[half_spreads > 0])
    if len(half_spreads):
        return 1 - math.floor(math.log10(half_spreads[len(half_spreads) // 2]) + math.log10(2))
    size = float(centers.max() / 2 - centers.min() / 2) or float(np.abs(centers).max())
    if not size or (centers == centers.round()).all():
        return 0
    return 2 - math.floor(math.log10(size))


def number(value: float, decimals: int) -> str:
    """Return `value` to that many decimals, or "-" for a missing value."""
    value = float(value)
    if math.isnan(value):
        return "-"
    if -_MOST_DECIMALS <= decimals <= _MOST_DECIMALS and abs(value) < _LARGEST_POSITIONAL:
        # Adding 0 turns -0.0 into 0.0.
        return f"{round(value, max(decimals, 0)) + 0.0:.{max(decimals, 0)}f}"
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    digits = math.floor(math.log10(abs(value))) + 1 + decimals
    # A wild cell lies so far beyond the column's resolution that only its size is of interest.
    return f"{value:.{max(digits, 3) if digits <= _FLOAT_DIGITS else 6}g}"
