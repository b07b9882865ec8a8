"""What the card of a target with its own observations adds."""

from typing import Any

import xarray as xr

from dpdd.report.page.briefing import Briefing


def is_station(target: xr.Dataset) -> bool:
    return "target_basis" in target.variables and target.target_basis.item() == "observations"


def station_payload(target: xr.Dataset, briefing: Briefing) -> dict[str, Any]:
    return {}
