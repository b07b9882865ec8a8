"""Read a record from a folder of NetCDF files, one such file, or a Zarr store."""

from pathlib import Path

import numpy as np
import xarray as xr

from dpdd import progress
from dpdd.errors import InputError
from dpdd.io.addresses import is_url, is_zarr, public_address
from dpdd.io.read.field import Contents, Field, find_field
from dpdd.io.read.folder import Part, check_against_name, list_parts, whole_file
from dpdd.io.read.netcdf import open_netcdf
from dpdd.io.read.provenance import UNNAMED, ersst_version
from dpdd.io.read.record import checked, new_record, read_into
from dpdd.io.read.times import choose_months, default_start
from dpdd.io.scratch import Array, Scratch
from dpdd.months import Month


def read_record(
    location: str, name: str, variable: str | None, start: Month | None, end: Month | None, scratch: Scratch
) -> xr.DataArray:
    """The record at `location`, whose `source` attribute will be `name`."""
    if is_zarr(location):
        field = _zarr_field(location, variable)
        months = _choose(field.months, start, end, field.label)
        values = scratch.array((months.size, *field.grid.shape))
        try:
            read_into(values, months, field)
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{field.label} is damaged or out of reach ({error}). Copy it again.") from None
    else:
        parts = _parts(location, variable, end)
        months = _choose(np.concatenate([part.months for part in parts]), start, end, location)
        values, field = _read_parts(parts, months, variable, scratch)
    record = new_record(values, months, field.grid.lat, field.grid.lon, field.product, name)
    return checked(record, public_address(location), scratch, open_ended=end is None)


def months_of(location: str, variable: str | None, start: Month | None, end: Month | None) -> np.ndarray:
    """The months that `read_record` would read, found without reading their values."""
    if is_zarr(location):
        held = _zarr_field(location, variable).months
    else:
        held = np.concatenate([part.months for part in _parts(location, variable, end)])
    return _choose(held, start, end, public_address(location))


def _choose(held: np.ndarray, start: Month | None, end: Month | None, label: str) -> np.ndarray:
    if start is None and held.size:
        start = default_start(held.max() if end is None else min(end, held.max()))
    return choose_months(held, start, end, label)


def _parts(location: str, variable: str | None, end: Month | None) -> list[Part]:
    path = Path(location)
    return list_parts(path, variable, end) if path.is_dir() else [whole_file(path, variable)]


def _zarr_field(location: str, variable: str | None) -> Field:
    label = public_address(location)
    try:
        # Over HTTP nothing can be listed, so the consolidated metadata is needed.
        store = xr.open_zarr(
            location, chunks=None, decode_cf=False, consolidated=None if is_url(location) else False
        )
    except Exception as error:  # each file system has errors of its own
        cause = str(error).replace(location, label)
        raise InputError(f"Cannot open {label} as a Zarr store ({cause}). Check the address.") from None
    return find_field(Contents(store.variables, store.attrs), variable, label)


def _read_parts(
    parts: list[Part], months: np.ndarray, variable: str | None, scratch: Scratch
) -> tuple[Array, Field]:
    """The values, and the field that the others were found to match."""
    parts = [part for part in parts if ((part.months >= months[0]) & (part.months <= months[-1])).any()]
    model = None
    with progress.bar("Reading", len(parts)) as advance:
        for part in sorted(parts, key=lambda part: part.months[0]):
            with open_netcdf(part.path, part.label) as contents:
                field = find_field(contents, variable, part.label, part.months[0])
                check_against_name(field, part)
                if model is None:
                    model, values = field, scratch.array((months.size, *field.grid.shape))
                _require_same_record(field, model)
                read_into(values, months, field)
            if model.product == UNNAMED:
                model = field
            advance()
    return values, model or field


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
