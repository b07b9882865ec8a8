"""Read a Zarr store whole, or say that it is damaged.

Zarr reads an absent chunk as NaN, and Blosc reads past the end of one that is cut short. So each chunk is
checked as it is read, which keeps opening lazy. dpdd writes every chunk and seals the store to say so.
xarray leaves out chunks that hold only the fill value, NaN or 0, and does not copy the seal.
"""

import itertools
import json
import math
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import fsspec
import numcodecs
import numpy as np
import xarray as xr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, Store
from zarr.storage import FsspecStore, LocalStore

from dpdd.compute.scratch import for_xarray
from dpdd.errors import InputError
from dpdd.io.stores.chunks import BLOSC_HEADER, ChunkedArray, declared_length
from dpdd.io.stores.locations import Location, file_system_of, is_local, read_file
from dpdd.io.stores.names import STORE_NAME
from dpdd.io.stores.upgrade import is_whole_without_seal

METADATA = ".zmetadata"
"""Written last, so a store that has it was finished and checked."""

_ZARR_3 = "zarr.json"  # of a forecast that a user saved with xarray's defaults
_SEAL = "dpdd_every_chunk_written"
_BATCH = 1000  # files that are looked at together


class DamagedStoreError(InputError):
    """A store has lost something, or has gone while it was open."""


def damaged(store: Location, fault: str) -> DamagedStoreError:
    return DamagedStoreError(f"{store} is damaged: {fault}. Run the command that made it again.")


@dataclass(frozen=True)
class Metadata:
    """What a store says of itself."""

    file: str
    attributes: dict[str, Any]
    codecs: dict[str, str]  # the name of each array's compressor
    labels: set[str]  # coordinates of several labels, whose chunks nobody leaves out
    is_sealed: bool = False
    needs_no_seal: bool = False


def read_metadata(store: Location) -> Metadata | None:
    """None where there is no finished store."""
    fs, root = file_system_of(store)
    try:
        if (text := read_file(fs, f"{root}/{METADATA}")) is not None:
            return _of_format_2(json.loads(text))
        if (text := read_file(fs, f"{root}/{_ZARR_3}")) is not None:
            return _of_format_3(json.loads(text))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(store, "its metadata cannot be read") from None
    return None


def open_whole(
    store: str, metadata: Metadata, chunks: dict[str, int] | None, *, may_change: bool = False
) -> xr.Dataset:
    """Lazily. Opening it, or reading any part later, may raise `DamagedStoreError`.

    `may_change` is for a store that another may replace under the same name.
    """
    fs, root = file_system_of(store)
    is_published = bool(STORE_NAME.fullmatch(root.rpartition("/")[2]))
    has_every_chunk = metadata.is_sealed or (metadata.needs_no_seal and is_published)
    files: Store = (
        LocalStore(root, read_only=True)
        if is_local(fs)
        else FsspecStore.from_url(store, storage_options=fs.storage_options, read_only=True)
    )
    watched = Path(root, metadata.file) if may_change and is_local(fs) else None
    checked = _CheckedStore(files, store, replace(metadata, is_sealed=has_every_chunk), watched)
    options: dict[str, Any] = {"zarr_format": 2, "consolidated": True} if metadata.file == METADATA else {}
    try:
        dataset = xr.open_zarr(checked, chunks=chunks, decode_timedelta=False, **options)
    except DamagedStoreError:
        raise
    except (ValueError, LookupError, TypeError, FileNotFoundError) as error:
        raise damaged(store, find_damage(store) or "its metadata cannot be used") from error
    if metadata.is_sealed and is_local(fs) and chunks is None and not may_change:
        for name, values in dataset.items():
            if values.dtype == np.float32:
                values.variable.data = for_xarray(
                    _Shortcut(Path(root, str(name)), values.variable.copy(deep=False))
                )
    return dataset


def seal(store: Path) -> None:
    """Consolidate a local store of format 2, and mark it as having every chunk."""
    files = (file for name in (".zgroup", ".zattrs", "*/.zarray", "*/.zattrs") for file in store.glob(name))
    documents = {file.relative_to(store).as_posix(): json.loads(file.read_bytes()) for file in sorted(files)}
    (store / METADATA).write_text(
        json.dumps({"metadata": documents, "zarr_consolidated_format": 1, _SEAL: True})
    )


