"""The command's names for the options, rows and columns in the library's messages."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._runtime.errors import InputError, Terms
from .._runtime.warnings import held_back
from .messages import warn

# The options whose flags are not their own names.
_FLAGS = {"n_clusters": "-k", "random_state": "--seed", "n_threads": "--threads"}


@contextmanager
def in_command_terms(names: Sequence[str] | None) -> Iterator[None]:
    """Give the warnings and errors of a call on columns with these names as the command's own."""
    try:
        with held_back() as notes:
            yield
    except InputError as error:
        raise ValueError(_spell(error._terms, names)) from None
    for kind, _, terms in notes:
        # The command has warned of codes as it read the file, with its own remedy.
        if kind != "code":
            warn(_spell(terms, names))


def _spell(terms: Terms, names: Sequence[str] | None) -> str:
    def spell(kind: str, name: str, value: str) -> str:
        match kind:
            case "data":
                return "the file"
            case "option" if name == "missing":
                return "missing values"
            case "option":
                flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
                return " ".join([flag, value.strip('"')]) if value else flag
            case "column":
                return f"column {names[int(name)]!r}" if names else "a column"
            case "row" | "cluster":
                return f"{kind} {name}"
            case _:
                return name

    return "".join(spell(*term) for term in terms)
