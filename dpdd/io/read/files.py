"""Read a record from NetCDF files or a Zarr store."""

from dataclasses import replace

import numpy as np
import xarray as xr

from dpdd import progress
from dpdd.errors import InputError
from dpdd.io.addresses import is_url, is_zarr, public_address
from dpdd.io.buckets import options_to_read
from dpdd.io.read.field import Contents, Field, find_field
from dpdd.io.read.folder import Part, check_against_name, doubting_name, list_parts
from dpdd.io.read.masks import Mask, find_mask
from dpdd.io.read.netcdf import open_netcdf
from dpdd.io.read.options import Options
from dpdd.io.read.provenance import UNNAMED, ersst_version
from dpdd.io.read.record import make_room, read_into, screened
from dpdd.io.read.screen.subject import Maps, Subject
from dpdd.io.read.times import choose_months, default_start
from dpdd.io.scratch import Array, Scratch
from dpdd.months import Month


def read_record(
    location: str,
    name: str,
    options: Options,
    span: tuple[Month | None, Month | None],
    scratch: Scratch,
    first_init: Month | None = None,
) -> xr.DataArray:
    """The screened record at `location`, whose `source` attribute will be `name`.

    `span` is its first and last month. `first_init` is the earliest that it will be forecast from.
    """
    start, end = span
    if is_zarr(location):
        field = _zarr_field(location, options)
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
    subject = Subject(Maps(values), months, replace(field, label=public_address(location)), mask, options)
    return screened(subject, name, open_ended=end is None, first_init=first_init)


def months_of(location: str, options: Options, start: Month | None, end: Month | None) -> np.ndarray:
    """The months that `read_record` would read, found without reading their values."""
    if is_zarr(location):
        held = _zarr_field(location, options).months
    else:
        held = np.concatenate([part.months for part in list_parts(location, options, end)])
    return _choose(held, start, end, public_address(location))


def _choose(held: np.ndarray, start: Month | None, end: Month | None, label: str) -> np.ndarray:
    if start is None and held.size:
        start = default_start(held.max() if end is None else min(end, held.max()))
    return choose_months(held, start, end, label)


def _zarr_field(location: str, options: Options) -> Field:
    label = public_address(location)
    try:
        # Over HTTP nothing can be listed, so the consolidated metadata is needed.
        store = xr.open_zarr(
            location,
            chunks=None,
            decode_cf=False,
            create_default_indexes=False,  # which would read axes of any declared length
            consolidated=None if is_url(location) else False,
            storage_options=options_to_read() if location.startswith("s3://") else None,
        )
    except Exception as error:  # each file system has errors of its own
        cause = str(error).replace(location, label)
        raise InputError(f"Cannot open {label} as a Zarr store ({cause}). Check the address.") from None
    return find_field(Contents(store.variables, store.attrs), options, label)


def _read_parts(
    parts: list[Part], months: np.ndarray, options: Options, scratch: Scratch
) -> tuple[Array, Field, Mask]:
    """The values, the field that the others were found to match, and its mask."""
    parts = [part for part in parts if ((part.months >= months[0]) & (part.months <= months[-1])).any()]
    model = None
    with progress.bar("Reading", len(parts)) as advance:
        for part in sorted(parts, key=lambda part: part.months[0]):
            with open_netcdf(part.path, part.label) as contents:
                field = find_field(contents, options, part.label, part.months[0])
                check_against_name(field, part)
                if model is None:
                    model, mask = doubting_name(field, part), find_mask(field, options.land_mask)
                    values = make_room(field, months, scratch)
                _require_same_record(field, model)
                read_into(values, months, field, mask)
            if model.product == UNNAMED:
                model = replace(model, label=field.label, product=field.product)
            advance()
    return values, model or field, mask


def _require_same_record(field: Field, model: Field) -> None:
    if not field.grid.matches(model.grid):
        raise InputError(
            f"{field.label} is on a grid of {field.grid}, but {model.label} on one of {model.grid}. "
            "Keep one record in a folder."
        )
    products = (field.product, model.product)
    # Other products' titles may differ from file to file.
    kinds = {(ersst_version(product), product.synthetic) for product in products if product != UNNAMED}
    if len(kinds) > 1:
        raise InputError(
            f"{field.label} is {products[0].name}, but {model.label} is {products[1].name}. "
            "Products and versions are never mixed: replace the odd file."
        )
