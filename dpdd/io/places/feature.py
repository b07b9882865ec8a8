"""A place as a file gives it."""

from typing import Any, NamedTuple


class Feature(NamedTuple):
    name: str
    geometry: Any  # shapely's, in degrees of longitude and latitude
    fields: dict[str, str]  # all else that the file says of it
