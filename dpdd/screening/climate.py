"""Whether the record as a whole has a sea's temperatures, and lies where it says."""

import numpy as np

from dpdd.errors import InputError
from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.options import option
from dpdd.screening.climatology import RunningClimatology
from dpdd.screening.geography import misplacement
from dpdd.screening.raw_record import RawRecord, median

# By latitude, bounds on a year's mean that are several degrees outside those of any sea, °C.
_COLDEST = (20, 30, 40, 48), (12, 8, 2, -2)
_WARMEST = (35, 50, 60, 75), (33, 28, 23, 18)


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
