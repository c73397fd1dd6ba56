"""Reading and writing users' files, so that a failure loses nothing."""

import os
import secrets
import site
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from vrtkit.taxonomy.errors import DefinitionError, StorageError


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DefinitionError(f"A path must be a string or a Path, not {path!r}.")
    return Path(path).expanduser()


def destination(path: Any) -> Path:
    """A path that can be written, checked before any work is spent on it."""
    found = as_path(path)
    if not found.parent.is_dir():
        raise StorageError(f"There is no folder {str(found.parent)!r} to write {found.name!r} in.")
    if found.exists() and not found.is_file():
        raise StorageError(f"{str(found)!r} is not an ordinary file.")
    return found


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise StorageError(f"{str(path)!r} cannot be read: {error.strerror}.") from None


def replace(path: Path, pieces: Iterable[bytes]) -> None:
    """Write the whole file or none of it."""
    path = path.resolve()
    draft = path.with_name(f".vrtkit-{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:
        raise StorageError(f"{str(path)!r} cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


@cache
def is_library(file: str) -> bool:
    """Whether the file is Python's own or an installed package's, and so not the user's."""
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    if file.startswith("<"):
        return file.startswith("<frozen")
    return any(Path(file).resolve().is_relative_to(Path(home).resolve()) for home in homes)
