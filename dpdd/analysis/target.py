"""A target's forecast, under the names that a region's has."""

import difflib
import unicodedata

import xarray as xr

from dpdd.errors import InputError
from dpdd.sst.variables.targets import CELL_NAMES


def target_forecast(forecast: xr.Dataset, name: str) -> xr.Dataset:
    """See `ds.dpdd.target`."""
    targets = all_targets(forecast)
    names = targets.region.values.tolist()
    found = [name] if name in names else [each for each in names if _plain(each) == _plain(name)]
    if len(found) != 1:
        by_plain = {_plain(each): each for each in names}
        near = [by_plain[each] for each in difflib.get_close_matches(_plain(name), by_plain, 5, 0)]
        raise InputError(f"There is no target {name!r}. The nearest names are {', '.join(map(repr, near))}.")
    return targets.isel(target=names.index(found[0]))


def all_targets(forecast: xr.Dataset) -> xr.Dataset:
    """Every target, along `target`."""
    if "target" not in forecast.coords:
        raise InputError("This dataset has no targets. Make the forecast with --targets FILE.")
    held = [str(name) for name in forecast if str(name).startswith("target_")]
    targets = forecast[held] if "target" in forecast.dims else forecast[held].expand_dims("target")
    names = {name: CELL_NAMES.get(name, name.removeprefix("target_")) for name in held}
    own_normal = [name for name in ("normal_start", "normal_end") if name in names.values()]
    targets = targets.drop_vars(own_normal, errors="ignore").rename(names).set_coords(own_normal)
    return targets.assign_coords(region=("target", targets.target.values.tolist()))


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
