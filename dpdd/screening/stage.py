"""The one stage that every record passes through.

It is causal. What holds for the whole record is decided by its opening 20 years, which every forecast sees,
and each later month by those before it. So a record that is screened whole and then cut at an init is the
same as one that was cut first.
"""

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.io.netcdf.findings import MOSTLY_MISSING, Finding, as_attributes
from dpdd.io.netcdf.options import option
from dpdd.io.netcdf.provenance import plain
from dpdd.io.netcdf.record import new_record
from dpdd.io.netcdf.times import list_months
from dpdd.screening.climate import check_climate, check_place
from dpdd.screening.climatology import RunningClimatology
from dpdd.screening.freezing import fill_missing_ice, lower_ice_level
from dpdd.screening.land import mask_land
from dpdd.screening.monthly import FEWEST_CELLS_TO_JUDGE, MonthlyScreen
from dpdd.screening.raw_record import OPENING, RawRecord
from dpdd.screening.seasons import check_dating

FOUND_ANEW = (MOSTLY_MISSING, "gaps", "accepted", "seasons", "geography")
"""The kinds of finding that a record still shows after screening. The others changed it."""

_DEEPEST_SURFACE = 15  # metres; ocean models' top levels lie above it


def screened(raw: RawRecord, source: str, *, open_ended: bool) -> xr.DataArray:
    """The record, with its findings. An open-ended one loses the empty months that pad its end."""
    size, findings = _screen(raw, open_ended)
    grid, product = raw.field.grid, raw.field.product
    record = new_record(raw.maps.values, raw.months, grid.lat, grid.lon, product, plain(source))
    record.attrs |= as_attributes(findings) | raw.options.portable(raw.field.beside).as_attributes()
    return record[:size]


def _screen(raw: RawRecord, open_ended: bool) -> tuple[int, list[Finding]]:
    """Mend the maps, or refuse them. Returns how many months count, and what was found."""
    findings = [*_meaning(raw), *_depth(raw), *raw.mask.findings]
    for mend in mask_land, lower_ice_level, fill_missing_ice:
        findings += mend(raw)
    size = _without_padding(raw, open_ended)
    if size < len(raw.maps):
        findings.append(
            Finding("padding", f"It has no values after {raw.months[size - 1]}, so it ends there.")
        )
    if size > 1 and _has_only_begun(raw, size - 1, open_ended):
        size -= 1
        findings.append(Finding("begun", f"{raw.months[size]} has only begun, and is left out."))
    climatology = RunningClimatology(raw)
    findings += check_place(raw, climatology)
    check_climate(raw, climatology)
    findings += check_dating(raw, climatology)
    return size, findings + MonthlyScreen(raw, climatology).run(size)


def _meaning(raw: RawRecord) -> list[Finding]:
    field = raw.field
    if not field.coding.nearly_sst:
        return []
    if not raw.options.variable:
        raise InputError(
            f"Cannot use {field.label}: {field.name!r} is {field.coding.nearly_sst}, not SST. Give another "
            f"source or, to forecast it all the same, {option('sst_variable', field.name)}."
        )
    return [Finding("variable", f"{field.name!r} is {field.coding.nearly_sst}, and is read as SST.")]


def _depth(raw: RawRecord) -> list[Finding]:
    if raw.field.depth > _DEEPEST_SURFACE:
        return [raw.doubt("depth", f"its one level is {raw.field.depth:g} m deep", "Give the surface")]
    return []


def _has_only_begun(raw: RawRecord, place: int, open_ended: bool) -> bool:
    """Such a month is refused if the record was asked to end with it."""
    month = raw.months[place]
    if month != raw.field.dating.unfinished or raw.accepts(place):
        return False
    if not open_ended:
        raise InputError(
            f"{month} of {raw.field.label} has only begun, as its time bounds show. End a month earlier, "
            f"or take it as whole with {option('accept_months', str(month))}."
        )
    return True


def _without_padding(raw: RawRecord, open_ended: bool) -> int:
    """How many months are left. Other empty months are refused."""
    maps, label = raw.maps, raw.field.label
    extremes = [
        (np.fmin.reduce(maps[each], None), np.fmax.reduce(maps[each], None)) for each in range(len(maps))
    ]
    coldest, warmest = np.transpose(extremes)
    blank = ~np.isfinite(coldest)
    if blank.all():
        raise InputError(f"{label} has no ocean: every value is missing. Check the variable and the region.")
    if blank[:OPENING].all():
        raise InputError(f"{label} has no values before {raw.months[blank.argmin()]}. Start it there.")
    if np.isfinite(maps[int(blank.argmin())]).sum() < FEWEST_CELLS_TO_JUDGE:
        return blank.size
    size = blank.size - int(blank[::-1].argmin()) if open_ended else blank.size
    empty = np.flatnonzero((blank | ((warmest == 0) & (coldest == 0)))[:size]).tolist()
    if refused := [raw.months[place] for place in empty if not raw.accepts(place)]:
        raise InputError(
            f"{label} has no values, or only zeros, for {list_months(refused)}. Download or write it again, "
            f"end the record earlier, or go on with {option('accept_months', str(refused[0]))}."
        )
    return size
