"""Whether two forecasts belong to one series, so that one may follow, check or be scored with the other."""

from typing import Literal

import xarray as xr

from dpdd.earth.geography import same_centres
from dpdd.io.stores.upgrade import NAMED_BY_TITLE


def difference(one: xr.Dataset, other: xr.Dataset) -> Literal["product", "method", "grid"] | None:
    """The first of these in which they differ."""
    if not _same_product(one, other):
        return "product"
    if one.attrs.get("method") != other.attrs.get("method"):
        return "method"
    if not all(same_centres(one.get(axis, []), other.get(axis, [])) for axis in ("lat", "lon")):
        return "grid"
    return None


def is_comparable(one: xr.Dataset, other: xr.Dataset) -> bool:
    return difference(one, other) is None


def _same_product(one: xr.Dataset, other: xr.Dataset) -> bool:
    if one.attrs.get("product") == other.attrs.get("product"):
        return True
    is_renamed = (NAMED_BY_TITLE in one.attrs) != (NAMED_BY_TITLE in other.attrs)
    return is_renamed and "source" in one.attrs and one.attrs["source"] == other.attrs.get("source")
