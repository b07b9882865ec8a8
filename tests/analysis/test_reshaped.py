"""Forecasts and masks that users have averaged, reordered or read from files."""

import numpy as np
import pytest
import xarray as xr

from dpdd.errors import InputError

BOX = (-10, 10, 180, 240)


@pytest.fixture(scope="module")
def pacific(ocean_forecast):
    return ocean_forecast.sel(lat=slice(-20, 20), lon=slice(170, 250)).compute()


@pytest.mark.parametrize(
    "combine",
    [
        lambda forecast: forecast.dpdd.region(BOX).mean("lead"),
        lambda forecast: forecast.dpdd.region(BOX).rolling(lead=3).mean().isel(lead=slice(2, None)),
        lambda forecast: forecast.dpdd.point(0, 200).mean("lead"),
        lambda forecast: forecast.dpdd.point(0, 200).mean("lead", keep_attrs=False),
        lambda forecast: forecast.sel(lon=slice(190, 230)).mean(("lat", "lon")),
    ],
)
def test_the_distribution_of_a_mean_comes_from_its_members(pacific, combine):
    mean = combine(pacific)
    expected = mean.sst_member.quantile(0.9, "member", method="weibull")
    assert (mean.sst_quantile.sel(quantile_level=0.9) - expected).mean() > 0.005  # the mean of quantiles
    np.testing.assert_allclose(mean.dpdd.quantile(0.9), expected, rtol=1e-6)
    np.testing.assert_allclose(mean.dpdd.probability_above(expected.drop_vars("quantile")), 0.1, atol=2e-3)
    variance = mean.dpdd.moment(2) - mean.dpdd.moment(1) ** 2
    np.testing.assert_allclose(variance, mean.sst_member.var("member", ddof=1), rtol=1e-3)


def test_a_mean_without_members_has_no_distribution(pacific):
    mean = pacific.drop_vars("sst_member").dpdd.point(0, 200).mean("lead")
    for ask in mean.dpdd.quantile, mean.dpdd.probability_above:
        with pytest.raises(InputError, match="needs the members"):
            ask(0.9)
    with pytest.raises(InputError, match="one cell and lead"):
        mean.dpdd.density()


@pytest.mark.parametrize("dim", ["anomaly", "quantile_level", "lead", "lag", "member", "lat", "lon"])
def test_the_order_of_an_axis_changes_no_answer(pacific, dim):
    turned = pacific.sortby(dim, ascending=False)
    for ask in (
        lambda forecast: forecast.dpdd.point(0, 200).dpdd.probability_above(27),
        lambda forecast: forecast.dpdd.point(0, 200).dpdd.quantile([0.003, 0.33]),
        lambda forecast: forecast.dpdd.region(BOX).season_quantile,
    ):
        xr.testing.assert_allclose(ask(turned).sortby("lead"), ask(pacific))


def test_a_region_keeps_the_units_of_its_leads(pacific):
    assert pacific.dpdd.region(BOX).lead.attrs == pacific.lead.attrs
    assert pacific.lead.units == "months"


def test_a_mask_may_have_axes_of_length_one(pacific):
    row = pacific.lat[2].item()
    mask = (pacific.lat == row) & (pacific.lon > 200)
    expected = pacific.dpdd.region(mask)
    for other in (
        mask.expand_dims(time=1, zlev=[0]),
        mask.values[None],
        mask.sel(lat=[row]),
        mask.sel(lat=row),
    ):
        xr.testing.assert_identical(pacific.dpdd.region(other), expected)
    with pytest.raises(InputError, match="dimensions lat and lon"):
        pacific.dpdd.region(mask.expand_dims(time=2))
