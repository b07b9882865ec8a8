"""Read a Zarr store whole, or say that it is damaged.

Zarr reads an absent chunk as NaN, and Blosc reads past the end of one that is cut short. So each chunk is
checked as it is read, which keeps opening lazy.
"""

import itertools
import json
import math
from collections.abc import AsyncIterator, Iterable, Iterator
from pathlib import Path

import fsspec
import numcodecs
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, Store
from zarr.storage import LocalStore

from dpdd.compute.scratch import for_xarray
from dpdd.compute.tiles import on_threads
from dpdd.errors import DpddError
from dpdd.io.buckets import is_refusal, remote_store
from dpdd.io.stores.chunks import ChunkedArray, is_cut_short
from dpdd.io.stores.locations import Location, file_system_of, is_local, read_file
from dpdd.io.stores.metadata import (
    METADATA,
    RECEIPT,
    ZARR_3,
    DamagedStoreError,
    Documents,
    Metadata,
    added_arrays,
    consolidated_documents,
    damaged,
    promises_receipt,
    read_receipt,
)

_BATCH = 64  # files that are fetched or checked together


def open_whole(
    store: str, metadata: Metadata, chunks: dict[str, int] | None, *, may_change: bool = False
) -> xr.Dataset:
    """Lazily. Opening it, or reading any part later, may raise `DamagedStoreError`.

    `may_change` is for a store that another may replace under the same name.
    """
    fs, root = file_system_of(store)
    files = LocalStore(root, read_only=True) if is_local(fs) else remote_store(store)
    watched = Path(root, metadata.file) if may_change and is_local(fs) else None
    is_format_3 = metadata.file == ZARR_3
    try:
        dataset = xr.open_zarr(
            _CheckedStore(files, store, metadata, watched),
            chunks=None if is_format_3 else chunks,
            decode_timedelta=False,
            zarr_format=3 if is_format_3 else 2,
            consolidated=metadata.is_consolidated,
        )
    except DamagedStoreError:
        raise
    except (ValueError, LookupError, TypeError, RuntimeError, FileNotFoundError) as error:
        fault = find_damage(store) if metadata.file == METADATA else None
        raise damaged(store, fault or "its metadata or coordinates cannot be used") from error
    dataset.attrs = metadata.attributes | dataset.attrs
    if is_format_3:
        return _with_errors_explained(dataset, store, chunks)
    if metadata.has_every_chunk and is_local(fs) and chunks is None and not may_change:
        for name, values in dataset.items():
            if values.dtype == np.float32:
                values.variable.data = for_xarray(
                    _Shortcut(Path(root, str(name)), values.variable.copy(deep=False))
                )
    return dataset


def find_damage(store: Location) -> str | None:
    """Name a file of a store of ours that is missing, cut short or garbled. It reads them all."""
    fs, root = file_system_of(store)
    try:
        documents = consolidated_documents(text := read_file(fs, f"{root}/{METADATA}") or b"")
        added = added_arrays(store)
        documents = {key: each for key, each in documents.items() if key.partition("/")[0] not in added}
        chunks = list(_chunk_keys(documents))
    except (ValueError, LookupError, TypeError, AttributeError):
        return f"{METADATA} is missing or damaged"
    if promises_receipt(text) and not read_receipt(fs, root):
        return f"{RECEIPT} is missing or garbled"

    def first_fault(keys: list[str]) -> str | None:
        for key, content in _read_each(fs, root, keys):
            if not content:
                return f"{key} is missing or empty"
            if not (_is_json(content) if key in documents else _decodes(content, _codec_of(key, documents))):
                return f"{key} is cut short or garbled"
        return None

    keys = [*documents, *chunks]
    if not is_local(fs):  # where fetching takes the time, and is already done in parallel
        return first_fault(keys)
    return next(filter(None, on_threads(first_fault, _batches(keys))), None)


def _with_errors_explained(dataset: xr.Dataset, store: str, chunks: dict[str, int] | None) -> xr.Dataset:
    """Format 3 chains codecs and shards freely, so a bad chunk shows only when Zarr fails on it."""
    for name, variable in dataset.variables.items():
        if name not in dataset.indexes:
            explained = _Explained(store, str(name), variable.copy(deep=False))
            variable.data = indexing.LazilyIndexedArray(explained)
            if chunks is not None:
                variable.data = variable.chunk(variable.encoding["preferred_chunks"] | chunks).data
    return dataset


class _Explained(BackendArray):
    def __init__(self, store: str, name: str, variable: xr.Variable) -> None:
        self._store, self._name, self._variable = store, name, variable
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        try:
            return self._variable[key].values
        except (DpddError, OSError, MemoryError):
            raise
        except Exception as error:  # each codec has errors of its own
            raise damaged(self._store, f"a chunk of {self._name} is cut short or garbled") from error


