"""What every published forecast must satisfy, on the synthetic ocean and on NOAA's."""

import numpy as np
import pytest
import xarray as xr

import dpdd
from dpdd.earth.ice import FREEZING
from dpdd.formats import BIN_WIDTH

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["coupled", "local", "real"])
def forecast(request):
    if request.param == "real":
        sst = dpdd.open_sst(request.getfixturevalue("real_data") / "ersst5")
        whole = dpdd.forecast(sst, init="2022-06")
        assert (whole.status > 0).sum() == 10_988
    elif request.param == "local":
        whole = dpdd.forecast(request.getfixturevalue("ocean"), method="local")
    else:
        whole = request.getfixturevalue("ocean_forecast")
    return whole.isel(init=0)


@pytest.fixture(scope="module")
def cells(forecast):
    """The ocean cells alone, along one dimension."""
    rows, columns = (xr.DataArray(index, dims="cell") for index in np.nonzero(forecast.status.values))
    return forecast.isel(lat=rows, lon=columns)


def probability_below(cells, sst):
    """Bounds on P(SST ≤ sst) from the binned density: without and with the bin that holds `sst`."""
    position = np.rint((sst - cells.sst_normal + 10) / BIN_WIDTH).astype(int).clip(0, 200)
    upper = (cells.density.cumsum("anomaly", skipna=False) * BIN_WIDTH).isel(anomaly=position)
    return upper - cells.density.isel(anomaly=position) * BIN_WIDTH - 1e-3, upper + 1e-3


def test_every_ocean_cell_has_all_twelve_leads_and_land_has_none(forecast):
    assert forecast.lead.values.tolist() == list(range(1, 13))
    for name, variable in forecast.data_vars.items():
        if "lat" in variable.dims and name not in ("status", "decay_time"):
            assert variable.dtype == np.float32
            assert not (variable.notnull() & (forecast.status == 0)).any(), name
            if name == "freezing_probability" or not name.endswith("_probability"):
                assert (np.isfinite(variable) | (forecast.status == 0)).all(), name


def test_densities_are_densities(cells):
    assert cells.density.min() >= 0
    np.testing.assert_allclose(cells.density.sum("anomaly") * BIN_WIDTH, 1, atol=1e-4)


def test_nothing_lies_below_freezing(cells):
    for name in ("sst_mean", "sst_quantile", "sst_member", "sst_trend", "season_quantile"):
        assert cells[name].min() >= FREEZING - 1e-6
    assert cells.density.where(cells.anomaly + cells.sst_normal < FREEZING - 0.051).max() == 0
    assert (cells.freezing_probability.where(cells.status == 2, 1) == 1).all()
    assert ((cells.freezing_probability > 0.6) & (cells.freezing_probability < 0.95)).any()


def test_densities_agree_with_the_moments(cells):
    mass = cells.density * BIN_WIDTH
    mean = xr.dot(mass, cells.anomaly)
    std = np.sqrt(xr.dot(mass, cells.anomaly**2) - mean**2 + 1e-4)
    inside = mass.isel(anomaly=[0, -1]).sum("anomaly") < 1e-4
    assert inside.mean() > 0.99
    assert abs(mean - cells.anomaly_mean).where(inside).max() <= BIN_WIDTH / 2 + 1e-3
    assert abs(std - cells.sst_std).where(inside).max() <= BIN_WIDTH / 2 + 1e-3
    smooth = inside & (cells.freezing_probability < 1e-4) & (cells.sst_std > 0.1)
    assert abs(mean - cells.anomaly_mean).where(smooth).max() < 1e-3


def test_densities_agree_with_the_quantiles(cells):
    assert cells.sst_quantile.diff("quantile_level").min() >= 0
    least, most = probability_below(cells, cells.sst_quantile)
    assert ((least <= cells.quantile_level) & (cells.quantile_level <= most)).mean() > 0.9999


def test_odds_sum_to_one_and_agree_with_the_densities(cells):
    for name in ("tercile_probability", "season_tercile_probability"):
        assert cells[name].min() >= 0
        assert abs(cells[name].sum("tercile", skipna=False) - 1).max() < 1e-5
    for below, threshold in [
        (cells.tercile_probability.sel(tercile="below"), cells.tercile_threshold.sel(tercile_edge="lower")),
        (
            1 - cells.tercile_probability.sel(tercile="above"),
            cells.tercile_threshold.sel(tercile_edge="upper"),
        ),
        (1 - cells.heatwave_probability, cells.heatwave_threshold),
        (1 - cells.detrended_heatwave_probability, cells.detrended_heatwave_threshold),
    ]:
        least, most = probability_below(cells, threshold)
        assert not ((below < least) | (below > most)).any()


def test_a_season_is_near_the_mean_of_its_months(cells):
    months = cells.sst_mean.rolling(lead=3, center=True).mean()
    assert abs(cells.season_mean - months).mean() < 0.03
    assert cells.season.values[[0, 1, 6]].tolist() == ["JJA 2022", "JAS 2022", "DJF 2023"]


def test_members_follow_each_distribution_and_move_together(forecast, cells):
    ordered = np.sort(cells.sst_member.values, axis=1)
    np.testing.assert_allclose(
        ordered[:, [2, 12, 47]], cells.sst_quantile.sel(quantile_level=[0.05, 0.25, 0.95]), atol=1e-4
    )
    members = forecast.sst_member.sel(lat=slice(-30, 30))
    assert xr.corr(members.sel(lead=5), members.sel(lead=6), "member").mean() > 0.5
    assert xr.corr(members.sel(lead=5), members.sel(lead=5).shift(lon=1), "member").mean() > 0.5
