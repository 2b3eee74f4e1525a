"""Replacing files only once a run has succeeded."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def staged(targets: Sequence[str | None], inputs: Sequence[str | None]) -> Iterator[dict[str, str]]:
    """Map each target to a draft beside it. The drafts replace the targets on success."""
    taken = {os.path.realpath(path) for path in inputs if path and path != "-"}
    places: dict[str, str] = {}
    drafts: dict[Path, Path] = {}
    try:
        for target in filter(None, targets):
            if os.path.isdir(target):
                raise ValueError(f"{target} is a directory")
            if target == "-" or (os.path.exists(target) and not os.path.isfile(target)):
                places[target] = target
                continue
            final = Path(os.path.realpath(target))
            if str(final) in taken:
                raise ValueError(f"{target} is already an input or output of this run")
            taken.add(str(final))
            draft = final.with_name(f".odclust-{secrets.token_hex(8)}{Path(target).suffix}")
            try:
                draft.touch(exist_ok=False)
            except OSError as error:
                raise OSError(error.errno, error.strerror, target) from None
            drafts[draft], places[target] = final, str(draft)
            if final.exists() and not os.access(final, os.W_OK):
                raise ValueError(f"{target} is read-only")
        yield places
        for draft, final in drafts.items():
            if final.exists():
                shutil.copymode(final, draft)
        for draft, final in drafts.items():
            draft.replace(final)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
