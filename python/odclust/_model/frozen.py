"""The base of the results."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._inputs.arrays import read_only


@dataclass(frozen=True, eq=False)
class Frozen:
    """Keeps array fields read-only, after unpickling too."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))
