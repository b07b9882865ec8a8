"""The indices' draws, and forecasts given a condition on the draws."""

import numpy as np
import pytest
import shapely
import xarray as xr

import dpdd
from dpdd.errors import InputError

TARGETS = {"box": shapely.box(-170, -5, -120, 5), "site": (-20, 212)}


@pytest.fixture(scope="module")
def forecast(basin):
    return dpdd.forecast(basin, targets=TARGETS, leads="1-6")


@pytest.fixture(scope="module")
def warm(forecast):
    oni = forecast.index_member.sel(climate_index="oni", lead=4)
    return oni > oni.quantile(0.7, "draw").drop_vars("quantile")


def test_an_indexs_draws_have_its_quantiles_and_go_with_its_box(forecast):
    draws = forecast.index_member.isel(init=0)
    found = draws.quantile([0.05, 0.95], "draw", method="hazen").transpose(..., "quantile")
    np.testing.assert_allclose(found, forecast.index_quantile[0].sel(quantile_level=[0.05, 0.95]), atol=2e-3)
    box = forecast.target_member.sel(target="box")
    assert xr.corr(draws.sel(climate_index=["nino34", "oni"]), box, "draw").min() > 0.8


def test_draws_are_never_paired_with_a_regions_members(forecast):
    both = forecast.dpdd.target("box").sst_member * forecast.dpdd.region((-5, 5, -170, -120)).sst_member
    assert (both.sizes["draw"], both.sizes["member"]) == (500, 50)


def test_statistics_are_those_of_the_kept_draws(forecast, warm):
    box = forecast.dpdd.target("box")
    found, kept = box.dpdd.given(warm), box.sst_member.isel(draw=warm.values[0])
    assert found.sizes["draw"] == 150
    assert (found.sst_mean > box.sst_mean).all()
    np.testing.assert_allclose(found.anomaly_mean, kept.mean("draw") - box.sst_normal, atol=1e-4)
    np.testing.assert_allclose(found.heatwave_probability, (kept > box.heatwave_threshold).mean("draw"))
    low = kept.quantile(0.05, "draw", method="weibull")
    np.testing.assert_allclose(found.sst_quantile.sel(quantile_level=0.05), low, atol=1e-4)
    season = kept.sel(lead=[2, 3, 4]).mean(["lead", "draw"])
    np.testing.assert_allclose(found.season_mean.sel(lead=3), season, atol=1e-4)
    assert "anomaly_part" not in found


def test_a_condition_that_always_holds_gives_the_forecast_back(forecast):
    found = forecast.dpdd.given(np.ones(500, bool))
    assert {"target_tercile_probability", "target_season_record_probability", "enso_exceedance"} < set(found)
    assert not {"sst_mean", "sst_normal", "index_part", "target_anomaly_part"} & set(found)
    for name, values in found.items():
        difference = abs(values - forecast[name])
        inner = difference.isel(quantile_level=slice(1, -1), missing_dims="ignore")
        assert not inner.max() > (0.12 if "season" in name else 0.02), name


def test_the_order_of_the_questions_makes_no_difference(forecast, warm):
    box, months = forecast.dpdd.target("box"), forecast.valid_time.values[0, [1, 4]]
    xr.testing.assert_allclose(forecast.dpdd.given(warm).dpdd.target("box"), box.dpdd.given(warm))
    for ask in (lambda ds: ds.dpdd.period(*months)), (lambda ds: ds.dpdd.accumulated_heat(20, *months)):
        xr.testing.assert_allclose(ask(box).dpdd.given(warm), ask(box.dpdd.given(warm)), rtol=0.01)
    early = warm.draw <= 300
    xr.testing.assert_allclose(box.dpdd.given(warm).dpdd.given(early), box.dpdd.given(warm & early))


def test_a_count_of_days_is_summed_up_again():
    counts = xr.DataArray(np.arange(100.0), dims="draw")
    stale = xr.DataArray([0.0], {"quantile_level": [0.5]})
    days = xr.Dataset({"days_member": counts, "days_mean": counts.mean(), "days_quantile": stale})
    found = days.dpdd.given(counts >= 50)
    assert (found.days_mean.item(), found.days_quantile.item()) == (74.5, 74)


def test_a_lazy_forecast_and_one_lead_of_it_serve_too(forecast, warm):
    whole = forecast.dpdd.given(warm)
    assert (whole.enso_probability.sel(phase="el_nino") >= forecast.enso_probability[..., 2] - 0.01).all()
    part = forecast.chunk().sel(lead=3).dpdd.given(warm).compute()
    xr.testing.assert_allclose(part, whole.sel(lead=3)[list(part)])


def test_what_cannot_be_answered_is_refused(forecast, warm):
    box, region = forecast.dpdd.target("box"), forecast.dpdd.region((-5, 5, -170, -120))
    for place, condition, words in [
        (box, warm.draw < 40, "39 of 500"),
        (box, forecast.index_member > 0.5, "along draw alone"),
        (box, warm.astype(float), "true or false"),
        (box, region.sst_member.sel(lead=3) > 0, "along member"),
        (box, warm.isel(draw=slice(100)), "lacks some"),
        (box, warm.assign_coords(init=warm.init.values + np.timedelta64(31, "D")), "another init"),
        (box.isel(init=[0, 0]), warm, "own draws"),
        (region, warm, "make the place a target"),
    ]:
        with pytest.raises(InputError, match=words):
            place.dpdd.given(condition)
