"""Open stored scores, and carry a hindcast's skill into a forecast."""

import logging

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.io.store import Location, address, locate
from dpdd.scoring.matching import check_product, on_grid_of

logger = logging.getLogger(__name__)

SCORES_VERSION = 1
SCORES_NAME = "scores.zarr"


def open_scores(path: Location) -> xr.Dataset:
    """Open, lazily, the Zarr that `dpdd verify` wrote. `path` may also be the folder that holds it."""
    fs, root = locate(path)
    if fs.exists(f"{root}/{SCORES_NAME}"):
        root = f"{root}/{SCORES_NAME}"
    try:
        scores = xr.open_zarr(address(fs, root), chunks=None, decode_timedelta=False, consolidated=True)
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path} holds no scores. Give the path that `dpdd verify` printed.") from None
    return _checked(scores, str(path))


def with_skill(forecast: xr.Dataset, scores: Location | xr.Dataset) -> xr.Dataset:
    """The forecast with `skill` (init, lead, lat, lon): the CRPS skill over trend climatology in `scores`.

    It is the skill of the hindcasts that started within a month of the same time of year, as a fraction, and
    NaN at leads that were not scored. Its attributes give the hindcasts' period; `in_sample` is 1 if their
    observations reach past the forecast's init, so that the skill could not have been known then.
    """
    scores = _checked(scores, "The dataset") if isinstance(scores, xr.Dataset) else open_scores(scores)
    if "starting_season_skill" not in scores:
        raise InputError("The scores hold no CRPS. Verify a hindcast that has the variable sst_quantile.")
    check_product(forecast, scores.attrs["product"], "the scores are of")
    method, scored_method = forecast.attrs.get("method"), scores.attrs.get("method")
    if method and scored_method and method != scored_method:
        raise InputError(
            f"The forecast's method is {method}, but the scores are of {scored_method}. "
            "Verify a hindcast of the same method."
        )

    leads, inits = np.atleast_1d(forecast.lead), np.atleast_1d(forecast.init).astype("datetime64[M]")
    by_season = on_grid_of(forecast, scores.starting_season_skill, "the scores").reindex(lead=leads).values
    maps = by_season[inits.astype(int) % 12]
    first, last = scores.attrs["first_init"], scores.attrs["last_init"]
    if np.isnan(maps).all():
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
    skill = xr.Variable(("init", "lead", "lat", "lon"), maps, attrs, {"chunks": (1, *maps.shape[1:])})
    return forecast.assign(skill=skill.squeeze([dim for dim in ("init", "lead") if dim not in forecast.dims]))


def _checked(scores: xr.Dataset, name: str) -> xr.Dataset:
    found = scores.attrs.get("dpdd_scores_version")
    if found is None:
        raise InputError(
            f"{name} holds no scores. Run `dpdd verify` on a hindcast, and give the path it prints."
        )
    if found != SCORES_VERSION:
        raise InputError(
            f"{name} has scores format {found}, and this dpdd reads format {SCORES_VERSION}. Upgrade dpdd."
        )
    return scores