class _Shortcut:
    """Reads values straight from their files. What goes wrong is left for the `checked` way to explain."""

    def __init__(self, folder: Path, checked: xr.Variable) -> None:
        self._folder, self._checked, self.shape = folder, checked, checked.shape

    def __getitem__(self, key: tuple) -> np.ndarray:
        try:
            return ChunkedArray(self._folder)[key]
        except Exception:
            return self._checked[key].values


class _CheckedStore(Store):
    """Read-only. It is no `WrapperStore`, which would pass on any way of reading that Zarr adds unchecked."""

    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, store: Store, name: str, metadata: Metadata, watched: Path | None) -> None:
        super().__init__(read_only=True)
        self._store, self._name, self._metadata, self._watched = store, name, metadata, watched
        self._modified = _modified(watched)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _CheckedStore) and self._store == other._store

    async def exists(self, key: str) -> bool:
        try:
            return await self._store.exists(key)
        except PermissionError:
            return False

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        return self._store.list_prefix(prefix)

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        return self._store.list_dir(prefix)

    async def set(self, key: str, value: Buffer) -> None:
        raise ValueError(f"{self._name} is open to read, and a store never changes.")

    async def delete(self, key: str) -> None:
        raise ValueError(f"{self._name} is open to read, and a store never changes.")

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, part) for key, part in key_ranges]

    def list(self) -> AsyncIterator[str]:
        return self._store.list()

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        chunk = await self._read(key, prototype, byte_range)
        if chunk is None and key == ".zattrs" and self._metadata.file == METADATA:
            raise damaged(self._name, f"{key} is missing")
        array, _, within = key.partition("/")
        if not within or within.startswith((".", ZARR_3)):
            return chunk
        is_gone = chunk is None and not await self.exists(self._metadata.file)
        if is_gone or _modified(self._watched) != self._modified:
            raise DamagedStoreError(
                f"{self._name} is damaged: it was deleted or replaced while being read. Open it again."
            )
        if chunk is None:
            if self._metadata.has_every_chunk or array in self._metadata.labels:
                raise damaged(self._name, f"{key} is missing")
        elif byte_range is None and not _decodes(chunk.to_bytes(), self._metadata.codecs.get(array)):
            raise damaged(self._name, f"{key} is cut short or garbled")
        return chunk

    async def _read(self, key: str, prototype: BufferPrototype, part: ByteRequest | None) -> Buffer | None:
        if part is not None or not isinstance(self._store, LocalStore):
            return await self._store.get(key, prototype, part)
        try:  # handing a small file to a thread takes longer than reading it
            return prototype.buffer.from_bytes((self._store.root / key).read_bytes())
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None


def _chunk_keys(documents: Documents) -> Iterator[str]:
    for key, array in documents.items():
        if key.endswith(".zarray"):
            counts = (math.ceil(n / step) for n, step in zip(array["shape"], array["chunks"], strict=True))
            for index in itertools.product(*map(range, counts)):
                yield key.removesuffix(".zarray") + (".".join(map(str, index)) or "0")


def _codec_of(chunk: str, documents: Documents) -> str | None:
    compressor = documents[f"{chunk.rpartition('/')[0]}/.zarray"]["compressor"]
    return compressor and compressor["id"]


def _batches(keys: list[str]) -> list[list[str]]:
    return [keys[start : start + _BATCH] for start in range(0, len(keys), _BATCH)]


def _read_each(fs: fsspec.AbstractFileSystem, root: str, keys: list[str]) -> Iterator[tuple[str, bytes]]:
    """An absent file is empty."""
    if is_local(fs):  # fsspec takes several times as long to open a file
        for key in keys:
            yield key, file.read_bytes() if (file := Path(root, key)).is_file() else b""
        return
    for batch in _batches(keys):
        paths = [f"{root}/{key}" for key in batch]
        contents = fs.cat_ranges(paths, [None] * len(batch), [None] * len(batch))
        for key, content in zip(batch, contents, strict=True):
            if isinstance(content, bytes):
                yield key, content
            elif isinstance(content, FileNotFoundError) or is_refusal(content):
                yield key, b""
            else:
                raise content


def _is_json(text: bytes) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def _decodes(chunk: bytes, codec: str | None) -> bool:
    if not chunk or is_cut_short(chunk, codec):
        return False
    try:
        if codec in ("blosc", "zstd", "gzip", "zlib"):
            numcodecs.get_codec({"id": codec}).decode(chunk)
    except Exception:  # each codec has errors of its own
        return False
    return True


def _modified(file: Path | None) -> int | None:
    try:
        return file.stat().st_mtime_ns if file else None
    except FileNotFoundError:
        return None
