"""What a source stands for."""

import glob
import os
import re
from pathlib import Path

from dpdd.errors import InputError
from dpdd.scrubbing import public_address

Source = str | os.PathLike[str] | None

_NOAA_FOLDERS = {
    "v5": "https://www.ncei.noaa.gov/pub/data/cmb/ersst/v5/netcdf/",
    "v6": "https://www.ncei.noaa.gov/data/sea-surface-temperature-extended-reconstructed/v6/access/",
}
_PSL_FILE = "https://downloads.psl.noaa.gov/Datasets/noaa.ersst.{}/sst.mnmean.nc"


def fallback_source(setting: str | None, version: str) -> str | None:
    """What stands in for the default source: by default, PSL's copy of the same record."""
    if setting is None:
        return _PSL_FILE.format(version)
    return None if setting.strip().lower() == "none" else setting


def parse_version(version: str | int) -> str:
    """An ERSST version, from "v6", "V6" or 6."""
    name = "v" + str(version).strip().lower().removeprefix("v")
    if name not in _NOAA_FOLDERS:
        raise InputError(
            f"{version!r} is not an ERSST version that dpdd fetches. Choose {' or '.join(_NOAA_FOLDERS)}."
        )
    return name


def is_url(source: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+]+://", source))


def is_zarr(location: str) -> bool:
    if is_url(location):
        return public_address(location).rstrip("/").endswith(".zarr")
    return any((Path(location) / marker).is_file() for marker in (".zgroup", "zarr.json"))


def resolve_source(source: Source, version: str) -> str:
    """The URL or path that `source` stands for."""
    if source is None:
        return _NOAA_FOLDERS[version]
    if not isinstance(source, str | os.PathLike) or not (text := os.fspath(source).strip()):
        raise InputError("The source must be a path or a URL. Leave it out to download from NOAA.")
    text = text.removeprefix("file://")
    if is_url(text) and not is_zarr(text) and not text.lower().startswith(("http://", "https://")):
        raise InputError(
            f"Cannot fetch {public_address(text)}. Give an http(s) address, or that of a .zarr store."
        )
    if is_url(text):
        return text
    path = Path(text).expanduser()
    if not os.access(path, os.R_OK) and not matching_files(str(path)):
        raise InputError(
            f"{path} does not exist, or cannot be read. Give a folder, a NetCDF file, a Zarr store or a URL."
        )
    return str(path)


def matching_files(pattern: str) -> list[Path]:
    """Those that a pattern such as sst/*.nc stands for."""
    found = glob.glob(pattern, recursive=True) if re.search(r"[*?[]", pattern) else []  # noqa: PTH207
    return sorted(path for path in map(Path, found) if path.is_file())


def is_downloaded(location: str) -> bool:
    return is_url(location) and not is_zarr(location)
