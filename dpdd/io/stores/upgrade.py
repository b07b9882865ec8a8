"""All that is known of earlier formats of stores. Other code sees only today's.

Format 1 had two editions. The first has no attribute `roni_scaling`, and no seal.
"""

from collections.abc import Mapping
from typing import Any

import xarray as xr

RONI_BY_ONE_FACTOR = "one factor for the three-month mean"
"""The first edition's `roni_scaling`."""

NAMED_BY_TITLE = "product_named_by_title"
"""An attribute: the store names its product by the source's title alone, as later stores do not."""


def upgraded(forecast: xr.Dataset) -> xr.Dataset:
    """A forecast or hindcast of any format, as today's code expects it. No value changes."""
    if _is_first_edition(forecast.attrs):
        forecast = forecast.assign_attrs(roni_scaling=RONI_BY_ONE_FACTOR)
        if not str(forecast.attrs.get("product")).startswith("ERSST"):
            forecast.attrs[NAMED_BY_TITLE] = 1
    if "target_shape" in forecast.coords and "target_basis" not in forecast.coords:
        basis = xr.full_like(forecast.target_shape.variable.load(), "grid", object)
        basis.attrs = {"long_name": "what is forecast"}
        forecast = forecast.assign_coords(target_basis=basis)
    return forecast


def is_whole_without_seal(attributes: Mapping[str, Any], arrays: Mapping[str, Any]) -> bool:
    """Whether a store has every chunk though no seal says so. `arrays` are its `.zarray` documents.

    The first edition wrote them all. A copy that xarray saved need not have, and has dates of 64 bits.
    """
    return _is_first_edition(attributes) and arrays.get("init", {}).get("dtype") == "<i4"


def has_no_receipt(attributes: Mapping[str, Any]) -> bool:
    """Whether a store may lack a receipt though dpdd wrote it. One without attributes may."""
    return attributes.get("dpdd_format_version", 1) == 1


def _is_first_edition(attributes: Mapping[str, Any]) -> bool:
    return attributes.get("dpdd_format_version") == 1 and "roni_scaling" not in attributes
