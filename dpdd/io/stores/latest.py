"""Which forecast `latest.json` names. Unasked, it never moves to an earlier init, whatever is damaged."""

import json
import re

import xarray as xr

from dpdd import defaults
from dpdd.io.netcdf.findings import is_mostly_missing
from dpdd.io.stores.comparable import difference
from dpdd.io.stores.destinations import Destination
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.metadata import DamagedStoreError, read_metadata
from dpdd.io.stores.names import STORE_NAME
from dpdd.io.stores.opening import LATEST, is_users_latest, named_by_latest, open_store, store_names


def move_latest(
    destination: Destination, name: str, *, insist: bool = False, go_back: bool = False
) -> str | None:
    """Point `latest` to the store `name`, or return the reason why it stays.

    With `insist` it is also taken from a forecast of another normal, or of this init and issued later.
    With `go_back` it is taken from a later init too, and from an issue that has what this one lacks.
    """
    if is_users_latest(destination.address):
        return f"the {LATEST} here is not dpdd's; move it, or give the forecasts a folder of their own"
    new = open_store(f"{destination.address}/{name}")
    reason = None

    def decide() -> str | None:
        nonlocal reason
        named = named_by_latest(destination.address)
        reason = None
        if named == name:
            return None
        current, init = named, _named_init(named or "") or _recorded_init(destination)
        if not named or _opened(f"{destination.address}/{named}") is None:
            # The name may be wrong or old, so the folder has a say too.
            later = _later_forecast(destination, new)
            if later and (not named or _named_init(later) >= init):
                current, init = later, _named_init(later)
        reason = _unfit(new) or (
            current and _objection(new, f"{destination.address}/{current}", init, insist, go_back)
        )
        chosen = current if reason else name
        if not chosen or chosen == named:
            return None
        forecast = new if chosen == name else _opened(f"{destination.address}/{chosen}")
        issued = None if forecast is None else forecast.date_issued
        return json.dumps({"store": chosen, "init": _named_init(chosen), "issued": issued}, indent=2) + "\n"

    destination.update_latest(decide)
    return reason or None


def _later_forecast(destination: Destination, new: xr.Dataset) -> str | None:
    """What `latest.json` should have named, if that is later than `new`. One past reading counts too."""
    candidates = []
    for name in store_names(destination.fs, destination.root):
        if name["kind"] == "forecast" and name["init"] > _init(new):
            store = f"{destination.address}/{name[0]}"
            if (forecast := _opened(store)) is None:
                if destination.is_finished(name[0]):
                    candidates.append((True, name["init"], "", name[0]))
            elif not _unfit(forecast):
                is_alike = not (_other_series(new, forecast) or _other_normal(new, forecast))
                candidates.append((is_alike, name["init"], forecast.date_issued, name[0]))
    return max(candidates)[-1] if candidates else None


def _unfit(forecast: xr.Dataset) -> str | None:
    if forecast.method != defaults.METHOD:
        return f"it takes only the default method, {defaults.METHOD}"
    if tuple(forecast.lead.values) != defaults.LEADS:
        return f"it takes only forecasts with leads {defaults.LEADS[0]} to {defaults.LEADS[-1]}"
    if is_mostly_missing(forecast.attrs, _init(forecast)):
        return f"most of {_init(forecast)} is missing from the input"
    return None


def _objection(new: xr.Dataset, store: str, init: str, insist: bool, go_back: bool) -> str | None:
    """Why `new` may not take the place of `store`. `init` stands for one that cannot be opened."""
    current = _opened(store)
    if current is not None and (reason := _other_series(new, current)):
        return reason
    init = init if current is None else _init(current)
    if _init(new) < init and not go_back:
        if find_damage(store):
            return (
                f"it names a later init, {init}, whose store is damaged; run the forecast from {init} again"
            )
        return f"it names a later init, {init}; if that forecast is wrong, --take-latest moves it back"
    if current is not None and _init(new) == init and not go_back:
        lack = _lack(new, open_store(store))
        if lack and not find_damage(store):
            return (
                f"it names a forecast from the same init that has {lack}; --take-latest moves it all the same"
            )
    if insist or current is None:
        return None
    if _other_normal(new, current):
        return f"it has another normal, {_normal(current)}; --take-latest moves it all the same"
    if _init(new) == init and new.date_issued < current.date_issued and not find_damage(store):
        return f"it names a forecast from the same init that was issued later, at {current.date_issued}"
    return None


def _lack(new: xr.Dataset, current: xr.Dataset) -> str | None:
    """What makes `new` a poorer issue of the same forecast, if anything."""
    if "skill" in current and "skill" not in new:
        return "its skill marked"
    if "target" in current.dims and "target" not in new.dims:
        return "targets"
    if lost := _targets_on(current, "observations") & _targets_on(new, "grid"):
        return f"the observations of {min(lost)!r}"
    return None


def _targets_on(forecast: xr.Dataset, basis: str) -> set[str]:
    if "target" not in forecast.dims:
        return set()
    bases = forecast.coords.get("target_basis", xr.full_like(forecast.target, "grid", dtype=object))
    return set(map(str, forecast.target.values[bases.values == basis]))


def _other_series(new: xr.Dataset, current: xr.Dataset) -> str | None:
    match difference(new, current):
        case "product":
            return f"it follows another product, {current.product}; give {new.product} a folder of its own"
        case "grid":
            return "it follows another grid; give this grid a folder of its own"
    return None


def _other_normal(new: xr.Dataset, current: xr.Dataset) -> bool:
    """The default normal moves on by itself every ten years, and stays the same choice."""
    asked = [json.loads(each.attrs.get("settings", "{}")).get("normal") for each in (new, current)]
    return asked[0] != asked[1] and _normal(new) != _normal(current)


def _opened(store: str) -> xr.Dataset | None:
    """The coordinates and attributes, unless they are lost."""
    try:
        if not read_metadata(store):
            return None
        forecast = open_store(store)
        return forecast.drop_vars(list(forecast.data_vars)).load()
    except DamagedStoreError:
        return None


def _normal(forecast: xr.Dataset) -> str:
    return f"{forecast.normal_start.item()}–{forecast.normal_end.item()}"


def _init(forecast: xr.Dataset) -> str:
    return str(forecast.init.values[0].astype("datetime64[M]"))


def _named_init(store: str) -> str:
    name = STORE_NAME.fullmatch(store.rpartition("/")[2])
    return name["init"] if name else ""


def _recorded_init(destination: Destination) -> str:
    init = named_by_latest(destination.address, "init") or ""
    return init if re.fullmatch(r"\d{4}-\d\d", init) else ""
