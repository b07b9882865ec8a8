"""What other models said, how much it counted, and our forecast without it."""

import numpy as np

from dpdd.formats import QUANTILE_LEVELS
from dpdd.sst.models.paths import around
from dpdd.sst.variables.variable import DIFFERENCE, NUMBER, IndexForecast, variable

_BY_INDEX, _BY_MODEL = ("lead", "climate_index"), ("lead", "guidance_model", "climate_index")


@variable(
    "forecast mean of the index without guidance", DIFFERENCE, _BY_INDEX, of="indices", needs="guidance"
)
def unguided_index_mean(forecast: IndexForecast) -> np.ndarray:
    return forecast.of(forecast.ocean.unguided).point()


@variable(
    "forecast quantile of the index without guidance",
    DIFFERENCE,
    (*_BY_INDEX, "quantile_level"),
    of="indices",
    needs="guidance",
)
def unguided_index_quantile(forecast: IndexForecast) -> np.ndarray:
    return forecast.of(forecast.ocean.unguided)[..., None].quantile(QUANTILE_LEVELS)


@variable(
    "a model's forecast of the index, less its bias", DIFFERENCE, _BY_MODEL, of="indices", needs="guidance"
)
def guidance_mean(forecast: IndexForecast) -> np.ndarray:
    assert forecast.ocean.guided
    plan, corrected = forecast.plan, forecast.ocean.guided.corrected[:, :, forecast.number].copy()
    corrected[..., 0] = forecast.indices.sst[:, forecast.definition.init]
    months = (around(each, plan.leads) for each in corrected)
    return np.stack(
        [forecast.indices.point(each, plan.valid[forecast.number], forecast.definition) for each in months],
        axis=1,
    )


@variable(
    "a model's weight in the index's month; ours is 1 less their sum",
    NUMBER,
    _BY_MODEL,
    of="indices",
    needs="guidance",
)
def guidance_weight(forecast: IndexForecast) -> np.ndarray:
    assert forecast.ocean.guided
    return np.moveaxis(forecast.ocean.guided.weights[:, :, forecast.number][..., forecast.plan.leads], -1, 0)
