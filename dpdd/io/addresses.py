"""Where NOAA's files are, and how to show an address."""

import re

from dpdd.errors import InputError

_NOAA_FOLDERS = {
    "v5": "https://www.ncei.noaa.gov/pub/data/cmb/ersst/v5/netcdf/",
    "v6": "https://www.ncei.noaa.gov/data/sea-surface-temperature-extended-reconstructed/v6/access/",
}


def parse_version(version: str | int) -> str:
    """An ERSST version, from "v6", "V6" or 6."""
    name = "v" + str(version).strip().lower().removeprefix("v")
    if name not in _NOAA_FOLDERS:
        raise InputError(
            f"{version!r} is not an ERSST version that dpdd fetches. Choose {' or '.join(_NOAA_FOLDERS)}."
        )
    return name


def noaa_folder(version: str) -> str:
    return _NOAA_FOLDERS[version]


def is_url(source: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+]+://", source))


def public_address(source: str) -> str:
    """The source without a URL's user, password and query, which may be secret."""
    if not is_url(source):
        return source
    return re.sub(r"[?#].*", "", re.sub(r"(?<=://)[^/]*@", "", source, count=1))
