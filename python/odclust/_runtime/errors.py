"""Errors that say which option, row or column is at fault."""

from collections.abc import Sequence
from typing import TypeAlias

# The pieces of a message, each as its kind ("text", "data", "option", "row", "column" or
# "cluster"), its text, name or number, and the value of an option. With these, a front end can use
# its own names.
Terms: TypeAlias = Sequence[tuple[str, str, str]]


class InputError(ValueError):
    """A fit has refused its rows or an option.

    Other bad arguments, such as an array of the wrong shape, raise a plain `ValueError`.

    Attributes
    ----------
    option : str or None
        The first option that the message names.
    row, column : int or None
        The position in `X` that the message names, from 0.

    Examples
    --------
    >>> import odclust
    >>> try:
    ...     odclust.cluster([[0, 1], [2, float("inf")]], 1)
    ... except odclust.InputError as error:
    ...     print(error.row, error.column)
    1 1
    """

    def __init__(self, message: str, terms: Terms = ()) -> None:
        super().__init__(message)
        self._terms = terms
        first = {kind: name for kind, name, _ in reversed(terms)}
        self.option = first.get("option")
        self.row = int(first["row"]) if "row" in first else None
        self.column = int(first["column"]) if "column" in first else None
