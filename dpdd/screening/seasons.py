"""Whether the record's dates are right, by the time of year at which its seas are warmest."""

from typing import NamedTuple

import numpy as np

from dpdd.earth.months import annual_cycle, calendar_month
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.options import option
from dpdd.screening.climatology import RunningClimatology
from dpdd.screening.raw_record import RawRecord

_WARMEST_MONTH = 7.5  # of the annual cycle in northern mid-latitudes, where January is 0
_FEWEST_MONTHS = 60
_SEA, _LARGE_SEA, _OCEAN = 100, 300, 4000  # square degrees
# By area, how many months early or late a real sea's seasons may be. No box of ERSST is as far off.
_AREAS, _LEEWAYS = np.log([30, 100, 300, 1500]), (1.2, 0.95, 0.65, 0.5)


class Timing(NamedTuple):
    """Of the seasons, in the seas where they keep good time."""

    late: float  # months
    area: float  # square degrees

    def could_be(self, shift: int = 0) -> bool:
        """Whether a real sea could have these seasons, if its dates were `shift` months later."""
        leeway = np.interp(np.log(max(self.area, 1)), _AREAS, _LEEWAYS)
        return not self.area or bool(abs(self.late + shift) < leeway)


def check_dating(raw: RawRecord, climatology: RunningClimatology) -> list[Finding]:
    """Where the stamps leave doubt, the seasons may remove it, or raise it."""
    dating, timing = raw.field.dating, _timing(raw, climatology)
    if abs(timing.late) > (2.5 if timing.area > _LARGE_SEA else 5):
        cause = f"its seasons are {abs(timing.late):.0f} months off, as if in the other hemisphere"
        return [raw.doubt("seasons", cause, "Check its dates, and the order of its latitudes")]
    if doubt := _doubt_of_stamps(raw, timing):
        raise InputError(
            f"The time stamps of {raw.field.label} may be a month off: {doubt}. "
            f"Say which edge of its month a stamp marks with {option('stamps', 'start or end')}."
        )
    findings = []
    if dating.basis:
        text = f"The months are not those of the time stamps, but are set by {dating.basis}."
        findings.append(Finding("stamps", text))
    if timing.area > _OCEAN and abs(timing.late) > 0.75 and not raw.options.stamps:
        months = "a month" if abs(timing.late) < 1.5 else "two months"
        cause = f"its seasons come {months} {'late' if timing.late > 0 else 'early'}"
        findings.append(raw.doubt("seasons", cause, "Check its dates"))
    return findings


def _doubt_of_stamps(raw: RawRecord, timing: Timing) -> str:
    dating = raw.field.dating
    is_other_possible = timing.could_be(dating.alternative)
    if timing.could_be():
        return dating.doubt if is_other_possible else ""
    if dating.assumed and not dating.doubt and timing.area > _SEA and is_other_possible:
        return "they lie on the edges of months, and the seasons come a month late"
    return dating.doubt


def _timing(raw: RawRecord, climatology: RunningClimatology) -> Timing:
    """Left out are the tropics, the polar seas, and Asia's, where the monsoon sets the seasons."""
    lat, east = raw.lat, raw.field.grid.lon % 360
    has_monsoon = (lat > 0) & (lat <= 30) & (east > 30) & (east < 125)
    keeps_time = (np.abs(lat) >= 20) & (np.abs(lat) <= 62) & ~has_monsoon
    months = calendar_month(raw.months[0]) + np.arange(12)
    cosine, sine = np.tensordot(annual_cycle(months), climatology.normal, 1) * np.sign(lat) / 6
    areas = (keeps_time & (np.hypot(cosine, sine) > 1)) * raw.area
    if len(raw.maps) < _FEWEST_MONTHS or not areas.any():
        return Timing(late=0, area=0)
    peak = np.arctan2(np.nansum(sine * areas), np.nansum(cosine * areas)) * 6 / np.pi
    return Timing(late=float((peak - _WARMEST_MONTH + 6) % 12 - 6), area=float(areas.sum()))
