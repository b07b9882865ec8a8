"""Writing a file so that nobody finds half of it."""

import glob
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from dpdd.errors import InputError


@contextmanager
def aside(path: Path) -> Iterator[Path]:
    """A hidden path beside `path`. What is still there when the block ends is removed."""
    hidden = path.with_name(f".{path.name[:100]}.{os.getpid()}-{uuid.uuid4().hex}.part")
    try:
        yield hidden
    finally:
        _remove(hidden)


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A path to write a file or a folder to, which takes the place of `path` once the block ends well."""
    with aside(path) as hidden:
        yield hidden
        if hidden.is_dir() and path.is_dir():
            with aside(path) as old:  # for a moment there is neither, but never a mixture
                path.rename(old)
                hidden.replace(path)
        else:
            hidden.replace(path)


def write_text(path: Path, text: str) -> None:
    with atomically(path) as hidden:
        hidden.write_text(text, encoding="utf-8")


def remove_leftovers(folder: Path, name: str = "") -> None:
    """Remove what killed runs wrote aside, for one file or for all. Nobody may be writing those now."""
    for leftover in folder.glob(f".{name}*.part"):
        _remove(leftover)


@contextmanager
def for_the_user(path: Path) -> Iterator[Path]:
    """`atomically`, at a place that the user chose: its folder is made, and failures are explained."""
    if store := next((folder for folder in path.parents if os.access(folder / ".zmetadata", os.F_OK)), None):
        raise InputError(f"Cannot write into {store}: a store never changes. Choose another place.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(path)
        with atomically(path) as hidden:
            yield hidden
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


def _remove_abandoned(path: Path) -> None:
    """Remove what killed writers left of `path`."""
    with suppress(OSError):  # they may be another user's
        for leftover in path.parent.glob(f".{glob.escape(path.name[:100])}.*.part"):
            writer = re.search(r"\.(\d{1,9})-[0-9a-f]{32}\.part$", leftover.name)
            if writer and not psutil.pid_exists(int(writer[1])):
                _remove(leftover)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)
