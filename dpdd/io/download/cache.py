"""The download cache of one source.

A file is whole if the digest of its content has a receipt, which is written before the file is moved into
place. So whenever a run is killed, each file is the old one or the new one, and either has its receipt.
"""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from dpdd.earth.months import Month
from dpdd.errors import DpddError
from dpdd.formats import VERSIONS, check_version
from dpdd.io.addresses import is_url, public_address
from dpdd.io.files import remove_leftovers, write_text

logger = logging.getLogger(__name__)

_MANIFEST = "dpdd-cache.json"


class Receipt(NamedTuple):
    """A whole file's digest, and the headers that ask the server for it only if it has changed."""

    sha256: str
    conditions: dict[str, str]


class Sync(NamedTuple):
    """When the cache last agreed with its source, and over which months."""

    time: datetime
    asked: Month  # the earliest month looked for
    first: Month
    last: Month


class Cache:
    def __init__(self, folder: Path, source: str) -> None:
        self.folder = folder
        self.source = source
        self._receipts = folder / ".receipts"

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Wait for other runs, check the format, and remove what killed runs left behind."""
        try:
            self._receipts.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / ".lock")
            try:
                lock.acquire(timeout=0)
            except Timeout:
                logger.info("Waiting for another run that is downloading into %s", self.folder)
                lock.acquire()
            try:
                if not _read_manifest(self.folder):
                    self._write_manifest()
                remove_leftovers(self.folder)
                remove_leftovers(self._receipts)
                yield
            finally:
                lock.release()
        except OSError as error:
            raise DpddError(
                f"Cannot write to the download cache {self.folder}: {error.strerror}. "
                "Free some space, or set DPDD_DATA_DIR to a folder that can be written."
            ) from None

    def receipt(self, name: str) -> Receipt | None:
        """None if the file is absent or damaged."""
        try:
            sha256 = _sha256(self.folder / name)
        except FileNotFoundError:
            return None
        conditions = _read_json(self._receipts / f"{name}.{sha256}")
        if conditions is None:
            logger.warning("%s is damaged in the cache, and will be fetched again.", name)
            return None
        return Receipt(sha256, conditions)

    def admit(self, checked: Path, name: str, conditions: dict[str, str], old: Receipt | None) -> bool:
        """Move a checked file into place. True if its content is new."""
        sha256 = _sha256(checked)
        write_text(self._receipts / f"{name}.{sha256}", json.dumps(conditions))
        if old and old.sha256 == sha256:
            return False
        checked.replace(self.folder / name)
        if old:
            (self._receipts / f"{name}.{old.sha256}").unlink()
        return True

    def forget(self, name: str) -> None:
        """Remove a file and its receipt."""
        if receipt := self.receipt(name):
            (self.folder / name).unlink()
            (self._receipts / f"{name}.{receipt.sha256}").unlink()

    def last_sync(self) -> Sync | None:
        try:
            time, *months = _read_manifest(self.folder)["synced"]
            return Sync(datetime.fromisoformat(time), *(np.datetime64(month, "M") for month in months))
        except (KeyError, TypeError, ValueError):
            return None

    def note_sync(self, asked: Month, first: Month, last: Month) -> None:
        self._write_manifest(synced=[datetime.now(UTC).isoformat(), str(asked), str(first), str(last)])

    def _write_manifest(self, **state: Any) -> None:
        manifest = {"format_version": VERSIONS["cache"], "source": self.source, **state}
        write_text(self.folder / _MANIFEST, json.dumps(manifest))


def source_name(location: str) -> str:
    """What a store may say of its source: no credentials or local folders, and for a cache its address."""
    if is_url(location):
        return public_address(location)
    path = Path(location)
    return _read_manifest(path if path.is_dir() else path.parent).get("source") or path.resolve().name


def _read_manifest(folder: Path) -> dict[str, Any]:
    manifest = _read_json(folder / _MANIFEST) or {}
    if manifest:
        check_version("cache", manifest.get("format_version"), f"The download cache {folder}")
    return manifest


def _read_json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) else None


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
