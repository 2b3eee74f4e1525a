"""Drafts of the outputs, which take effect only once a run has succeeded."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .clashes import check_outputs, repeated_output
from .destinations import is_replaced, open_output
from .ending import before_ending


@contextmanager
def staged(
    table: str, documents: dict[str, str], inputs: Sequence[str]
) -> Iterator[dict[str, str]]:
    """Yield the paths at which to write the "table", and each kind of document, such as "plot".

    On success a draft replaces its regular file, or is copied to its pipe, device or descriptor.
    The table can be huge, so it goes to those directly.
    """
    check_outputs([table, *documents.values()], inputs)
    drafts = _Drafts()
    with before_ending(drafts.discard):
        try:
            paths = {kind: drafts.add(target) for kind, target in documents.items()}
            yield {"table": drafts.add(table) if is_replaced(table) else table, **paths}
            drafts.publish()
        finally:
            drafts.discard()


class _Drafts:
    """A draft has its file's name, in a hidden folder beside that file.

    So the disk itself tells whether two new names, such as a.csv and A.csv, are one file.
    """

    def __init__(self) -> None:
        self._folder_name = f".odclust-{secrets.token_hex(8)}"
        self._folders: list[Path] = []
        self._replacements: list[tuple[Path, Path]] = []
        self._copies: list[tuple[Path, str]] = []

    def add(self, target: str) -> str:
        """Create an empty draft, and return its path."""
        if not is_replaced(target):
            folder = Path(tempfile.gettempdir(), f"{self._folder_name}-{len(self._copies)}")
            draft = self._create(folder / "draft", folder_mode=0o700)
            self._copies.append((draft, target))
            return str(draft)
        final = Path(os.path.realpath(target))
        try:
            with _naming(target):
                draft = self._create(final.parent / self._folder_name / final.name)
        except FileExistsError:
            raise repeated_output(target) from None
        self._replacements.append((draft, final))
        return str(draft)

    def publish(self) -> None:
        """Put the drafts in place. Copies come first, since they are the likelier to fail."""
        for draft, target in self._copies:
            with _naming(target), draft.open("rb") as content, open_output(target) as file:
                shutil.copyfileobj(content, file)
        for draft, final in self._replacements:
            with suppress(FileNotFoundError):
                shutil.copymode(final, draft)
        for draft, final in self._replacements:
            with _naming(str(final)):
                draft.replace(final)

    def discard(self) -> None:
        """Remove whatever is left of the drafts."""
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)

    def _create(self, draft: Path, folder_mode: int = 0o777) -> Path:
        # Listed before it exists, so that a signal at any moment finds it.
        self._folders.append(draft.parent)
        draft.parent.mkdir(folder_mode, exist_ok=True)
        draft.touch(exist_ok=False)
        return draft


@contextmanager
def _naming(target: str) -> Iterator[None]:
    """Have an error name the output, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, target) from None
