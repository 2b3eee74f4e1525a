"""The ``odclust`` command."""

import importlib
import warnings
from collections.abc import Sequence

from .._runtime.extras import require
from .arguments import build_parser
from .messages import say

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        arguments = build_parser().parse_args(argv)
        # Imported late, so that --help works without the extra.
        require("pyarrow", "cli")
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = _show_warning
            importlib.import_module(".commands", __name__).run(arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        say(f"error: {_describe(error)}")
        return 1
    return 0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    text = str(message).replace("scale=True", "--scale").replace("the candidates", "--candidates")
    say(f"warning: {text}")


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | OSError | ImportError):
        return str(error)
    return f"{type(error).__name__}: {error}"
