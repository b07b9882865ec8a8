"""Tell land from sea by a mask: one beside the SST, or the one that the user names."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from dpdd.earth.continents import land_and_sea
from dpdd.earth.geography import find_centres
from dpdd.errors import InputError
from dpdd.io.netcdf.axes import find_grid
from dpdd.io.netcdf.field import Field, about
from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.grid import Grid
from dpdd.io.netcdf.opening import open_netcdf
from dpdd.io.netcdf.options import LandMask, option
from dpdd.io.netcdf.provenance import plain
from dpdd.io.netcdf.values import unpack

_NAME = re.compile(
    r"((land|sea|ocean|ls|land_?sea|sst)_?)?mask|lsm|sftlf|sftof|land|land_?frac\w*", re.IGNORECASE
)
_STANDARD_NAME = re.compile(r"(sea|land)_(binary_mask|area_fraction)")


class Mask(NamedTuple):
    sea: np.ndarray | None = None  # (lat, lon), on the record's grid
    findings: tuple[Finding, ...] = ()


def find_mask(field: Field, given: LandMask | None) -> Mask:
    """`given` is VARIABLE, FILE or FILE#VARIABLE, each with =N if N marks the sea; an array; or "none"."""
    if given is None:
        return _own_mask(field)
    if isinstance(given, str) and given == "none":
        return Mask()
    with about("the land mask"):
        if isinstance(given, xr.DataArray):
            name = str(given.name or "mask")
            return _read({**given.coords.variables, name: given.variable}, name, field, None)
        marked = re.fullmatch(r"(.*)=(-?\d+)", text := os.fspath(given))
        text, sea_value = (marked[1], int(marked[2])) if marked else (text, None)
        if text in field.beside:
            return _read(field.beside, text, field, sea_value)
        file, _, name = (text, "", "") if Path(text).expanduser().is_file() else text.partition("#")
        if not (path := Path(file).expanduser()).is_file():
            raise InputError(f"{file!r} is neither a file nor a variable of {field.label}. Check the name.")
        with open_netcdf(path, path.name) as (variables, *_):
            maps = [
                key
                for key, each in variables.items()
                if len(each.dims) > 1 and not re.search("bnds|bounds", key)
            ]
            names = [name] if name else _named_as_masks(variables) or maps
            if len(names) != 1 or names[0] not in variables:
                raise InputError(
                    f"name one of the variables of {path.name} ({', '.join(maps)}), as in FILE#VARIABLE."
                )
            return _read(variables, names[0], field, sea_value)


def _own_mask(field: Field) -> Mask:
    for name in _named_as_masks(field.beside):
        mask = field.beside[name]
        if mask is field.variable or not set(field.dims[1:]) <= set(mask.dims):
            continue
        # Where the SST has its own gaps, a share of land or an unexplained mask may mean something else.
        if "binary" not in str(mask.attrs.get("standard_name")) and _gaps(field).any():
            continue
        try:
            return _read(field.beside, name, field, None)
        except InputError as error:
            cure = f"To go without a mask, give {option('land_mask', 'none')}."
            with about(f"the land mask of {field.label}"):
                raise InputError(f"{error} {cure}") from None
    return Mask()


def _named_as_masks(variables: Mapping[Any, Any]) -> list[str]:
    return [
        key
        for key, each in variables.items()
        if len(each.dims) > 1
        and (_NAME.fullmatch(str(key)) or _STANDARD_NAME.fullmatch(str(each.attrs.get("standard_name"))))
    ]


def _gaps(field: Field) -> np.ndarray:
    first = field.unpacked(slice(0, 1))[0][np.ix_(field.grid.rows, field.grid.columns)]
    return ~(np.abs(first) < 400)


def _read(variables: Mapping[Any, Any], name: str, field: Field, sea_value: int | None) -> Mask:
    mask = variables[name]
    dims, grid = find_grid(variables, mask)
    stored = np.asarray(mask[tuple(slice(None) if dim in dims else 0 for dim in mask.dims)])
    values = unpack(stored if mask.dims.index(dims[0]) < mask.dims.index(dims[1]) else stored.T, mask.attrs)
    values = values[np.ix_(grid.rows, grid.columns)]
    cells = np.ix_(*_matching(grid, field.grid))
    if sea_value is not None:
        sea = (values == sea_value)[cells]
    elif (sea := _flagged_sea(values, mask.attrs)) is not None:
        sea = sea[cells]
    else:
        known = np.isfinite(values)
        low, high = (values[known].min(), values[known].max()) if known.any() else (0, 0)
        if low == high and known.all():
            return Mask()  # a region with no land
        is_high = known if low == high else values > (low + high) / 2
        high_is_sea = _high_is_sea(is_high, grid, name, mask.attrs, is_high[cells][_gaps(field)])
        sea = ((is_high == high_is_sea) & (known | (low == high)))[cells]
    if not sea.any():
        raise InputError(f"{name!r} leaves no sea. Say which value marks it, as in {name}=1.")
    return Mask(sea, (Finding("mask", plain(f"{(~sea).sum():,} cells are land by the mask {name!r}.")),))


def _matching(mask: Grid, sst: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The mask's row and column for each of the SST's."""
    rows, columns = find_centres(sst.lat, mask.lat), find_centres(sst.lon, mask.lon)
    if min(rows.min(), columns.min()) < 0:
        raise InputError(f"its grid of {mask} does not hold the SST's, of {sst}. Regrid it.")
    return rows, columns


def _flagged_sea(values: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray | None:
    """By CF's flags, as GHRSST's files have them."""
    meanings = str(attrs.get("flag_meanings", "")).lower().split()
    flags = np.ravel(attrs.get("flag_masks", attrs.get("flag_values", [])))
    if "land" not in meanings or flags.size != len(meanings) or flags.dtype.kind not in "iuf":
        return None
    land = int(flags[meanings.index("land")])
    return (
        np.nan_to_num(values, nan=land).astype(int) & land == 0 if "flag_masks" in attrs else values != land
    )


def _high_is_sea(
    is_high: np.ndarray, grid: Grid, name: str, attrs: Mapping[str, Any], at_gaps: np.ndarray
) -> bool:
    """Masks of one name come both ways round, so a name is trusted least."""
    if standard := _STANDARD_NAME.fullmatch(str(attrs.get("standard_name"))):
        return standard[1] == "sea"
    inland, at_sea = land_and_sea(grid.lat, grid.lon)
    votes = np.append(is_high[at_sea], ~is_high[inland & at_sea.any()])  # all inland, it may be a lake
    for share in (np.mean(each) for each in (votes, ~at_gaps) if len(each)):
        if abs(share - 0.5) > 0.3:
            return bool(share > 0.5)
    if named := re.fullmatch(r"(sea_?mask|ocean_?mask|sftof)|lsm|sftlf|land|land_?frac\w*", name.lower()):
        return bool(named[1])
    raise InputError(
        f"{name!r} does not say which value is the sea. Give it, as in {option('land_mask', f'{name}=1')}."
    )
