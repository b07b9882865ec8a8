"""Find and open published stores, in a local folder or at an fsspec address."""

import json
import logging
import os
import re
from pathlib import Path

import fsspec
import xarray as xr

from dpdd.errors import InputError
from dpdd.formats import check_version
from dpdd.io.stores.integrity import find_damage, open_whole
from dpdd.io.stores.locations import Location, address, exists, file_system_of, is_local, read_file
from dpdd.io.stores.metadata import METADATA, DamagedStoreError, Metadata, damaged, read_metadata
from dpdd.io.stores.names import STORE_NAME
from dpdd.io.stores.upgrade import upgraded

logger = logging.getLogger(__name__)

LATEST = "latest.json"
LATEST_LINK = "latest.zarr"


def open_forecast(path: Location) -> xr.Dataset:
    """Open a forecast or hindcast lazily.

    `path` is a store, or a folder of forecasts, which gives the one that its `latest.json` names.
    It may be local or an address such as `s3://bucket/forecasts`. Reading a part that the store has lost
    raises `InputError`.

    >>> _ = ds[["sst_mean"]].to_zarr("june.zarr", zarr_format=2)
    >>> dpdd.open_forecast("june.zarr").attrs["training_end"]
    '2022-06'
    """
    return open_store(path, chunks={})


def open_store(path: Location, *, chunks: dict[str, int] | None = None) -> xr.Dataset:
    """`open_forecast`, by default without dask, which is quicker for reading piece by piece.

    It then reads all that lies between the entries of a list, so choose far-apart ones separately.
    """
    store, metadata = _find(path)
    version = metadata.attributes.get("dpdd_format_version")
    if version is None and STORE_NAME.fullmatch(store.rpartition("/")[2]):
        raise damaged(store, "it has lost its attributes, as when xarray appends to it")
    if version is None:
        raise InputError(f"{store} is not a dpdd forecast. Give the path that `dpdd forecast` printed.")
    check_version("store", version, store)
    return upgraded(open_whole(store, metadata, chunks))


def find_store(path: Location) -> str:
    """The address of the store that `path` stands for. A link such as `latest.zarr` is followed now."""
    return _find(path)[0]


def list_forecasts(folder: Location) -> list[str]:
    """The finished forecasts in a folder, by init; those of one init by their time of issue."""
    fs, root = file_system_of(folder)
    dated = []
    for name in store_names(fs, root):
        store = address(fs, f"{root}/{name[0]}")
        try:
            if name["kind"] == "forecast" and (metadata := read_metadata(store)):
                if "dpdd_format_version" not in metadata.attributes:
                    raise damaged(store, "it has lost its attributes")
                dated.append((name["init"], str(metadata.attributes.get("date_issued")), store))
        except DamagedStoreError as damage:
            logger.warning("%s", damage)
    return [store for *_, store in sorted(dated)]


def find_hindcast(folder: str, name: str) -> str:
    """The address of the hindcast of this name in `folder`, or of the one last made if it is "newest"."""
    fs, root = file_system_of(folder)
    issued = {}
    for each in store_names(fs, root):
        if each["kind"] == "hindcast" and (metadata := read_metadata(address(fs, f"{root}/{each[0]}"))):
            issued[each[0]] = str(metadata.attributes.get("date_issued"))
    newest = max(issued, key=issued.__getitem__, default=None)
    chosen = newest if name == "newest" else name.removesuffix(".zarr") + ".zarr"
    if chosen not in issued:
        cure = f"Choose from {', '.join(sorted(issued))}." if issued else "Run a hindcast first."
        raise InputError(f"There is no hindcast {name!r}. {cure}")
    return address(fs, f"{root}/{chosen}")


def named_by_latest(folder: Location, key: str = "store") -> str | None:
    """The name, or the init, in the folder's `latest.json`, if that can be read. The store may be gone."""
    fs, root = file_system_of(folder)
    try:
        name = json.loads(read_file(fs, f"{root}/{LATEST}") or "")[key]
    except (ValueError, LookupError, TypeError):
        return None
    return name if isinstance(name, str) and not is_users_latest(folder) else None


def is_users_latest(folder: Location) -> bool:
    """Whether the folder's `latest.json` is somebody else's file. One of ours may be torn or mistyped."""
    fs, root = file_system_of(folder)
    if is_local(fs) and Path(root, LATEST).is_symlink():
        return True
    text = (read_file(fs, f"{root}/{LATEST}") or b"").decode(errors="replace").strip("\0 \r\n")
    try:
        fields = json.loads(text)
    except ValueError:
        is_cut_short = '{"store":"forecast-'.startswith("".join(text.split())[:19])
        return not (is_cut_short or (is_local(fs) and is_our_link(Path(root, LATEST_LINK))))
    if not isinstance(fields, dict) or not fields:
        return fields not in ([], {})
    names_a_store = str(fields.get("store")).endswith(".zarr") and set(fields) <= {"store", "init", "issued"}
    return not (names_a_store or STORE_NAME.fullmatch(str(fields.get("store"))))


def is_our_link(path: Path) -> bool:
    """Whether it is a link to a store in its own folder."""
    return path.is_symlink() and bool(STORE_NAME.fullmatch(str(path.readlink())))


def read_latest(folder: Location) -> str | None:
    """The address of the store that the folder's `latest.json` names, if both are there."""
    fs, root = file_system_of(folder)
    name = named_by_latest(folder)
    return address(fs, f"{root}/{name}") if name and exists(fs, f"{root}/{name}/{METADATA}") else None


def store_names(fs: fsspec.AbstractFileSystem, root: str) -> list[re.Match[str]]:
    """The entries of a folder that are named like stores, finished or not."""
    try:
        entries = fs.ls(root, detail=False) if fs.isdir(root) else []
    except PermissionError:
        if is_local(fs):
            raise
        entries = []  # a public bucket need not let itself be listed
    return [name for entry in entries if (name := STORE_NAME.fullmatch(entry.rstrip("/").split("/")[-1]))]


def _find(path: Location) -> tuple[str, Metadata]:
    fs, root = file_system_of(path)
    store = address(fs, os.path.realpath(root) if is_local(fs) else root)
    if metadata := read_metadata(store):
        return store, metadata
    if name := named_by_latest(path):
        store = address(fs, f"{root}/{name}")
        if metadata := read_metadata(store):
            return store, metadata
        raise damaged(store, f"{LATEST} names it, but it is gone or has lost {METADATA}")
    if not exists(fs, root):
        cause = "does not exist" if is_local(fs) else "does not exist, or you may not read it"
        raise InputError(f"{path} {cause}. Give the path that `dpdd forecast` printed.")
    if STORE_NAME.fullmatch(store.rpartition("/")[2]):
        raise damaged(store, str(find_damage(store)))
    stores = list_forecasts(path)
    cure = f"Name one store, such as {stores[-1]}." if stores else "Give the path that the run printed."
    if exists(fs, f"{root}/{LATEST}") and not is_users_latest(path):
        raise DamagedStoreError(f"{LATEST} in {path} is damaged; the next forecast there mends it. {cure}")
    raise InputError(f"{path} is neither a finished store nor a folder whose {LATEST} names one. {cure}")
