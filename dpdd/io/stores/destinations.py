"""Where stores are kept. A folder and a bucket differ in how a change becomes visible all at once."""

import abc
import hashlib
import logging
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import fsspec

from dpdd.errors import DpddError, InputError
from dpdd.io.files import remove_leftovers, write_text
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.locations import Location, address, file_system_of, is_local, read_file
from dpdd.io.stores.metadata import METADATA, added_arrays
from dpdd.io.stores.opening import LATEST, LATEST_LINK, is_our_link, read_latest, store_names

logger = logging.getLogger(__name__)

DEAD_UPLOAD_SECONDS = 24 * 3600


class Destination(abc.ABC):
    def __init__(self, fs: fsspec.AbstractFileSystem, root: str, workspace: Path) -> None:
        self.fs, self.root = fs, root
        self.workspace = workspace  # local; holds drafts and locks
        self.address = address(fs, root)

    def is_link(self, name: str) -> bool:
        """Whether the user has put a link under this name."""
        return is_local(self.fs) and Path(self.root, name).is_symlink()

    @abc.abstractmethod
    def is_finished(self, name: str) -> bool:
        """Whether a store was made visible under `name`, whole or not today."""

    @abc.abstractmethod
    def place(self, store: Path, name: str) -> None:
        """Make a checked local store visible under `name`."""

    @abc.abstractmethod
    def remove(self, name: str) -> None:
        """Delete a store, which stops being visible before it loses any part."""

    @abc.abstractmethod
    def update_latest(self, decide: Callable[[], str | None]) -> None:
        """Write what `decide` returns, if anything, to latest.json, unless that changed meanwhile."""

    @abc.abstractmethod
    def put(self, file: Path) -> None:
        """Make a file from the workspace visible under its own name."""

    @abc.abstractmethod
    def tidy(self, abandoned: set[str]) -> None:
        """Mend what a killed run left here. `abandoned` names this machine's dead drafts."""


class Folder(Destination):
    """Relies on renames, and on the caller holding the workspace's lock."""

    def is_finished(self, name: str) -> bool:
        return Path(self.root, name).exists()

    def place(self, store: Path, name: str) -> None:
        store.rename(Path(self.root, name))

    def remove(self, name: str) -> None:
        shutil.rmtree(Path(self.root, name).rename(self.workspace / f"removed-{name}"))

    def update_latest(self, decide: Callable[[], str | None]) -> None:
        if text := decide():
            write_text(Path(self.root, LATEST), text)
        self._link_latest()

    def put(self, file: Path) -> None:
        file.replace(Path(self.root, file.name))

    def tidy(self, abandoned: set[str]) -> None:
        remove_leftovers(Path(self.root), LATEST)
        self._link_latest()

    def _link_latest(self) -> None:
        link, aside = Path(self.root, LATEST_LINK), self.workspace / "link"
        aside.unlink(missing_ok=True)
        latest = read_latest(self.root)
        if latest and link.resolve() != Path(latest).resolve():
            is_copy = self._is_copy(link)  # a folder was copied by a tool that follows links
            if os.path.lexists(link) and not (is_copy or is_our_link(link)):
                logger.warning("%s is not dpdd's link, and is left alone. Use %s instead.", link, LATEST)
                return
            try:
                aside.symlink_to(Path(latest).name, target_is_directory=True)
                if is_copy:
                    self.remove(link.name)
                aside.replace(link)
            except OSError as error:
                logger.warning("Could not link %s (%s). Use %s instead.", link, error.strerror, LATEST)

    def _is_copy(self, path: Path) -> bool:
        """Whether `path` is no link but a second copy of a store here, so that deleting it loses nothing."""
        if path.is_symlink() or not (path / METADATA).is_file():
            return False
        stores = (Path(self.root, name[0]) for name in store_names(self.fs, self.root))
        metadata = (path / METADATA).read_bytes()
        return not added_arrays(path) and any(
            read_file(self.fs, str(store / METADATA)) == metadata and not find_damage(store)
            for store in stores
        )


class Bucket(Destination):
    """S3 cannot rename. A store is no Zarr group until its top-level metadata arrives, so that goes last."""

    def is_finished(self, name: str) -> bool:
        return self.fs.exists(f"{self.root}/{name}/{METADATA}")

    def place(self, store: Path, name: str) -> None:
        target, last = f"{self.root}/{name}", [store / ".zgroup", store / METADATA]
        keys = {file: f"{target}/{file.relative_to(store).as_posix()}" for file in store.rglob("*")}
        first = [file for file in keys if file.is_file() and file not in last]
        self.fs.put([str(file) for file in first], [keys[file] for file in first], batch_size=16)
        arrived = self.fs.find(target, detail=True)
        for file in first:
            if arrived.get(keys[file], {}).get("size") != file.stat().st_size:
                raise DpddError(f"s3://{keys[file]} did not arrive whole. Nothing was published; run again.")
        for file in last:
            self.fs.pipe_file(keys[file], file.read_bytes())

    def remove(self, name: str) -> None:
        for key in (METADATA, ".zgroup"):
            self.fs.rm_file(f"{self.root}/{name}/{key}")
        if keys := self.fs.find(f"{self.root}/{name}"):
            self.fs.rm(keys)

    def update_latest(self, decide: Callable[[], str | None]) -> None:
        # Our lock does not reach other machines, so the write is conditional.
        key = f"{self.root}/{LATEST}"
        while True:
            before = self._tag(key)
            if not (text := decide()):
                return
            condition = {"IfMatch": before} if before else {"IfNoneMatch": "*"}
            try:
                self.fs.pipe_file(key, text.encode(), ContentType="application/json", **condition)
                return
            except OSError:
                if self._tag(key) == before:
                    raise

    def put(self, file: Path) -> None:
        self.fs.put_file(str(file), f"{self.root}/{file.name}")

    def tidy(self, abandoned: set[str]) -> None:
        for name in (match[0] for match in store_names(self.fs, self.root)):
            if self.is_finished(name):
                continue
            # Another machine may be at work on an upload that we did not begin.
            keys = self.fs.find(f"{self.root}/{name}", detail=True).values()
            touched = max((about["LastModified"].timestamp() for about in keys), default=0)
            if name in abandoned or time.time() - touched > DEAD_UPLOAD_SECONDS:
                self.remove(name)

    def _tag(self, key: str) -> str | None:
        return self.fs.info(key)["ETag"] if self.fs.isfile(key) else None


def open_destination(out: Location, scratch: Path) -> Destination:
    """The destination at `out`. A bucket's drafts are made under `scratch`."""
    if "://" in str(out) and not str(out).startswith(("s3://", "file://")):
        raise InputError(f"Cannot publish to {out}. Give a folder or s3://bucket/folder.")
    fs, root = file_system_of(out, to_write=True)
    if is_local(fs):
        if fs.isfile(root) or fs.exists(f"{root}/{METADATA}"):
            raise InputError(f"Cannot publish into {out}, which is a file or a store. Give a folder.")
        return Folder(fs, root, Path(root, ".dpdd"))
    bucket, _, folder = root.partition("/")
    try:  # `exists` would hide why a bucket cannot be reached
        fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=folder and f"{folder}/", MaxKeys=1)
    except OSError as error:
        cure = "Create it" if isinstance(error, FileNotFoundError) else "Check your AWS credentials"
        raise DpddError(f"Cannot use the bucket s3://{bucket}: {str(error).rstrip('.')}. {cure}.") from None
    return Bucket(fs, root, scratch / hashlib.sha256(root.encode()).hexdigest()[:12])
