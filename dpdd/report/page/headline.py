"""The news about ENSO, in one sentence that names its subject."""

from typing import NamedTuple

import xarray as xr

from dpdd.analysis.contents import PHASE_NAMES
from dpdd.earth.months import season_name

_GRADES = {0.9: "very likely", 2 / 3: "likely", 0.5: "favoured"}
_HORIZON = 6  # months past the coming season in which a new event is news


class Headline(NamedTuple):
    text: str
    phase: str  # with `lead`, the odds that the card puts first
    lead: int


def enso_headline(odds: xr.DataArray, lead: int, now: str | None) -> Headline:
    """`odds` are by lead and phase, `lead` is the coming season's, and `now` is the phase last observed."""
    coming = odds.sel(lead=lead)
    phase = str(coming.phase.values[coming.values.argmax()])
    grade = _grade(float(coming.max()))
    if grade is None:
        first = ""
    elif phase != "neutral":
        change = "" if now is None else " to continue" if now == phase else " to develop"
        first = f"{PHASE_NAMES[phase]} is {grade}{change}"
    elif now in (None, "neutral"):
        first = ""
    else:
        first = f"{PHASE_NAMES[now]} is {grade} to end"

    if event := _next_event(odds, lead, phase if grade else "neutral"):
        text = f"{first}, and {event.text}" if first else event.text
        is_under_way = grade and phase != "neutral"
        return Headline(text, phase, lead) if is_under_way else event._replace(text=text)
    if not grade:
        return Headline("No phase of ENSO is a clear favourite.", phase, lead)
    quiet = f"The tropical Pacific is {grade} to have neither El Niño nor La Niña"
    return Headline(f"{first or quiet}.", phase, lead)


def _next_event(odds: xr.DataArray, lead: int, coming: str) -> Headline | None:
    """The likeliest event other than the coming phase, in the first season that has its best grade."""
    later = odds.isel(lead=(odds.lead > lead) & (odds.lead <= lead + _HORIZON))
    events = later.drop_sel(phase=list({"neutral", coming}))
    if not events.size or not (grade := _grade(float(events.max()))):
        return None
    event = events.isel(phase=events.max("lead").values.argmax())
    season = event.isel(lead=[_grade(each) for each in event.values].index(grade))
    phase = str(event.phase.item())
    text = f"{PHASE_NAMES[phase]} is {grade} by {season_name(season.valid_time.values)}."
    return Headline(text, phase, int(season.lead))


def _grade(probability: float) -> str | None:
    return next((word for least, word in _GRADES.items() if probability >= least), None)
