"""Room for large arrays: in memory while they are few, and then in files that go when they do."""

import math
import os
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from filelock import FileLock, Timeout
from xarray.backends import BackendArray
from xarray.core import indexing

MEMORY_BYTES = 2**28
_APART_BYTES = 2**26
_MAPPED_BYTES = 2**26  # of a file at a time, since mapped pages count as the process's memory


class Scratch:
    """Hands out float32 arrays: in memory up to `memory` bytes in all, and beyond that in `folder`."""

    def __init__(self, folder: Path | None = None, memory: float | None = None) -> None:
        self._folder, self._memory = folder, MEMORY_BYTES if memory is None else memory

    def array(self, shape: tuple[int, ...]) -> "Array":
        """Not initialised."""
        if (size := 4 * math.prod(shape)) > self._memory:
            return DiskArray(self._folder or Path(tempfile.gettempdir()), shape)
        self._memory -= size
        return np.empty(shape, np.float32)

    def apart(self) -> "Scratch":
        """Room in the same folder, with little memory of its own, for what is seldom read."""
        return Scratch(self._folder, min(self._memory, _APART_BYTES))


class DiskArray:
    """A float32 array in a file, indexed as numpy's are. A pickled copy opens the same file."""

    def __init__(self, folder: Path, shape: tuple[int, ...]) -> None:
        clear_leftovers(folder)
        self.shape, self._path = shape, folder.absolute() / f"dpdd-scratch-{uuid.uuid4().hex}"
        weakref.finalize(self, _remove, FileLock(f"{self._path}.lock", thread_local=False).acquire().lock)
        with self._path.open("xb") as file:
            file.truncate(4 * math.prod(shape))
            if hasattr(os, "posix_fallocate"):  # else a full disk shows later, as a crash
                os.posix_fallocate(file.fileno(), 0, 4 * math.prod(shape))

    def __getitem__(self, key: Any) -> np.ndarray:
        values = np.empty(np.broadcast_to(0, self.shape)[key].shape, np.float32)
        for part, where in self._parts(key):
            values[part] = np.memmap(self._path, np.float32, "r", shape=self.shape)[where]
        return values

    def __setitem__(self, key: Any, values: Any) -> None:
        values = np.broadcast_to(values, np.broadcast_to(False, self.shape)[key].shape)
        for part, where in self._parts(key):
            np.memmap(self._path, np.float32, "r+", shape=self.shape)[where] = values[part]

    def __deepcopy__(self, _: object) -> "DiskArray":
        return self  # the file lasts as long as this object does

    def _parts(self, key: Any) -> Iterator[tuple[Any, tuple]]:
        """`key` cut along the first axis: each piece's place in the result, and its own key."""
        first, *rest = np.index_exp[key]
        leading = np.arange(self.shape[0])[first]
        if not leading.ndim:
            yield ..., (first, *rest)
            return
        count = max(1, _MAPPED_BYTES // (4 * math.prod(self.shape[1:])))
        for part in (slice(start, start + count) for start in range(0, len(leading), count)):
            yield part, (as_slice(leading[part]) if isinstance(first, slice) else leading[part], *rest)


Array = np.ndarray | DiskArray


class InFiles(Protocol):
    """Float32 values that are read by whole numbers and rising slices."""

    shape: tuple[int, ...]

    def __getitem__(self, key: Any) -> np.ndarray: ...


class _Backend(BackendArray):
    def __init__(self, array: InFiles) -> None:
        self.array, self.shape, self.dtype = array, array.shape, np.dtype(np.float32)

    def __getitem__(self, key: Any) -> np.ndarray:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self.array.__getitem__)


def for_xarray(array: np.ndarray | InFiles) -> Any:
    """Data for an xarray variable. Of files, only the box that bounds a selection will be read."""
    return array if isinstance(array, np.ndarray) else indexing.LazilyIndexedArray(_Backend(array))


def as_slice(positions: np.ndarray) -> Any:
    """A slice where one will do, since it copies nothing."""
    return slice(positions[0], positions[-1] + 1) if (np.diff(positions) == 1).all() else positions


def clear_leftovers(folder: Path) -> None:
    """Make the folder, and remove the files of killed runs, whose locks are free."""
    folder.mkdir(parents=True, exist_ok=True)
    for lock in folder.glob("dpdd-scratch-*.lock"):
        with suppress(Timeout, OSError):
            _remove(FileLock(lock).acquire(blocking=False).lock)


def _remove(lock: Any) -> None:
    Path(lock.lock_file).with_suffix("").unlink(missing_ok=True)
    Path(lock.lock_file).unlink(missing_ok=True)
    lock.release()
