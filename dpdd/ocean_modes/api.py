"""The Koopman modes of a record, from Python."""

from typing import Unpack

import numpy as np
import xarray as xr

from dpdd.earth.months import MonthLike, as_months
from dpdd.errors import InputError
from dpdd.io.netcdf.options import ReadKeywords, ReadOptions
from dpdd.ocean_modes.dataset import as_dataset
from dpdd.ocean_modes.field import anomalies, weighted_field
from dpdd.ocean_modes.patterns import regress
from dpdd.ocean_modes.trust import find_modes
from dpdd.screening.arrays import as_record
from dpdd.sst.prepare.ocean import survey
from dpdd.sst.prepare.plan import Plan

_FEWEST_YEARS = 20
_FEWEST_PAIRS = 120
_LEAST_COVERAGE = 0.5  # of a good month's; with less, a month is no observation


def modes(
    sst: xr.DataArray,
    init: MonthLike | None = None,
    **reading: Unpack[ReadKeywords],
) -> xr.Dataset:
    """The Koopman modes of `sst`, (time, lat, lon), that stand out from noise. There may be none.

    Less its seasons and its trend, SST is the sum over the modes of

        amplitude(lat, lon) · strength(time) · cos(angle(time) − phase(lat, lon)),

    and a remainder. `amplitude` is in °C, `phase` and `angle` in radians, and `strength` has a mean square
    of 1. Left to itself, a mode's angle turns once in `period` and its strength falls by e in `decay_time`,
    both in months. A mode that only decays has an infinite period.

    Modes count from 1, by the variance that they explain. `label` is "ENSO" for the one that is.
    docs/modes.md lists the measures of trust.
    `ds.dpdd.plot_spectrum()` and `ds.dpdd.plot_cycle(mode)` draw the result.

    `init` is the last month to use, by default the newest. `sst` is screened as by `forecast`, whose
    keywords these are.

    >>> found = dpdd.modes(sst)
    >>> enso = found.sel(mode=1)
    >>> print(enso.label.item(), f"turns in {enso.period.item() / 12:.1f} years")
    ENSO turns in 4.0 years
    >>> figure = found.dpdd.plot_spectrum()
    """
    options = ReadOptions.of(**reading)
    return modes_of(as_record(sst, options, end=init))


def modes_of(record: xr.DataArray) -> xr.Dataset:
    """`modes` of a screened record: found in the first pass's blocks, and then mapped tile by tile."""
    months, count = as_months(record.time), len(record)
    if count < 12 * _FEWEST_YEARS:
        raise InputError(
            f"Modes need {_FEWEST_YEARS} years of record, and {months[0]} to {months[-1]} is only "
            f"{count} months. Use a longer record."
        )
    ocean = survey(record, Plan(months[0], count, np.array([count - 1]), np.array([1])))
    assert ocean.sample is not None
    coverage = 1 - ocean.sample.gaps.mean(axis=0)
    observed = coverage >= _LEAST_COVERAGE * np.quantile(coverage, 0.9)
    if (pairs := np.sum(observed[:-1] & observed[1:])) < _FEWEST_PAIRS:
        raise InputError(
            f"Modes need {_FEWEST_PAIRS} pairs of consecutive months in which most of the sea was observed, "
            f"and {months[0]} to {months[-1]} has {pairs}. Use a longer or more complete record."
        )
    spectrum = find_modes(weighted_field(ocean.cells), observed)
    series = np.reshape([mode.series for mode in spectrum.modes], (-1, count)).astype(complex)
    nino34 = anomalies(ocean.indices.sst)[[name == "nino34" for name in ocean.indices.names]]
    return as_dataset(record, spectrum, regress(record, series, observed), observed, nino34)
