"""Find and open published stores, in a local folder or at an fsspec address."""

import itertools
import json
import logging
import math
import os
import re
from typing import Any

import fsspec
import xarray as xr

from dpdd.errors import DpddError, InputError
from dpdd.formats import check_version
from dpdd.io.publish.names import STORE_NAME

logger = logging.getLogger(__name__)

Location = str | os.PathLike[str]

LATEST = "latest.json"
METADATA = ".zmetadata"
"""Written last, so a store that has it was finished and checked."""

_ZARR_3 = "zarr.json"  # of a forecast that a user saved with xarray's defaults


def open_forecast(path: Location) -> xr.Dataset:
    """Open a forecast or hindcast lazily.

    `path` is a store, or a folder of forecasts, which gives the one that its `latest.json` names.
    It may be local or an address such as `s3://bucket/forecasts`.
    """
    return open_store(path, chunks={})


def open_store(path: Location, *, chunks: dict[str, int] | None = None) -> xr.Dataset:
    """`open_forecast`, by default without dask, which is quicker for reading piece by piece."""
    store = find_store(path)
    version = read_attributes(store).get("dpdd_format_version")
    if version is None:
        raise InputError(f"{store} is not a dpdd forecast. Give the path that `dpdd forecast` printed.")
    check_version("store", version, store)
    return xr.open_zarr(store, chunks=chunks, decode_timedelta=False)


def find_store(path: Location) -> str:
    """The address of the store that `path` stands for. A link such as `latest.zarr` is followed now."""
    fs, root = file_system_of(path)
    if fs.exists(f"{root}/{METADATA}") or fs.exists(f"{root}/{_ZARR_3}"):
        return address(fs, os.path.realpath(root) if is_local(fs) else root)
    if latest := read_latest(path):
        return latest
    if not fs.exists(root):
        raise InputError(f"{path} does not exist. Give the path that `dpdd forecast` printed.")
    stores = list_forecasts(path)
    cure = f"Name one store, such as {stores[-1]}." if stores else "Give the path that the run printed."
    raise InputError(f"{path} is neither a finished store nor a folder whose {LATEST} names one. {cure}")


def list_forecasts(folder: Location) -> list[str]:
    """The finished forecasts in a folder, by init; those of one init by their time of issue."""
    fs, root = file_system_of(folder)
    dated = []
    for name in store_names(fs, root):
        if name["kind"] == "forecast" and fs.exists(f"{root}/{name[0]}/{METADATA}"):
            store = address(fs, f"{root}/{name[0]}")
            try:
                dated.append((name["init"], str(read_attributes(store).get("date_issued")), store))
            except InputError as damage:
                logger.warning("%s", damage)
    return [store for *_, store in sorted(dated)]


def read_latest(folder: Location) -> str | None:
    """The address of the store that the folder's `latest.json` names, if both are there."""
    fs, root = file_system_of(folder)
    try:
        store = f"{root}/{json.loads(fs.cat_file(f'{root}/{LATEST}'))['store']}"
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    return address(fs, store) if fs.exists(f"{store}/{METADATA}") else None


def read_attributes(store: Location) -> dict[str, Any]:
    """A store's global attributes, without opening its arrays."""
    fs, root = file_system_of(store)
    try:
        if not fs.exists(f"{root}/{METADATA}"):
            return dict(json.loads(fs.cat_file(f"{root}/{_ZARR_3}"))["attributes"])
        return dict(json.loads(fs.cat_file(f"{root}/{METADATA}"))["metadata"].get(".zattrs", {}))
    except (ValueError, KeyError):
        raise InputError(f"{store} has damaged metadata. Delete it and make it again.") from None


def find_damage(store: Location) -> str | None:
    """Name a file that the store should have, and that is missing or empty."""
    fs, root = file_system_of(store)
    try:
        metadata = json.loads(fs.cat_file(f"{root}/{METADATA}"))["metadata"]
    except (FileNotFoundError, ValueError, KeyError):
        return f"{METADATA} is missing or damaged"
    present = {path for path, about in fs.find(root, detail=True).items() if about["size"]}
    expected = list(metadata)
    for key, array in metadata.items():
        if key.endswith(".zarray"):
            counts = (math.ceil(n / step) for n, step in zip(array["shape"], array["chunks"], strict=True))
            chunks = (".".join(map(str, index)) or "0" for index in itertools.product(*map(range, counts)))
            expected.extend(key.removesuffix(".zarray") + chunk for chunk in chunks)
    return next((f"{key} is missing or empty" for key in expected if f"{root}/{key}" not in present), None)


def store_names(fs: fsspec.AbstractFileSystem, root: str) -> list[re.Match[str]]:
    """The entries of a folder that are named like stores, finished or not."""
    entries = fs.ls(root, detail=False) if fs.isdir(root) else []
    return [name for entry in entries if (name := STORE_NAME.fullmatch(entry.rstrip("/").split("/")[-1]))]


def file_system_of(path: Location) -> tuple[fsspec.AbstractFileSystem, str]:
    """The file system of a path or address, and the absolute path within it."""
    text = os.fspath(path)
    try:
        if "://" not in text:
            fs = fsspec.filesystem("file")
            return fs, fs._strip_protocol(text)
        # Other runs write there too, so a cached listing would mislead.
        fs, root = fsspec.url_to_fs(text, **({"use_listings_cache": False} if text.startswith("s3") else {}))
    except ImportError as error:
        cure = "Install dpdd with its `s3` extra." if text.startswith("s3") else str(error)
        raise DpddError(f"A package is missing to reach {text}. {cure}") from None
    except ValueError:
        raise InputError(f"Cannot use the address {text}. Give a folder or s3://bucket/folder.") from None
    return fs, root.rstrip("/")


def address(fs: fsspec.AbstractFileSystem, path: str) -> str:
    """The inverse of `file_system_of`."""
    return path if is_local(fs) else fs.unstrip_protocol(path)


def is_local(fs: fsspec.AbstractFileSystem) -> bool:
    return "file" in fs.protocol
