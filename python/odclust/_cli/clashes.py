"""Refusing an output that would damage an input or another output.

Files are compared by identity, which sees through links, redirections and a disk that ignores case.
"""

import os
import stat
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO, TypeAlias

from .destinations import is_replaced, is_standard_output

_Identity: TypeAlias = tuple[int, int] | str


def check_outputs(targets: Sequence[str], inputs: Sequence[str]) -> None:
    """Raise an error unless each target is safe to write. "-" is a standard stream."""
    if "-" in inputs and _is_closed(sys.stdin):
        raise ValueError("standard input is closed; name a file in place of -")
    for target in targets:
        _check_usable(target)
    identities = [_identity(target, sys.stdout) for target in targets]
    for source in inputs:
        is_folder = source != "-" and os.path.isdir(source)
        taken = _contents(source) if is_folder else {_identity(source, sys.stdin)}
        for target, identity in zip(targets, identities, strict=True):
            if (taken - {None}) & {identity, *_folders_above(target)}:
                place = "is in the input folder" if is_folder else "is the same file as the input,"
                raise ValueError(
                    f"{_named(target, 'output')} {place} {_named(source, 'input')}; "
                    "write the output elsewhere"
                )
    for target, identity in zip(targets, identities, strict=True):
        if identity and identities.count(identity) > 1 and is_replaced(target):
            raise repeated_output(target)


def repeated_output(target: str) -> ValueError:
    """Return the error for two outputs that are one file."""
    return ValueError(f"{target} is already an output of this run")


def _check_usable(target: str) -> None:
    if is_standard_output(target):
        if _is_closed(sys.stdout):
            raise ValueError("standard output is closed; name a file for the output")
    elif os.path.isdir(target) or not os.path.basename(target):
        raise ValueError(f"{target} is a directory")
    elif not is_replaced(target):
        # A descriptor that is not open now could later be one of the run's own files.
        os.stat(target)
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        raise ValueError(f"{target} is read-only")


def _is_closed(stream: TextIO | None) -> bool:
    return stream is None or stream.closed


def _named(path: str, direction: str) -> str:
    return f"standard {direction}" if path == "-" else path


def _identity(path: str, stream: TextIO | None = None) -> _Identity | None:
    """Return None for what does not exist, or may be both read and written, as a terminal may."""
    try:
        found = os.fstat(stream.fileno()) if stream and path == "-" else os.stat(path)
    except OSError:
        return None
    if stat.S_ISCHR(found.st_mode) or stat.S_ISSOCK(found.st_mode):
        return None
    if found.st_ino:
        return found.st_dev, found.st_ino
    # Windows gives no number to a pipe, or to the files of some network drives.
    return None if path == "-" else os.path.normcase(os.path.realpath(path))


def _folders_above(target: str) -> Iterator[_Identity | None]:
    """Yield the folders that hold the target and, if it is a link, those that hold its file."""
    if not is_standard_output(target):
        holder = Path(os.path.realpath(os.path.dirname(target)))
        for folder in holder, *holder.parents, *Path(os.path.realpath(target)).parents:
            yield _identity(str(folder))


def _contents(folder: str) -> set[_Identity | None]:
    """Return a folder and all that it holds. Its links may lead to files elsewhere."""
    found = {_identity(folder)}
    for parent, folders, files in os.walk(folder, followlinks=True):
        identities = {name: _identity(os.path.join(parent, name)) for name in folders + files}
        # Links can form a loop, so no folder is entered twice.
        folders[:] = [name for name in folders if identities[name] not in found]
        found.update(identities.values())
    return found
