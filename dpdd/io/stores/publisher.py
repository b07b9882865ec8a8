"""Publish stores so that a kill, a full disk or a second run never leaves half of one in view.

A run claims a store's name with a lock that dies with it, and writes a draft in a hidden workspace.
A draft whose lock is free therefore belongs to a dead run.
"""

import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from dpdd.errors import InputError
from dpdd.io.stores.destinations import open_destination
from dpdd.io.stores.draft import Draft
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.latest import move_latest
from dpdd.io.stores.locations import Location
from dpdd.io.stores.metadata import added_arrays, array_names, unseal
from dpdd.io.stores.names import page_name
from dpdd.io.stores.opening import list_forecasts, read_latest, store_names

logger = logging.getLogger(__name__)

RESUMABLE_SECONDS = 14 * 24 * 3600


class Publisher:
    """Publishes to `out`, a folder or s3://bucket/folder. `scratch` is local room for a bucket's drafts."""

    def __init__(self, out: Location, scratch: Path) -> None:
        self.destination = open_destination(out, scratch)
        self._workspace = self.destination.workspace

    def address(self, name: str) -> str:
        return f"{self.destination.address}/{name}"

    def has(self, name: str) -> bool:
        """Whether a file, or a whole store, of this name is published."""
        path = f"{self.destination.root}/{name}"
        return (
            find_damage(self.address(name)) is None
            if name.endswith(".zarr")
            else self.destination.fs.isfile(path)
        )

    @contextmanager
    def claim(self, name: str) -> Iterator[Path]:
        """Wait until no other run is making `name`, and yield a local folder to make it in."""
        lock = self._wait_for(name)
        folder = self._workspace / name
        try:
            folder.mkdir(exist_ok=True)
            yield folder
            shutil.rmtree(folder)
        finally:
            lock.release()
            try:
                with self._alone():
                    self._sweep()
            except OSError as error:  # must not hide why the run failed
                logger.warning("The next run will clear %s: %s", self._workspace, error)

    def publish(self, draft: Draft, name: str) -> None:
        """Check the draft and make it visible. The caller has claimed `name`."""
        draft.finish()
        if self.has(name):  # by another machine, since we looked
            return
        if self.destination.is_link(name):
            raise InputError(
                f"{self.address(name)} is a link to a store that is damaged or gone. "
                "Mend that, or remove the link, and run again."
            )
        with self._alone():
            if self.destination.is_finished(name):
                logger.warning("Replacing %s: %s.", self.address(name), find_damage(self.address(name)))
                self._carry_over(name, draft)
                self.destination.remove(name)
        self.destination.place(draft.store, name)

    def move_latest(self, name: str, *, insist: bool = False, go_back: bool = False) -> str | None:
        """Point `latest` to the store `name`, or return the reason why it stays."""
        with self._alone():
            return move_latest(self.destination, name, insist=insist, go_back=go_back)

    def prune(self, keep: int, *, dry_run: bool = False) -> list[str]:
        """Delete the forecasts, with their pages, of all but the newest `keep` inits.

        It spares `latest`, links, and stores to which the user has added a variable.
        """
        if keep < 1:
            raise InputError(f"Cannot keep {keep} months of forecasts. Keep at least 1.")
        if not self.destination.fs.isdir(self.destination.root):
            raise InputError(
                f"{self.destination.address} does not exist. Name the folder of forecasts with --out."
            )
        with self._alone():
            init_of = {
                self.address(n[0]): n["init"] for n in store_names(self.destination.fs, self.destination.root)
            }
            stores, latest = list_forecasts(self.destination.address), read_latest(self.destination.address)
            kept = sorted({init_of[store] for store in stores})[-keep:]
            old = [store for store in stores if init_of[store] not in kept and store != latest]
            old = [store for store in old if not self._is_users(store)]
            for name in [] if dry_run else [store.split("/")[-1] for store in old]:
                if self.has(page_name(name)):
                    self.destination.fs.rm_file(f"{self.destination.root}/{page_name(name)}")
                self.destination.remove(name)
        return old

    def _is_users(self, store: str) -> bool:
        if self.destination.is_link(store.rpartition("/")[2]):
            logger.info("Keeping %s, which is a link.", store)
            return True
        if added := added_arrays(store):
            logger.info("Keeping %s, which holds your own %s.", store, ", ".join(sorted(added)))
        return bool(added)

    def _carry_over(self, name: str, draft: Draft) -> None:
        """Copy into the draft what the user has appended to the store that it replaces."""
        added = array_names(self.address(name)) - array_names(draft.store)
        for array in added:
            source = f"{self.destination.root}/{name}/{array}"
            for file in self.destination.fs.find(source):
                copy = draft.store / array / file.removeprefix(f"{source}/")
                copy.parent.mkdir(parents=True, exist_ok=True)
                self.destination.fs.get_file(file, str(copy))
        if added:
            unseal(draft.store)

    def _alone(self) -> FileLock:
        """Held briefly, for changes to the destination and to take or delete a name's lock."""
        self._workspace.mkdir(parents=True, exist_ok=True)
        return FileLock(self._workspace / "lock")

    def _try_lock(self, name: str) -> FileLock | None:
        lock = FileLock(self._workspace / f"{name}.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return None
        return lock

    def _wait_for(self, name: str) -> FileLock:
        waited = False
        while True:
            with self._alone():
                self._sweep()
                if lock := self._try_lock(name):
                    return lock
            if not waited:
                logger.info("Another run is making %s. Waiting for it.", name)
            waited = True
            time.sleep(0.5)

    def _sweep(self) -> None:
        names = {path.name.removesuffix(".lock") for path in self._workspace.glob("*-*")}
        dead = {name: lock for name in names if (lock := self._try_lock(name))}
        for lock in dead.values():
            lock.release()
        self.destination.tidy(set(dead))
        for name in dead:
            if not self._is_resumable(name):
                shutil.rmtree(self._workspace / name, ignore_errors=True)
            (self._workspace / f"{name}.lock").unlink(missing_ok=True)

    def _is_resumable(self, name: str) -> bool:
        folder = self._workspace / name
        return (
            name.startswith("hindcast-")
            and Draft(folder).written > 0
            and (folder / "store").is_dir()
            and time.time() - folder.stat().st_mtime < RESUMABLE_SECONDS
        )
