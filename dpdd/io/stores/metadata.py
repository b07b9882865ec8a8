"""What a store says of itself, and the seal by which dpdd vouches for it.

dpdd writes every chunk, and says so in the consolidated metadata. xarray leaves out chunks that hold only
the fill value. It drops the seal when it copies a store, and the attributes too when it appends to one.
"""

import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec

from dpdd.errors import InputError
from dpdd.io.stores.locations import Location, file_system_of, read_file
from dpdd.io.stores.names import STORE_NAME
from dpdd.io.stores.upgrade import has_no_receipt, is_whole_without_seal

METADATA = ".zmetadata"
"""Written last, so a store that has it was finished and checked."""

ZARR_3 = "zarr.json"  # of a forecast that a user saved with xarray's defaults

RECEIPT = "init/.zreceipt"
"""The attributes and the arrays' names as dpdd wrote them. Zarr would warn of a file at the top."""

_SEAL = "dpdd_every_chunk_written"
_CHECKSUM = "dpdd_arrays_crc32"

Documents = dict[str, Any]
"""The contents of a store's .zgroup, .zattrs and .zarray files, by their keys."""


class DamagedStoreError(InputError):
    """A store has lost something, or has gone while it was open."""


def damaged(store: Location, fault: str) -> DamagedStoreError:
    return DamagedStoreError(f"{store} is damaged: {fault}. Run the command that made it again.")


@dataclass(frozen=True)
class Metadata:
    file: str  # the one that makes the folder a store
    attributes: dict[str, Any]
    codecs: dict[str, str]  # the name of each array's compressor
    labels: set[str]  # coordinates of several labels, whose chunks nobody leaves out
    has_every_chunk: bool = False
    is_consolidated: bool = True


def read_metadata(store: Location) -> Metadata | None:
    """None where there is no finished store."""
    fs, root = file_system_of(store)
    try:
        if (text := read_file(fs, f"{root}/{METADATA}")) is not None:
            return _of_consolidated(fs, root, text)
        if (text := read_file(fs, f"{root}/{ZARR_3}")) is not None:
            return _of_format_3(fs, root, json.loads(text))
        if read_file(fs, f"{root}/.zgroup") is not None:
            return _of_unconsolidated(fs, root)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(store, "its metadata cannot be read") from None
    return None


def seal(store: Path) -> None:
    """Consolidate a local store of format 2, and mark it as having every chunk."""
    documents = _documents_of(*file_system_of(store))
    if (store / RECEIPT).parent.is_dir():
        receipt = {"attributes": documents[".zattrs"], "arrays": list(_arrays(documents))}
        (store / RECEIPT).write_text(json.dumps(receipt))
    _consolidate(store, documents, {_SEAL: True, _CHECKSUM: _checksum(documents)})


def unseal(store: Path) -> None:
    """Consolidate a local store that has gained arrays for which dpdd cannot vouch."""
    _consolidate(store, _documents_of(*file_system_of(store)), {})


def consolidated_documents(text: bytes) -> Documents:
    """From the text of .zmetadata. Raises `ValueError` if they are not what was sealed."""
    consolidated = json.loads(text)
    documents = consolidated["metadata"]
    if _CHECKSUM in consolidated and consolidated[_CHECKSUM] != _checksum(documents):
        raise ValueError("the arrays' descriptions have changed")
    return documents


def read_receipt(fs: fsspec.AbstractFileSystem, root: str) -> dict[str, Any] | None:
    """None for a store that has no sound one."""
    try:
        receipt = json.loads(read_file(fs, f"{root}/{RECEIPT}") or "")
        return {"attributes": dict(receipt["attributes"]), "arrays": list(receipt["arrays"])}
    except (ValueError, LookupError, TypeError):
        return None


def promises_receipt(text: bytes) -> bool:
    """Whether a store with this .zmetadata was given a receipt."""
    consolidated = json.loads(text)
    return _CHECKSUM in consolidated and "init" in _arrays(consolidated["metadata"])


def array_names(store: Location) -> set[str]:
    """Of a store of format 2, whatever its consolidated metadata says."""
    fs, root = file_system_of(store)
    return {file.split("/")[-2] for file in fs.find(root, maxdepth=2) if file.endswith("/.zarray")}


