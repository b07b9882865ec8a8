"""One forecast: indices and map agree, with and without what comes from outside the SST."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from observed import observed_indices

import dpdd
from dpdd.earth.geography import area_inside
from dpdd.sst.prepare.indices import BOXES

pytestmark = pytest.mark.slow

NORMAL = {"normal": "1975-2004"}
INDEX = {"variables": "index_mean,index_quantile", "leads": [3], "refit_months": 96, **NORMAL}


@pytest.fixture(scope="module")
def tropics(ocean):
    return ocean.sel(lat=slice(-32, 32))


@pytest.fixture(scope="module")
def nino34(tropics):
    normal = np.datetime64("1975-01"), np.datetime64("2004-12")
    return observed_indices(tropics, normal, normal[1]).sel(climate_index="nino34").to_series()


def oracle(nino34, name, noise, seed=0):
    """A model that knows the future but for some noise, and has a bias that follows the seasons."""
    random, bias = np.random.default_rng(seed), 3 + np.cos(nino34.index.month)
    values = {lead: nino34.shift(-lead) + bias + random.normal(0, noise, len(nino34)) for lead in range(1, 8)}
    table = pd.concat(values, names=["lead", "init"]).rename("nino34").reset_index()
    return table.assign(model=name)


def errors_of(hindcast, nino34, name="index_mean"):
    mean = hindcast[name].sel(climate_index="nino34", lead=3)
    return mean.values - nino34[mean.valid_time.values].values


def box_mean(field, box):
    rows, columns = area_inside(box, field.lat.values, field.lon.values)
    return field.weighted(xr.DataArray(np.outer(rows, columns), dims=("lat", "lon"))).mean(("lat", "lon"))


@pytest.mark.parametrize("case", ["coupled", "local", "guided"])
def test_each_index_is_its_definition_applied_to_the_map_and_the_members(tropics, nino34, case):
    options = {"guidance": oracle(nino34, "a", 0.1)} if case == "guided" else {"method": case}
    options |= {"init": "2015-06", "leads": "1-6", **NORMAL}
    forecast = dpdd.forecast(tropics, **options).isel(init=0)
    index = forecast.index_mean
    for field in forecast.anomaly_mean, forecast.sst_member.mean("member") - forecast.sst_normal:
        for name in "nino12", "nino3", "nino34", "nino4", "dmi":
            first, *second = (box_mean(field, box) for box in BOXES[name])
            np.testing.assert_allclose(first - sum(second), index.sel(climate_index=name), atol=0.01)
    months = np.append(
        forecast.observed_index.sel(lag=0, climate_index="nino34"), index.sel(climate_index="nino34")
    )
    oni = index.sel(climate_index="oni")
    np.testing.assert_allclose(np.convolve(months, np.ones(3) / 3, "valid"), oni[:-1], atol=1e-4)
    np.testing.assert_allclose(
        box_mean(forecast.season_mean - forecast.season_normal, BOXES["oni"][0]), oni, atol=0.04
    )
    alone = dpdd.forecast(tropics, **options | {"leads": [1, 6], "variables": "index_mean"})
    np.testing.assert_allclose(alone.index_mean[0], index.sel(lead=[1, 6]), atol=1e-3)


@pytest.fixture(scope="module")
def unaided(tropics, nino34):
    return errors_of(dpdd.hindcast(tropics, "2006-01", "2021-12", **INDEX), nino34).std()


def test_a_predictor_that_leads_helps_and_noise_does_not_harm(tropics, nino34, unaided):
    leading = nino34.diff(2).shift(-2)["1985":].drop(nino34["1999"].index)
    noise = pd.Series(np.random.default_rng(0).normal(size=len(nino34)), nino34.index)
    helped, harmed = (
        errors_of(dpdd.hindcast(tropics, "2006-01", "2021-12", predictors=each, **INDEX), nino34)
        for each in (leading, noise)
    )
    assert helped.std() < 0.95 * unaided and harmed.std() < 1.01 * unaided


def test_guidance_is_unbiased_weighed_by_its_past_and_calibrated(tropics, nino34, unaided):
    good, junes = oracle(nino34, "good", 0.4), oracle(nino34, "junes", 0.4, seed=1)
    junes = junes[(junes.init.dt.month == 6) & (junes.init >= "1996")]
    models = pd.concat(
        [good, junes, oracle(nino34, "poor", 5, seed=2), good[good.init > "2012"].assign(model="young")]
    )
    variables = {"variables": "index_mean,index_quantile,unguided_index_mean,guidance_weight"}
    hindcast = dpdd.hindcast(tropics, "2006-01", "2021-12", guidance=models, **INDEX | variables)
    errors = errors_of(hindcast, nino34)
    assert errors.std() < min(0.4, 0.85 * unaided) and abs(errors.mean()) < 0.1
    assert errors_of(hindcast, nino34, "unguided_index_mean").std() == pytest.approx(unaided, rel=1e-3)
    found = hindcast.sel(climate_index="nino34", lead=3)
    half_width = (found.index_quantile.sel(quantile_level=0.95) - found.index_mean).values
    assert 0.84 < np.mean(abs(errors) < half_width) < 0.96
    weight = found.guidance_weight.sel
    assert weight(guidance_model="poor").max() < 0.01 and weight(guidance_model="young").max() == 0
    assert ((weight(guidance_model="junes") > 0) == (found.init.dt.month == 6)).all()


def test_a_wild_value_or_a_model_that_has_ended_is_left_out_by_name(tropics, nino34, caplog):
    def forecast(*models):
        return dpdd.forecast(tropics, "2015-06", leads=3, variables="index_mean", guidance=pd.concat(models))

    good, wild = oracle(nino34, "good", 0.3), oracle(nino34, "wild", 0.3, seed=1)
    wild.loc[wild.init == "2015-06", "nino34"] += 9
    ended = wild[wild.init < "2011"].assign(model="ended")
    found = forecast(good, wild, ended)
    np.testing.assert_allclose(found.index_mean, forecast(good).index_mean, atol=1e-4)
    assert "from wild at init 2015-06" in caplog.text
    assert "from wild at init 2015-06" in found.input_findings
    assert found.guidance.endswith("ended (not used: no forecast from this init), good, wild")


def test_guidance_for_roni_is_in_its_units(tropics):
    normal = np.datetime64("1975-01"), np.datetime64("2004-12")
    roni = observed_indices(tropics, normal, np.datetime64("2015-06")).sel(climate_index="roni").to_series()
    table = pd.concat({lead: roni.shift(-lead) for lead in range(1, 6)}, names=["lead", "init"])
    table = table.rename("roni").reset_index()

    def corrected(guidance):
        found = dpdd.forecast(tropics, "2015-06", leads=3, variables="guidance_mean", guidance=guidance)
        return found.guidance_mean.sel(climate_index="roni").item()

    warmer = table.assign(roni=table.roni + (table.init == "2015-06"))
    assert corrected(warmer) - corrected(table) == pytest.approx(1, abs=0.01)


def test_nothing_after_an_init_reaches_it_through_predictors_or_guidance(tropics, nino34):
    def hindcast(change):
        series, models, sst = nino34.shift(-1).copy(), oracle(nino34, "a", 0.3), tropics.copy()
        series["2010-09":"2010-10"] = np.nan
        series["2010-11":] += change
        models.loc[models.init >= "2010-11", "nino34"] += change
        sst.loc["2010-11":] += change / 10
        options = {"leads": [1, 4], "variables": "sst_quantile,index_quantile,guidance_weight,guidance_mean"}
        return dpdd.hindcast(sst, "2010-08", "2010-11", predictors=series, guidance=models, **options)

    true, changed = hindcast(0), hindcast(3)
    xr.testing.assert_allclose(true.isel(init=slice(3)), changed.isel(init=slice(3)), atol=1e-4)
    assert abs(true.index_quantile - changed.index_quantile)[3].max() > 0.5


def test_the_store_says_what_became_of_each_predictor(tropics, nino34):
    given = {
        "whole": nino34[:"2022-03"],
        "twin": 2 * nino34,
        "short": nino34["2015":],
        "flat": 0 * nino34 + 1,
    }
    assert dpdd.forecast(
        tropics, leads=1, variables="index_mean", predictors=given
    ).predictors.splitlines() == [
        "whole: used from 1975-01 to 2022-03.",
        "twin: not used: it repeats whole.",
        "short: not used: it has 90 months to fit on, and needs 120.",
        "flat: not used: it only follows the seasons.",
    ]
