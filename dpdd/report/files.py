"""Writing a file so that nobody finds half of it."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dpdd.errors import InputError
from dpdd.io.store import METADATA


@contextmanager
def written_aside(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` once the block ends well."""
    if store := next((folder for folder in path.parents if os.access(folder / METADATA, os.F_OK)), None):
        raise InputError(f"Cannot write into {store}: a store never changes. Choose another place.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as folder:
            yield (aside := Path(folder, path.name))
            aside.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None