def find_damage(store: Location) -> str | None:
    """Name a file of a store of ours that is missing or cut short. Only the chunks' headers are read."""
    fs, root = file_system_of(store)
    try:
        documents = json.loads(read_file(fs, f"{root}/{METADATA}") or "")["metadata"]
        chunks = list(_chunk_keys(documents))
    except (ValueError, LookupError, TypeError, AttributeError):
        return f"{METADATA} is missing or damaged"
    sizes = {path[len(root) + 1 :]: about["size"] for path, about in fs.find(root, detail=True).items()}
    if absent := next((key for key in (*documents, *chunks) if not sizes.get(key)), None):
        return f"{absent} is missing or empty"
    for key, text in _read_each(fs, root, list(documents)):
        if not _is_json(text):
            return f"{key} is cut short"
    for key, header in _read_each(fs, root, chunks, BLOSC_HEADER):
        compressor = documents[f"{key.rpartition('/')[0]}/.zarray"]["compressor"] or {}
        if compressor.get("id") == "blosc" and declared_length(header) != sizes[key]:
            return f"{key} is cut short"
    return None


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
        return await self._store.exists(key)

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
        if not within or within.startswith((".", _ZARR_3)):
            return chunk
        is_gone = chunk is None and not await self._store.exists(self._metadata.file)
        if is_gone or _modified(self._watched) != self._modified:
            raise DamagedStoreError(
                f"{self._name} is damaged: it was deleted or replaced while being read. Open it again."
            )
        if chunk is None:
            if self._metadata.is_sealed or array in self._metadata.labels:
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


def _of_format_2(consolidated: dict[str, Any]) -> Metadata:
    documents = consolidated["metadata"]
    arrays = {
        key.removesuffix("/.zarray"): each for key, each in documents.items() if key.endswith(".zarray")
    }
    attributes = dict(documents.get(".zattrs", {}))
    return Metadata(
        METADATA,
        attributes,
        {name: array["compressor"]["id"] for name, array in arrays.items() if array["compressor"]},
        {
            name
            for name, array in arrays.items()
            if documents.get(f"{name}/.zattrs", {}).get("_ARRAY_DIMENSIONS") == [name]
            and array["shape"] > [1]
        },
        _SEAL in consolidated,
        is_whole_without_seal(attributes, arrays),
    )


def _of_format_3(group: dict[str, Any]) -> Metadata:
    nodes = (group.get("consolidated_metadata") or {}).get("metadata", {})
    arrays = {name: node for name, node in nodes.items() if "codecs" in node}
    return Metadata(
        _ZARR_3,
        dict(group["attributes"]),
        {name: array["codecs"][-1]["name"] for name, array in arrays.items()},
        {
            name
            for name, array in arrays.items()
            if array.get("dimension_names") == [name] and array["shape"] > [1]
        },
    )


def _chunk_keys(documents: dict[str, Any]) -> Iterator[str]:
    for key, array in documents.items():
        if key.endswith(".zarray"):
            counts = (math.ceil(n / step) for n, step in zip(array["shape"], array["chunks"], strict=True))
            for index in itertools.product(*map(range, counts)):
                yield key.removesuffix(".zarray") + (".".join(map(str, index)) or "0")


def _read_each(
    fs: fsspec.AbstractFileSystem, root: str, keys: list[str], length: int | None = None
) -> Iterator[tuple[str, bytes]]:
    if is_local(fs):  # fsspec takes several times as long to open a file
        for key in keys:
            yield key, _start_of(Path(root, key), length)
        return
    for batch in (keys[start : start + _BATCH] for start in range(0, len(keys), _BATCH)):
        paths = [f"{root}/{key}" for key in batch]
        contents = fs.cat_ranges(paths, [0] * len(batch), [length] * len(batch))
        for key, content in zip(batch, contents, strict=True):
            if isinstance(content, Exception) and not isinstance(content, FileNotFoundError):
                raise content
            yield key, content if isinstance(content, bytes) else b""


def _start_of(file: Path, length: int | None) -> bytes:
    try:
        with file.open("rb", buffering=0) as stream:
            return stream.read(length or -1)
    except FileNotFoundError:
        return b""


def _is_json(text: bytes) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def _decodes(chunk: bytes, codec: str | None) -> bool:
    if not chunk or (codec == "blosc" and declared_length(chunk) != len(chunk)):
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
