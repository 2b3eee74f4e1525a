"""Putting the library's messages in the command's words."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._runtime.warnings import held_back
from .messages import warn

_FLAGS = "metric|covariance|delta|contamination|outlier_threshold|max_iter|sample_size"
# In order, as a phrase must go before the words in it.
_PHRASES = {
    r"\bthe scale option\b|(?<=with )scale\b": "--scale",
    r"\bthe candidates\b": "--candidates",
    r"\bthe least candidate\b": "the least of --candidates",
    r" or tol\b": "",
    r"\bn_clusters=": "-k ",
    r"\bn_clusters\b": "-k",
    r"\bX\b": "the file",
}


@contextmanager
def in_command_terms(names: Sequence[str]) -> Iterator[None]:
    """Reword the warnings and errors of a call on columns with these names."""
    try:
        with held_back() as notes:
            yield
    except ValueError as error:
        raise ValueError(_reword(str(error), names)) from None
    for _, message in notes:
        warn(_reword(message, names))


def _reword(message: str, names: Sequence[str]) -> str:
    def as_flag(keyword: re.Match[str]) -> str:
        name, value = keyword.groups()
        return f"--{name.replace('_', '-')}" + (f" {value}" if value else "")

    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    message = re.sub(rf'\b({_FLAGS})\b(?:="?([\w.]+)"?)?', as_flag, message)
    # Last, so that a column's own name is left as it is.
    return re.sub(r"\bcolumn (\d+)", lambda found: f"column {names[int(found[1])]!r}", message)
