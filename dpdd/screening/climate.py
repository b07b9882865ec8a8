"""Whether the record as a whole has a sea's temperatures and seasons."""

import numpy as np

from dpdd.earth.months import annual_cycle, calendar_month
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.options import option
from dpdd.screening.climatology import RunningClimatology
from dpdd.screening.geography import misplacement
from dpdd.screening.raw_record import RawRecord, median

# By latitude, bounds on a year's mean that are several degrees outside those of any sea, °C.
_COLDEST = (20, 30, 40, 48), (12, 8, 2, -2)
_WARMEST = (35, 50, 60, 75), (33, 28, 23, 18)

_WARMEST_MONTH = 7.5  # of the annual cycle in northern mid-latitudes, where January is 0


def check_climate(raw: RawRecord, climatology: RunningClimatology) -> None:
    mean = median(climatology.normal)
    sea, latitude = np.isfinite(mean), np.abs(raw.lat)
    if not sea.any():
        return
    months, typical = len(raw.maps), float(np.median(mean[sea]))

    def most(cells: np.ndarray, among: np.ndarray = sea) -> bool:
        return (cells & among).sum() > among.sum() / 2

    cold = mean < np.interp(latitude, *_COLDEST)
    too_cold = most(cold, sea & (latitude <= 20)) or (months >= 12 and most(cold))
    least_range = np.maximum(2 * np.sqrt(climatology.variance) - 0.3, 0.5 * (np.abs(mean) < 0.7))
    seasonless = months >= 60 and most(np.ptp(climatology.normal, axis=0) < least_range)
    if (too_cold or seasonless) and most(np.abs(mean) < 1.2):
        sign = "in warm seas" if too_cold else "and has no seasons"
        cause = f"is near 0 °C {sign}, so it holds anomalies. Add the climatology back"
    elif too_cold:
        cause = f"is typically {typical:.1f} °C, too cold for a sea there. Check the variable and its units"
    elif months >= 12 and most(mean > np.interp(latitude, *_WARMEST)):
        cause = (
            f"is typically {typical:.1f} °C, too warm for a sea there. It may be salinity: check the "
            f"variable. If it is in °F, give {option('sst_units', 'degF')}"
        )
    else:
        return
    packing = ", and check its scale_factor" if raw.field.coding.precision else ""
    raise InputError(f"{raw.field.label} {cause}{packing}.")


def check_place(raw: RawRecord, climatology: RunningClimatology) -> list[Finding]:
    grid = raw.field.grid
    if cause := misplacement(median(climatology.normal), grid.lat, grid.lon):
        return [raw.doubt("geography", cause, "Mend its coordinates")]
    return []


def check_dating(raw: RawRecord, climatology: RunningClimatology) -> list[Finding]:
    """Where the stamps leave doubt, the seasons may remove it, or raise it."""
    dating = raw.field.dating
    late, area = _lateness(raw, climatology)
    if area > 300 and abs(late) > 2.5:
        cause = f"its seasons are {abs(late):.0f} months off, as if in the other hemisphere"
        return [raw.doubt("seasons", cause, "Check its dates, and the order of its latitudes")]
    if dating.basis:
        return [
            Finding("stamps", f"The months are not those of the time stamps, but are set by {dating.basis}.")
        ]
    doubt = dating.doubt
    if area > 1500 and dating.assumed and late > 0.7:
        doubt = "they lie on the edges of months, and the seasons come a month late"
    elif area > 300 and abs(late) < 0.35:
        doubt = ""
    if not doubt:
        return []
    raise InputError(
        f"The time stamps of {raw.field.label} may be a month off: {doubt}. "
        f"Say which edge of its month a stamp marks with {option('stamps', 'start or end')}."
    )


def _lateness(raw: RawRecord, climatology: RunningClimatology) -> tuple[float, float]:
    """By how many months the seasons lag the ocean's, and over what area, where they keep good time."""
    rows = ((raw.lat >= 30) & (raw.lat <= 60) | (raw.lat <= -30) & (raw.lat >= -42))[:, 0]
    months = calendar_month(raw.months[0]) + np.arange(12)
    cosine, sine = (
        np.tensordot(annual_cycle(months), climatology.normal[:, rows], 1) * np.sign(raw.lat[rows]) / 6
    )
    areas = (np.hypot(cosine, sine) > 1) * raw.area[rows]
    peak = np.arctan2(*(np.nansum(each * areas) for each in (sine, cosine))) * 6 / np.pi
    return (peak - _WARMEST_MONTH + 6) % 12 - 6, areas.sum() if len(raw.maps) >= 60 else 0
