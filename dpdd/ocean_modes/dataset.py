"""The modes as a dataset: ordered, named, and each turned so that its cycle starts at a warm peak."""

from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from dpdd import formats
from dpdd.core.edmd import time_scales
from dpdd.earth.geography import cell_edges, place_name
from dpdd.earth.months import as_months
from dpdd.io.netcdf.findings import as_attributes, findings_of
from dpdd.ocean_modes.eigen import periods
from dpdd.ocean_modes.held_out import LEAD
from dpdd.ocean_modes.patterns import Patterns
from dpdd.ocean_modes.trust import Spectrum
from dpdd.scoring.bootstrap import CONFIDENCE
from dpdd.sst.variables.variable import DIFFERENCE, NUMBER

_ENSO_PERIODS = (18, 96)  # months
_LEAST_ENSO_CORRELATION = 0.6
_SMOOTHING = 5  # degrees
_MONTHS, _RADIANS = {"units": "months"}, {"units": "radian"}
_RANGE = f"end of the {CONFIDENCE:.0%} interval of the"

_ATTRIBUTES: dict[str, tuple[str, dict[str, Any]]] = {
    "period": ("period; infinite for a mode that only decays", _MONTHS),
    "period_low": (f"low {_RANGE} period", _MONTHS),
    "period_high": (f"high {_RANGE} period", _MONTHS),
    "decay_time": ("e-folding time", _MONTHS),
    "decay_time_low": (f"low {_RANGE} e-folding time", _MONTHS),
    "decay_time_high": (f"high {_RANGE} e-folding time", _MONTHS),
    "variance_share": ("share of the variance of the anomalies", NUMBER),
    "residual": (f"held-out RMS error of the mode's {LEAD}-month forecast, over that of no anomaly", NUMBER),
    "recurrence": ("share of the refits that find the mode again", NUMBER),
    "components": ("principal components in the fit that gave the mode", NUMBER),
    "nino34_correlation": ("correlation of Niño-3.4 with the mode's part in it", NUMBER),
    "centre_lat": ("latitude of the strongest broad patch", {"units": "degrees_north"}),
    "centre_lon": ("longitude of the strongest broad patch", {"units": "degrees_east"}),
    "amplitude": ("amplitude at a strength of 1", DIFFERENCE),
    "phase": ("angle at which the cell is warmest", _RADIANS),
    "strength": ("size of the mode, over its RMS size", NUMBER),
    "angle": ("place in the cycle; 0 is the warm peak, and it grows with time", _RADIANS),
    "current_strength": ("strength in the month `as_of`", NUMBER),
    "current_angle": ("angle in the month `as_of`", _RADIANS),
    "candidate_period": ("period of each eigenvalue that was considered", _MONTHS),
    "candidate_decay_time": ("e-folding time of each eigenvalue that was considered", _MONTHS),
    "background_decay_time": ("e-folding time of the red noise that a mode must beat", _MONTHS),
    "sea": ("whether the cell is sea", NUMBER),
}


