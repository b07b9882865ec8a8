"""Which forecast `latest.json` names."""

import json

import xarray as xr

from dpdd import defaults
from dpdd.io.publish.destinations import Destination
from dpdd.io.publish.stores import find_damage, open_store, read_latest


def move_latest(destination: Destination, name: str) -> str | None:
    """Point `latest` to the store `name`, or return the reason why it stays."""
    store = f"{destination.address}/{name}"
    new = open_store(store)
    reason = None

    def decide() -> str | None:
        nonlocal reason
        current = read_latest(destination.address)
        if current and current != store and find_damage(current):
            current = None
        reason = None if current == store else _objection(new, open_store(current) if current else None)
        if reason or current == store:
            return None
        return json.dumps({"store": name, "init": _init(new), "issued": new.date_issued}, indent=2) + "\n"

    destination.update_latest(decide)
    return reason


def _objection(new: xr.Dataset, current: xr.Dataset | None) -> str | None:
    if new.method != defaults.METHOD:
        return f"it takes only the default method, {defaults.METHOD}"
    if tuple(new.lead.values) != defaults.LEADS:
        return f"it takes only forecasts with leads {defaults.LEADS[0]} to {defaults.LEADS[-1]}"
    if current is None:
        return None
    if new.product != current.product:
        return f"it follows another product, {current.product}; give {new.product} a folder of its own"
    if not all(new.indexes[axis].equals(current.indexes[axis]) for axis in ("lat", "lon")):
        return "it follows another grid; give this grid a folder of its own"
    if _init(new) < _init(current):
        return f"it names a later init, {_init(current)}"
    if _init(new) == _init(current) and new.date_issued < current.date_issued:
        return f"it names a forecast from the same init that was issued later, at {current.date_issued}"
    return None


def _init(forecast: xr.Dataset) -> str:
    return str(forecast.init.values[0].astype("datetime64[M]"))
