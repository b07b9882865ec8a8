"""Keep a forecast going when some of its stations fail it, and say which."""

from collections.abc import Sequence
from functools import cache

import xarray as xr

from dpdd.earth.months import MONTH, as_months
from dpdd.errors import InputError
from dpdd.io.places.targets import Target
from dpdd.io.tables.observations import Observations, plain_name
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.request import Request
from dpdd.sst.stations.records import stations_of
from dpdd.sst.targets.observed import monthly_series
from dpdd.sst.targets.weights import place_targets
from dpdd_flows.outcome import Concern

TOPIC = "observations"  # so that a run which only fetches the source closes no concern of theirs

_LATE_MONTHS = 1  # by which a record may lag the source's


def usable(
    observations: Sequence[Observations], targets: Sequence[Target], record: xr.DataArray
) -> tuple[Observations, ...]:
    """The same, but those that a request would refuse are emptied, and get the reason as their note."""
    months = as_months(record.time)

    @cache
    def sea() -> Cells:
        return monthly_series(targets, place_targets(targets, record, len(months)), record, len(months))

    def checked(each: Observations) -> Observations:
        try:
            for station in stations_of([each], [target.name for target in targets], months):
                if shortfall := station.shortfall(months[0], len(months) - 1):
                    raise InputError(shortfall)
                station.check_is_like(sea().sst[station.place], len(months) - 1)
        except InputError as error:
            return Observations(each.name, note=f"{error} Going on without it.")
        return each

    return tuple(map(checked, observations))


def station_concerns(request: Request) -> list[Concern]:
    """One for each station that could not be read, or whose record ends well before the init."""
    stations, concerns = {plain_name(each.name): each for each in request.stations}, []
    for each in request.observations:
        causes = [each.note] if each.note else []
        if station := stations.get(plain_name(each.name)):
            last = request.first_month + station.observed_by(len(station.sst))[-1] * MONTH
            if last < request.inits[-1] - _LATE_MONTHS * MONTH:
                causes.append(f"They end in {last}, so the ocean alone carries the forecast from there.")
        elif causes:
            causes.append("The open sea is forecast in their place.")
        if causes:
            whose = f"The observations of {each.name!r}" if each.name else "The observations"
            message = f"{whose} need attention. {' '.join(causes)} Check their file in DPDD_OBSERVATIONS."
            concerns.append(Concern("stale", message, key=whose, topic=TOPIC))
    return concerns