def as_dataset(
    record: xr.DataArray, spectrum: Spectrum, patterns: Patterns, observed: np.ndarray, nino34: np.ndarray
) -> xr.Dataset:
    """`nino34` is its anomalies, (1, months), or (0, months) on a grid that does not cover it."""
    order = np.argsort(-patterns.shares)
    modes, maps = [spectrum.modes[row] for row in order], patterns.maps[order]
    factors = np.array([each.factor for each in modes], complex)
    series = np.reshape([each.series for each in modes], (-1, len(record))).astype(complex)
    period = periods(factors)

    centres = np.array([_centre(each, record) for each in maps], int)
    rows, columns = np.unravel_index(centres, record.shape[1:])
    lat, lon, peaks = (
        record.lat.values[rows],
        record.lon.values[columns],
        maps[range(len(maps)), rows, columns],
    )
    names = [
        f"{'oscillation' if np.isfinite(each) else 'decay'} at {place_name(*place)}"
        for each, *place in zip(period, lat, lon, strict=True)
    ]
    loads, correlation = _in_index(series[:, observed], nino34[:, observed])
    could_be = (correlation >= _LEAST_ENSO_CORRELATION) & (period.clip(*_ENSO_PERIODS) == period)
    if could_be.any():
        enso = np.where(could_be, correlation, 0).argmax()
        names[enso], peaks[enso] = "ENSO", loads[enso]
    turn = (peaks / np.abs(peaks)).conj()
    # Adding 0 clears the sign of a zero, which would make some of a real mode's angles −π.
    maps, series = maps * turn[:, None, None] + 0, np.where(observed, series * turn[:, None] + 0, np.nan)

    now = np.flatnonzero(observed)[-1]
    period_range, decay_range = (
        np.reshape([getattr(each, name) for each in modes], (-1, 2)).T
        for name in ("period_range", "decay_range")
    )
    by_mode = {
        "period": period,
        "period_low": period_range[0],
        "period_high": period_range[1],
        "decay_time": time_scales(factors),
        "decay_time_low": decay_range[0],
        "decay_time_high": decay_range[1],
        "variance_share": patterns.shares[order],
        "residual": np.array([each.residual for each in modes]),
        "recurrence": np.array([each.recurrence for each in modes]),
        "components": np.array([each.components for each in modes], np.int32),
        "nino34_correlation": correlation,
        "centre_lat": lat,
        "centre_lon": lon,
        "current_strength": np.abs(series[:, now]),
        "current_angle": np.angle(series[:, now]),
    }
    variables: dict[str, tuple[Any, Any]] = {
        **{name: ("mode", values) for name, values in by_mode.items()},
        "amplitude": (("mode", "lat", "lon"), np.abs(maps)),
        "phase": (("mode", "lat", "lon"), np.angle(maps)),
        "strength": (("mode", "time"), np.abs(series)),
        "angle": (("mode", "time"), np.angle(series)),
        "candidate_period": ("candidate", periods(spectrum.factors)),
        "candidate_decay_time": ("candidate", time_scales(spectrum.factors)),
        "background_decay_time": ((), time_scales(np.array(spectrum.background))),
        "sea": (("lat", "lon"), patterns.is_sea),
    }
    return xr.Dataset(
        {
            name: (*each, {"long_name": _ATTRIBUTES[name][0], **_ATTRIBUTES[name][1]})
            for name, each in variables.items()
        },
        {
            "mode": ("mode", np.arange(1, len(modes) + 1, dtype=np.int32), {"long_name": "mode", **NUMBER}),
            "label": ("mode", np.array(names, str), {"long_name": "ENSO, or the mode's kind and centre"}),
            "as_of": ((), record.time.values[now], {"long_name": "last observed month"}),
            **{dim: record[dim].variable for dim in record.dims},
        },
        _attributes(record),
    )


def _centre(pattern: np.ndarray, record: xr.DataArray) -> int:
    """The flat index of a cell that is strong among strong neighbours: a coastal speck is no centre."""
    size = np.nan_to_num(np.abs(pattern))
    steps = [np.abs(np.diff(cell_edges(record[dim].values))).mean() for dim in ("lat", "lon")]
    return int(np.argmax(size * gaussian_filter(size, _SMOOTHING / np.array(steps))))


def _in_index(series: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each mode alone: the index's complex load on it, and their correlation. NaN with no index."""
    loads, correlation = np.zeros(len(series), complex), np.full(len(series), np.nan)
    for row, each in enumerate(series if index.any() else []):
        parts = np.column_stack([each.real, each.imag])
        load = np.linalg.lstsq(parts, index[0])[0]
        loads[row], correlation[row] = complex(*load), np.linalg.norm(parts @ load) / np.linalg.norm(index)
    return loads, correlation


def _attributes(record: xr.DataArray) -> dict[str, Any]:
    months = as_months(record.time)
    return {
        "title": f"{'SYNTHETIC ' * record.attrs['synthetic']}dpdd Koopman modes of sea surface temperature",
        "summary": "SST less its seasons and trend is the sum of amplitude * strength * cos(angle - phase) "
        "over the modes, and a remainder.",
        "kind": "modes",
        "dpdd_format_version": formats.VERSIONS["modes"],
        "dpdd_version": version("dpdd"),
        "training_start": str(months[0]),
        "training_end": str(months[-1]),
        **{key: record.attrs[key] for key in ("product", "source", "citation", "synthetic")},
        **as_attributes(findings_of(record.attrs)),
    }
