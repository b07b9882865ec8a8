"""Read a record from NetCDF files or a Zarr store."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from dpdd.compute import progress
from dpdd.compute.processes import map_in_processes
from dpdd.compute.scratch import Array, DiskArray, Scratch
from dpdd.earth.months import Month, column_of
from dpdd.errors import InputError
from dpdd.io.addresses import is_url, is_zarr, public_address
from dpdd.io.buckets import remote_store
from dpdd.io.netcdf.field import Contents, Field, find_field
from dpdd.io.netcdf.folder import Part, doubting_name, field_in, list_parts
from dpdd.io.netcdf.masks import Mask, find_mask
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.provenance import UNNAMED, Product, ersst_version
from dpdd.io.netcdf.record import make_room, read_into, read_month
from dpdd.io.netcdf.times import choose_months, default_start


def read_source(
    location: str, options: ReadOptions, start: Month | None, end: Month | None, scratch: Scratch
) -> tuple[Array, np.ndarray, Field, Mask]:
    """The maps at `location` in °C, (time, lat, lon), not yet screened; their months, field and mask."""
    if is_zarr(location):
        field = zarr_field(location, options)
        months = _choose(field.months, start, end, field.label)
        try:
            mask, values = find_mask(field, options.land_mask), make_room(field, months, scratch)
            read_into(values, months, field, mask)
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{field.label} is damaged or out of reach ({error}). Copy it again.") from None
    else:
        parts = list_parts(location, options, end)
        months = _choose(np.concatenate([part.months for part in parts]), start, end, location)
        values, field, mask = _read_parts(parts, months, options, scratch)
    return values, months, replace(field, label=public_address(location)), mask


def months_of(location: str, options: ReadOptions, start: Month | None, end: Month | None) -> np.ndarray:
    """The months that `read_source` would read, found without reading their values."""
    if is_zarr(location):
        held = zarr_field(location, options).months
    else:
        held = np.concatenate([part.months for part in list_parts(location, options, end)])
    return _choose(held, start, end, public_address(location))


def _choose(held: np.ndarray, start: Month | None, end: Month | None, label: str) -> np.ndarray:
    if start is None and held.size:
        start = default_start(held.max() if end is None else min(end, held.max()))
    return choose_months(held, start, end, label)


def zarr_field(location: str, options: ReadOptions) -> Field:
    label = public_address(location)
    try:
        # Over HTTP nothing can be listed, so the consolidated metadata is needed.
        store = xr.open_zarr(
            remote_store(location) if is_url(location) else location,
            chunks=None,
            decode_cf=False,
            create_default_indexes=False,  # which would read axes of any declared length
            consolidated=None if is_url(location) else False,
        )
    except Exception as error:  # each file system has errors of its own
        raise InputError(f"Cannot open {label} as a Zarr store ({error}). Check the address.") from None
    return find_field(Contents(store.variables, store.attrs), options, label)


def _read_parts(
    parts: list[Part], months: np.ndarray, options: ReadOptions, scratch: Scratch
) -> tuple[Array, Field, Mask]:
    """The values, the field that the others were found to match, and its mask."""

    def read(part: Part) -> tuple[Product, Month | None, np.ndarray | None]:
        """Its product, its unfinished month and its map. Other maps go straight to their places."""
        with field_in(part, options) as field:
            require_same_grid(field, model)
            if field.months.size > 1:
                read_into(values, months, field, mask)
            elif isinstance(values, DiskArray):  # sent back, large maps would queue up in memory
                values[column_of(field.months[0], months[0])] = read_month(field, mask)
            else:
                return field.product, field.dating.unfinished, read_month(field, mask)
            return field.product, field.dating.unfinished, None

    parts = [part for part in parts if ((part.months >= months[0]) & (part.months <= months[-1])).any()]
    first, *parts = sorted(parts, key=lambda part: part.months[0])
    with field_in(first, options) as field:
        model, mask = doubting_name(field, first), find_mask(field, options.land_mask)
        read_into(values := make_room(field, months, scratch), months, field, mask)

    # The members of a zip share one open file.
    stand_alone = all(part.months.size == 1 and isinstance(part.path, Path) for part in parts)
    with (
        map_in_processes(read, parts) if stand_alone else nullcontext(map(read, parts)) as results,
        progress.bar("Reading", 1 + len(parts)) as advance,
    ):
        advance()
        for part, (product, unfinished, month) in zip(parts, results, strict=True):
            require_same_product(part.label, product, model)
            if month is not None:
                values[column_of(part.months[0], months[0])] = month
            if model.product == UNNAMED:
                model = replace(model, label=part.label, product=product)
            # If the first file's bounds fall short too, it is only this product's way of writing them.
            if unfinished == months[-1] and model.dating.unfinished is None:
                model = replace(model, dating=model.dating._replace(unfinished=unfinished))
            advance()
    return values, model, mask


def require_same_grid(field: Field, model: Field) -> None:
    if not field.grid.matches(model.grid):
        raise InputError(
            f"{field.label} is on a grid of {field.grid}, but {model.label} on one of {model.grid}. "
            "Keep one record in a folder."
        )


def require_same_product(label: str, product: Product, model: Field) -> None:
    # Other products' titles may differ from file to file.
    kinds = {(ersst_version(each), each.synthetic) for each in (product, model.product) if each != UNNAMED}
    if len(kinds) > 1:
        raise InputError(
            f"{label} is {product.name}, but {model.label} is {model.product.name}. "
            "Products and versions are never mixed: replace the odd file."
        )
