"""What was worked out from a daily source's files, kept so that only new or changed ones are read again.

Each entry is a NumPy archive that holds the key of what it was made from. One that is damaged, or has another
key or format, is made again. Entries are replaced whole, so runs may share the cache and be killed at will.
"""

import hashlib
import logging
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dpdd.errors import InputError
from dpdd.formats import VERSIONS
from dpdd.io.files import for_the_user

logger = logging.getLogger(__name__)


class DailyCache:
    """With no `folder`, or for an empty key, nothing is kept."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder, self._can_write = folder, True

    @staticmethod
    def key(*ingredients: object) -> str:
        state = hashlib.sha256()
        for each in ingredients:
            state.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
        return state.hexdigest()[:20]

    def load(self, name: str, key: str) -> dict[str, np.ndarray] | None:
        if not (self._folder and key):
            return None
        try:
            with (self._folder / f"{name}.npz").open("rb") as file, np.load(file) as entry:
                if entry["format_version"] != VERSIONS["daily cache"] or entry["key"] != key:
                    return None
                return {each: entry[each] for each in entry if each not in ("format_version", "key")}
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None

    def save(self, name: str, key: str, arrays: Mapping[str, np.ndarray]) -> None:
        if not (self._folder and key and self._can_write):
            return
        try:
            with for_the_user(self._folder / f"{name}.npz") as path, path.open("wb") as file:
                np.savez(file, allow_pickle=False, format_version=VERSIONS["daily cache"], key=key, **arrays)
        except InputError:
            logger.warning("Cannot write to %s, so the next run will read the days again.", self._folder)
            self._can_write = False
