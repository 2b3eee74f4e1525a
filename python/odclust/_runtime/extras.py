"""Importing optional dependencies."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra of odclust installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this part of odclust needs {module}, which could not be imported ({error}). "
            f'Install the extra odclust[{extra}]: in a clone, pip install ".[{extra}]"',
            name=module,
        ) from error
