"""The climate indices: their definitions, their forecasts, and the grids that hold them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from observed import observed_indices
from scipy.signal import lfilter

import dpdd
from dpdd.errors import InputError
from dpdd.io.netcdf.options import ReadOptions
from dpdd.screening.arrays import as_record
from dpdd.sst import pipeline
from dpdd.sst.models.indices import IndexModel
from dpdd.sst.prepare.indices import Indices
from dpdd.sst.prepare.plan import Plan

pytestmark = pytest.mark.slow

ALL = ["nino12", "nino3", "nino34", "nino4", "dmi", "oni", "roni"]
VARIABLES = ["index_mean", "index_quantile", "enso_probability", "enso_exceedance", "observed_index"]


def observed(record, first=1981, last=2010):
    period = np.datetime64(f"{first}-01"), np.datetime64(f"{last}-12")
    return observed_indices(record, period, record.time.values[-1].astype("datetime64[M]"))


def blank(ocean, lat, lon):
    """20 °C everywhere on the given grid, in the months of `ocean`."""
    values = np.full((len(ocean), len(lat), len(lon)), 20, np.float32)
    return xr.DataArray(values, {"time": ocean.time, "lat": lat, "lon": lon}, attrs=ocean.attrs)


def test_a_box_weighs_each_cell_by_its_area_inside(ocean):
    record = blank(ocean, np.arange(-4.0, 5, 2), np.arange(180.0, 251, 2))
    record.loc["2015-06-01", 0, 190] += 1  # half of this cell is in Niño-3.4, which is 25 cells wide
    share = 0.5 / 25 / np.cos(np.deg2rad(record.lat.values)).sum()
    around = observed(record).sel(time=slice("2015-04", "2015-08"))
    np.testing.assert_allclose(around.sel(climate_index="nino34"), [0, 0, share, 0, 0], atol=1e-9)
    np.testing.assert_allclose(around.sel(climate_index="oni") * 3, [0, share, share, share, 0], atol=1e-9)


def test_the_dipole_is_west_less_east(ocean):
    record = blank(ocean, np.arange(-12.0, 13, 4), np.arange(40.0, 121, 4))
    record.loc["2015-06-01", :, :80] += 1
    record.loc["2015-06-01", :, 84:] -= 2
    assert observed(record).sel(time="2015-06-01", climate_index="dmi") == pytest.approx(3)


def test_roni_has_the_variance_of_oni_and_ignores_a_uniform_warming(ocean):
    indices = observed(ocean)
    oni, roni = (indices.sel(climate_index=name) for name in ("oni", "roni"))
    assert float(roni.std()) == pytest.approx(float(oni.std()), rel=0.02)
    warmed = observed(ocean + (ocean.time.dt.year > 2020).astype(np.float32))
    assert xr.corr(warmed.sel(climate_index="roni"), roni) == pytest.approx(1)
    assert (warmed.sel(climate_index="oni") - oni)[-2] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("normal", [None, (1976, 1995)])
def test_a_store_observes_from_its_normal_and_knows_no_season_at_lag_0(ocean, normal):
    store = dpdd.forecast(ocean, "2015-03", variables="observed_index", normal=normal).isel(init=0)
    expected = observed(ocean.sel(time=slice("2015-03")), *normal or ())[:, -24:]
    np.testing.assert_allclose(store.observed_index.T, expected, atol=1e-6)
    assert store.lag.values.tolist() == list(range(-23, 1))
    missing = (store.lag == 0) & store.climate_index.isin(["oni", "roni"])
    assert (store.observed_index.isnull() == missing).all()


def test_probabilities_sum_to_1_and_agree_with_the_quantiles(ocean_forecast):
    store = ocean_forecast.isel(init=0)
    assert store.climate_index.values.tolist() == ALL
    assert (store.index_quantile.diff("quantile_level") > 0).all()
    odds, reached = store.enso_probability, store.enso_exceedance
    assert (odds >= 0).all()
    np.testing.assert_allclose(odds.sum("phase"), 1, atol=1e-6)
    np.testing.assert_allclose(odds.sel(phase="el_nino"), reached.sel(threshold=0.5), atol=1e-6)
    np.testing.assert_allclose(odds.sel(phase="la_nina"), 1 - reached.sel(threshold=-0.5), atol=1e-6)
    for name in ("oni", "roni"):
        quantiles = store.index_quantile.sel(climate_index=name)
        for row, odds_above in zip(quantiles.values, reached.sel(enso_index=name).values, strict=True):
            below = np.interp(store.threshold, row, store.quantile_level)
            np.testing.assert_allclose(1 - odds_above, below, atol=0.011)


def test_oni_is_the_season_of_nino34(ocean_forecast):
    mean = ocean_forecast.index_mean.isel(init=0)
    season = mean.sel(climate_index="nino34").rolling(lead=3, center=True).mean()
    np.testing.assert_allclose(mean.sel(climate_index="oni")[1:-1], season[1:-1], atol=0.05)


@pytest.mark.parametrize("method", ["coupled", "local"])
def test_nothing_after_an_init_reaches_its_indices(ocean, method):
    options = {"method": method, "variables": VARIABLES}
    wild = ocean.copy()
    wild.loc["2010-12":, :, 180:] += 5
    wild = as_record(wild, ReadOptions(accept_months="2010-12"))
    true, changed = (dpdd.hindcast(sst, "2010-09", "2010-12", **options) for sst in (ocean, wild))
    xr.testing.assert_allclose(true.isel(init=slice(3)), changed.isel(init=slice(3)), atol=1e-5)
    assert abs(true.index_mean - changed.index_mean)[3].max() > 1
    cut = dpdd.forecast(ocean.sel(time=slice("2010-09")), **options)
    xr.testing.assert_allclose(true.isel(init=[0]), cut, atol=1e-4)


def test_a_new_normal_shifts_the_forecast_by_the_difference_of_the_normals(ocean):
    old, new = (
        dpdd.forecast(ocean, normal=years, variables=VARIABLES).isel(init=0).drop_sel(climate_index="roni")
        for years in ((1981, 2010), (1991, 2020))
    )
    year_before = (old.observed_index - new.observed_index).sel(lag=slice(-11, -1))
    assert abs(year_before).max() > 0.02
    np.testing.assert_allclose((old.index_mean - new.index_mean)[:11], year_before, atol=1e-5)


def test_red_noise_gets_its_exact_mean_and_spread():
    memory, leads = 0.8, np.arange(1, 7)
    plan = Plan(np.datetime64("1920-01"), trained=1141, inits=np.arange(1140, 1200), leads=leads)
    centuries = lfilter([1], [1, -memory], np.random.default_rng(0).normal(0, 0.6, (10, 1, 1200)))
    oceans = [SimpleNamespace(plan=plan, warming=0, indices=Indices(["nino34"], sst)) for sst in centuries]
    fits = [IndexModel(ocean).predict(ocean.indices).month for ocean in oceans]
    exact = memory ** leads[:, None] * centuries[..., plan.inits]
    assert np.std(np.concatenate([fit.centre.T for fit in fits]) - exact) < 0.2
    spread = np.mean([fit.scale.T for fit in fits], axis=(0, 1, 3))
    np.testing.assert_allclose(spread, np.sqrt(1 - memory ** (2 * leads)), rtol=0.15)


def test_coupled_foresees_the_synthetic_el_nino_with_honest_intervals(ocean):
    store = dpdd.hindcast(
        ocean, "2005-01", "2021-12", leads=3, normal="1975-2004", variables=VARIABLES[:2], refit_months=72
    )
    truth = observed(ocean, 1975, 2004).sel(time=store.valid_time)
    oni = {"climate_index": "oni"}
    assert (store.index_mean - truth).sel(oni).std() < 0.8 * truth.sel(oni).std()
    low, high = (store.index_quantile.sel(quantile_level=level) for level in (0.05, 0.95))
    assert 0.85 < ((low < truth) & (truth < high)).mean() < 0.95


def test_a_sea_that_never_changes_is_certainly_neutral(ocean):
    store = dpdd.forecast(blank(ocean, ocean.lat, ocean.lon), variables=VARIABLES)
    np.testing.assert_allclose(store.index_quantile, 0, atol=0.01)
    np.testing.assert_allclose(store.enso_probability.sel(phase="neutral"), 1)


@pytest.mark.parametrize(
    ("lat", "lon", "expected"),
    [
        (np.arange(-20, 21, 2), np.arange(0, 360, 10), ALL),
        (np.arange(-82.5, 90, 15), np.arange(7.5, 360, 15), ALL),
        (np.arange(-4, 5, 2), np.arange(190, 241, 2), ["nino34", "oni"]),
        (np.arange(-20, 21, 4), np.arange(120, 291, 5), ["nino12", "nino3", "nino34", "nino4", "oni"]),
        (np.arange(-12, 13, 4), np.arange(-100, 121, 5), ["nino12", "dmi"]),
        (np.arange(-4, 5, 2), np.arange(200, 241, 2), []),
        (np.arange(0, 31, 2), np.arange(0, 360, 10), []),
        ([0], np.arange(0, 360, 10), []),
        ([-45, 45], [0, 90, 180, 270], []),
    ],
)
def test_a_grid_has_the_indices_whose_boxes_it_covers(ocean, lat, lon, expected):
    assert observed(blank(ocean, lat, lon)).climate_index.values.tolist() == expected


def test_a_masked_basin_has_no_index(ocean):
    pacific = ocean.where((ocean.lon > 140) & (ocean.lon < 290))
    assert set(ALL) - set(observed(pacific).climate_index.values) == {"dmi", "roni"}


def test_a_forecast_leaves_out_what_its_grid_does_not_cover(ocean):
    indian = dpdd.forecast(ocean.sel(lat=slice(-20, 20), lon=slice(40, 120)), leads=1)
    assert indian.climate_index.values.tolist() == ["dmi"]
    assert not {"enso_probability", "enso_exceedance", "enso_index"} & set(indian.variables)
    northern = ocean.sel(lat=slice(30, 50), lon=slice(150, 200))
    assert not {*VARIABLES, "climate_index"} & set(dpdd.forecast(northern, leads=1).variables)
    with pytest.raises(InputError, match="covers the box of no index"):
        dpdd.forecast(northern, variables="index_mean")


def test_a_hindcast_has_the_forecast_indices_by_default(ocean):
    store = dpdd.hindcast(ocean.sel(lat=slice(-10, 10), lon=slice(180, 250)), "2020-01", "2020-02", leads=1)
    assert set(VARIABLES) - set(store) == {"observed_index"}


def test_indices_alone_fit_no_gridpoint(ocean, ocean_forecast, monkeypatch):
    monkeypatch.delattr(pipeline, "fit_tile")
    store = dpdd.forecast(ocean, variables="enso_probability")
    assert list(store) == ["enso_probability"]
    xr.testing.assert_allclose(store.enso_probability, ocean_forecast.enso_probability)


@pytest.fixture(scope="module")
def tropics(real_data):
    return dpdd.open_sst(real_data / "ersst5").sel(lat=slice(-30, 30))


def cpc_table(real_data, name):
    table = pd.read_csv(real_data / "indices" / name, sep=r"\s+")
    return xr.DataArray(table.ANOM, {"time": pd.date_range("1950-01", periods=len(table), freq="MS")})


@pytest.mark.parametrize("first", range(1966, 2007, 10))
def test_oni_is_cpcs_on_its_base_period(real_data, tropics, first):
    """CPC gives each five years the thirty around their first."""
    ours = observed(tropics, first - 15, first + 14).sel(climate_index="oni")
    error = (ours - cpc_table(real_data, "oni.ascii.txt")).sel(time=slice(f"{first}-02", f"{first + 4}-11"))
    assert len(error) == 58
    assert abs(error).max() < 0.03


@pytest.mark.parametrize("init", ["2021-01", "2022-12"])
def test_the_observed_roni_is_cpcs(real_data, tropics, init):
    store = dpdd.forecast(tropics, init, leads=1, variables="observed_index").isel(init=0)
    months = pd.date_range(end=init, periods=24, freq="MS")
    error = (
        store.observed_index.sel(climate_index="roni")
        - cpc_table(real_data, "RONI.ascii.txt").reindex(time=months).values
    )
    assert error.count() == 23 and abs(error).max() < 0.05
