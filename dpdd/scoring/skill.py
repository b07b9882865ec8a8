"""Open stored scores, and carry a hindcast's skill into a forecast."""

import logging
from typing import Any

import numpy as np
import xarray as xr

from dpdd.earth.months import as_months, calendar_month
from dpdd.errors import InputError
from dpdd.formats import check_version
from dpdd.io.stores.integrity import open_whole
from dpdd.io.stores.locations import Location, address, file_system_of
from dpdd.io.stores.metadata import METADATA, damaged, read_metadata
from dpdd.scoring.matching import check_product, on_grid_of
from dpdd.scoring.series_skill import series_skill

logger = logging.getLogger(__name__)

SCORES_NAME = "scores.zarr"


def open_scores(path: Location) -> xr.Dataset:
    """Open, lazily, the Zarr that `dpdd verify` wrote. `path` may also be the folder that holds it.

    >>> _ = scores.to_zarr("scores.zarr", zarr_format=2)
    >>> dpdd.open_scores("scores.zarr").attrs["first_init"]
    '2019-01'
    """
    fs, root = file_system_of(path)
    for store in (address(fs, each) for each in (f"{root}/{SCORES_NAME}", root)):
        if metadata := read_metadata(store):
            _check_version(metadata.attributes, str(path))
            return open_whole(store, metadata, None, may_change=True)
        if store.endswith(SCORES_NAME) and fs.isdir(store):
            raise damaged(store, f"{METADATA} is missing")
    raise InputError(f"{path} holds no scores. Give the path that `dpdd verify` printed.")


def with_skill(forecast: xr.Dataset, scores: Location | xr.Dataset) -> xr.Dataset:
    """The forecast with `skill` (init, lead, lat, lon): the CRPS skill over trend climatology in `scores`.

    It is the skill of the hindcasts that started within a month of the same time of year, as a fraction, and
    NaN at leads that were not scored. Its attributes give the hindcasts' period; `in_sample` is 1 if their
    observations reach past the forecast's init, so that the skill could not have been known then.
    Targets and indices get `target_skill`, `index_skill` and their like (docs/target-store.md).

    >>> scored = dpdd.with_skill(dpdd.forecast(sst, leads=[1, 2, 3]), scores)
    >>> print(scored.dpdd.point(0, -150).skill.values.round(1))  # lead 2 was not hindcast
    [[0.7 nan 0.5]]
    """
    if "region" in forecast.coords or not {"init", "lead", "lat", "lon"} <= set(forecast.coords):
        raise InputError("Skill is scored by cell, init and lead. Add it before taking a region or a mean.")
    skills = skill_of(forecast, scores)
    is_lazy = any(values.chunks for values in forecast.data_vars.values())
    for name, skill in skills.items():
        single = [dim for dim in skill.dims if dim not in forecast.dims]
        forecast = forecast.assign({name: (skill if is_lazy else skill.compute()).squeeze(single)})
    return forecast


def skill_of(forecast: xr.Dataset, scores: Location | xr.Dataset) -> dict[str, xr.Variable]:
    """The variables that `with_skill` adds, the map lazily. Unsuitable scores are refused."""
    scores = scores if isinstance(scores, xr.Dataset) else open_scores(scores)
    _check_version(scores.attrs, "The dataset")
    has_map = "starting_season_skill" in scores
    if not has_map and not ("target_crps" in scores and "target" in forecast.coords):
        raise InputError("The scores hold no CRPS. Verify a hindcast that has the variable sst_quantile.")
    check_product(forecast, scores.attrs["product"], "the scores are of")
    method, scored_method = forecast.attrs.get("method"), scores.attrs.get("method")
    if method and scored_method and method != scored_method:
        raise InputError(
            f"The forecast's method is {method}, but the scores are of {scored_method}. "
            "Verify a hindcast of the same method."
        )

    leads, inits = np.atleast_1d(forecast.lead), as_months(np.atleast_1d(forecast.init))

    def at_leads(by_season: xr.DataArray) -> Any:
        chosen = by_season.chunk(start_month=1).sel(start_month=calendar_month(inits) + 1).sortby("lead")
        chosen = chosen.sel(lead=leads, method="nearest").transpose("start_month", "lead", "lat", "lon")
        return chosen.where(np.isin(leads, by_season.lead)[:, None, None]).data

    maps = at_leads(on_grid_of(forecast, scores.starting_season_skill, "the scores")) if has_map else None
    first, last = scores.attrs["first_init"], scores.attrs["last_init"]
    # On the scores' whole grid, since a single cell may well have no skill.
    if has_map and all(np.isnan(each).all() for each in at_leads(scores.starting_season_skill)[:12]):
        raise InputError(
            f"The scores (inits {first} to {last}, leads {scores.lead.values.tolist()}) have none of this "
            "forecast's leads in its starting season. Verify a hindcast that has them."
        )
    in_sample = bool(np.datetime64(scores.attrs["last_observed"]) > inits.min())
    comment = f"From hindcasts with inits {first} to {last} that started in the same season."
    if in_sample:
        comment += (
            f" They are scored on months after {inits.min()}, so this skill was not known at that init."
        )
        logger.warning(
            "The skill is scored on months after the init, %s. It is marked in_sample.", inits.min()
        )
    attrs = {
        "long_name": "hindcast CRPS skill over trend climatology",
        "units": "1",
        "coverage_content_type": "qualityInformation",
        "hindcast_start": first,
        "hindcast_end": last,
        "hindcast_inits": scores.sizes["init"],
        "in_sample": int(in_sample),
        "comment": comment,
    }
    skills = series_skill(forecast, scores, attrs)
    if maps is not None:
        chunks = (1, len(leads), *map(min, maps.shape[2:], (90, 180)))
        skills["skill"] = xr.Variable(("init", "lead", "lat", "lon"), maps, attrs, {"chunks": chunks})
    return skills


def _check_version(attributes: dict, name: str) -> None:
    found = attributes.get("dpdd_scores_version")
    if found is None:
        raise InputError(
            f"{name} holds no scores. Run `dpdd verify` on a hindcast, and give the path it prints."
        )
    check_version("scores", found, name)