def added_arrays(store: Location) -> set[str]:
    """Those that somebody has appended since dpdd wrote the store."""
    receipt = read_receipt(*file_system_of(store))
    return array_names(store) - set(receipt["arrays"]) if receipt else set()


def _consolidate(store: Path, documents: Documents, marks: dict[str, Any]) -> None:
    (store / METADATA).write_text(json.dumps({"metadata": documents, "zarr_consolidated_format": 1, **marks}))


def _checksum(documents: Documents) -> int:
    """Of what says how to read the chunks, where one bit can turn the byte order or move a date."""
    of_arrays = {key: document for key, document in documents.items() if "/" in key}
    return zlib.crc32(json.dumps(of_arrays, sort_keys=True).encode())


def _entries(fs: fsspec.AbstractFileSystem, root: str) -> list[str]:
    return sorted(entry.rstrip("/").rpartition("/")[2] for entry in fs.ls(root, detail=False))


def _documents_of(fs: fsspec.AbstractFileSystem, root: str) -> Documents:
    of_arrays = [f"{name}/{file}" for name in _entries(fs, root) for file in (".zarray", ".zattrs")]
    texts = {key: read_file(fs, f"{root}/{key}") for key in (".zattrs", ".zgroup", *of_arrays)}
    return {key: json.loads(text) for key, text in texts.items() if text is not None}


def _arrays(documents: Documents) -> dict[str, Any]:
    return {key.removesuffix("/.zarray"): each for key, each in documents.items() if key.endswith(".zarray")}


def _is_published(root: str) -> bool:
    return bool(STORE_NAME.fullmatch(root.rpartition("/")[2]))


def _of_consolidated(fs: fsspec.AbstractFileSystem, root: str, text: bytes) -> Metadata:
    documents = consolidated_documents(text)
    attributes, is_whole = dict(documents.get(".zattrs", {})), _SEAL in json.loads(text)
    if not is_whole:
        is_whole = _is_published(root) and is_whole_without_seal(attributes, _arrays(documents))
        if receipt := read_receipt(fs, root):
            attributes = receipt["attributes"] | attributes
    return _of_format_2(METADATA, documents, attributes, is_whole)


def _of_unconsolidated(fs: fsspec.AbstractFileSystem, root: str) -> Metadata | None:
    """A copy. A store that dpdd published, and that lacks .zmetadata, is unfinished or damaged."""
    documents, receipt = _documents_of(fs, root), read_receipt(fs, root)
    attributes = dict(documents.get(".zattrs", {}))
    if _is_published(root) and (receipt or has_no_receipt(attributes)):
        return None
    if receipt and (lost := set(receipt["arrays"]) - set(_arrays(documents))):
        raise damaged(root, f"{min(lost)}/.zarray is missing")
    return _of_format_2(".zgroup", documents, attributes, is_whole=receipt is not None)


def _of_format_2(file: str, documents: Documents, attributes: dict[str, Any], is_whole: bool) -> Metadata:
    codecs, labels = {}, set()
    for name, array in _arrays(documents).items():
        if array["compressor"]:
            codecs[name] = array["compressor"]["id"]
        if documents.get(f"{name}/.zattrs", {}).get("_ARRAY_DIMENSIONS") == [name] and array["shape"] > [1]:
            labels.add(name)
    return Metadata(file, attributes, codecs, labels, is_whole, is_consolidated=file == METADATA)


def _of_format_3(fs: fsspec.AbstractFileSystem, root: str, group: dict[str, Any]) -> Metadata:
    if consolidated := group.get("consolidated_metadata"):
        nodes = consolidated["metadata"]
    else:
        texts = {name: read_file(fs, f"{root}/{name}/{ZARR_3}") for name in _entries(fs, root)}
        nodes = {name: json.loads(text) for name, text in texts.items() if text is not None}
    arrays = {name: node for name, node in nodes.items() if "codecs" in node}
    codecs = {name: array["codecs"][-1]["name"] for name, array in arrays.items()}
    labels = {
        name
        for name, array in arrays.items()
        if array.get("dimension_names") == [name] and array["shape"] > [1]
    }
    return Metadata(ZARR_3, dict(group["attributes"]), codecs, labels, is_consolidated=bool(consolidated))
