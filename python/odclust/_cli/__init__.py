"""The ``odclust`` command."""

import importlib
import sys
import warnings
from collections.abc import Sequence

from .._runtime.extras import require
from .arguments import build_parser
from .messages import recording, say, warn

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        words = list(sys.argv[1:] if argv is None else argv)
        arguments = build_parser().parse_args(words)
        # Imported late, so that --help works without the extra.
        require("pyarrow", "cli")
        with recording() as remarks, warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = _show_warning
            importlib.import_module(".commands", __name__).run(arguments, words, remarks)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        say(f"error: {_describe(error)}")
        return 1
    return 0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    warn(str(message))


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | OSError | ImportError):
        return str(error)
    return f"{type(error).__name__}: {error}"
