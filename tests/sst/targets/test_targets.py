"""Targets' forecasts and scores, against their cells' and against sums done by hand."""

import dask
import distributed
import numpy as np
import pytest
import scoringrules
import shapely
import xarray as xr
from scipy.stats import spearmanr

import dpdd
from dpdd.compute import tiles
from dpdd.io.places.targets import read_targets
from dpdd.io.stores.publisher import Publisher
from dpdd.production.stores import make_store
from dpdd.report.verification.tables import long_table, markdown_table
from dpdd.report.verification.write import write_scores
from dpdd.screening.arrays import as_record
from dpdd.sst.request import Request
from dpdd.sst.settings import Settings

pytestmark = pytest.mark.slow

TARGETS = {
    "sea": shapely.box(200, -16, 240, 16),
    "half": shapely.box(200, -16, 224, 16),
    "=site|": (-20, 212),
}


@pytest.fixture(scope="module")
def forecast(basin):
    return dpdd.forecast(basin, targets=TARGETS)


@pytest.fixture(scope="module")
def hindcast(basin):
    options = {"leads": "1-4", "variables": "sst_quantile,index_quantile", "refit_months": 24}
    return dpdd.hindcast(basin, "2014-01", "2021-12", targets=TARGETS, **options)


@pytest.fixture(scope="module")
def scores(hindcast, basin):
    return dpdd.verify(hindcast, basin, baselines="trend")


def mean_over_sea(field):
    west, east = (field.lon - 4).clip(200, 240), (field.lon + 4).clip(200, 240)
    height = (field.lat + 4).clip(-16, 16) - (field.lat - 4).clip(-16, 16)
    return field.weighted((east - west) * height * np.cos(np.radians(field.lat))).mean(("lat", "lon"))


@pytest.mark.parametrize("name", ["sst_mean", "season_mean", "sst_normal", "observed_sst"])
def test_a_targets_mean_is_the_maps_mean_over_it(forecast, name):
    np.testing.assert_allclose(forecast.dpdd.target("sea")[name], mean_over_sea(forecast[name]), atol=5e-4)


def test_so_it_is_under_ice(ocean):
    polar = dpdd.forecast(ocean.sel(lat=slice(64, 90)), targets=shapely.box(-180, 72, 180, 90))
    cap = polar.sst_mean.sel(lat=slice(69, 90))
    assert (polar.target_freezing_probability > 0.1).any()
    weights = ((cap.lat + 4).clip(max=90) - (cap.lat - 4).clip(72)) * np.cos(np.radians(cap.lat))
    np.testing.assert_allclose(
        polar.target_mean[..., 0], cap.weighted(weights).mean(("lat", "lon")), atol=2e-3
    )
    assert polar.target_member.min() >= np.float32(-1.8)


def test_a_site_has_its_cells_forecast(forecast):
    site, cell = forecast.dpdd.target("=site|"), forecast.dpdd.point(-20, 212)
    shared = set(site) & set(cell) - {"sst_member"}
    assert {"sst_quantile", "season_tercile_probability", "heatwave_probability"} < shared
    for name in shared:
        np.testing.assert_allclose(site[name], cell[name], atol=1e-3, err_msg=name)


def test_trajectories_have_the_quantiles_and_hang_together(forecast):
    members = forecast.target_member.isel(init=0)
    found = members.quantile([0.05, 0.5, 0.95], "draw", method="hazen").transpose(..., "quantile")
    np.testing.assert_allclose(
        found, forecast.target_quantile[0].sel(quantile_level=[0.05, 0.5, 0.95]), atol=2e-3
    )
    sea, half = members.sel(target="sea"), members.sel(target="half")
    assert spearmanr(sea[2], half[2]).statistic > 0.8
    assert spearmanr(sea[2], sea[3]).statistic > 0.6 > spearmanr(sea[0], sea[11]).statistic


def test_a_record_is_of_the_months_up_to_the_init(hindcast, basin):
    series, sea = mean_over_sea(basin).sel(time=slice(None, "2015-06")), hindcast.dpdd.target("sea")
    first = sea.sel(init="2015-06-01", lead=1)
    assert first.sst_record.item() == pytest.approx(series[series.time.dt.month == 7].max().item(), abs=1e-4)
    counted = (sea.sst_member > sea.sst_record).mean("draw")
    np.testing.assert_allclose(sea.record_probability, counted, atol=0.002)


def test_later_months_and_other_targets_change_nothing(hindcast, basin):
    options = {"leads": "1-4", "targets": {"sea": TARGETS["sea"]}, "variables": "sst_mean"}
    cut = dpdd.hindcast(basin.sel(time=slice(None, "2014-03")), "2014-01", "2014-03", **options)
    for name, values in cut.drop_vars("sst_mean").items():
        difference = abs(values - hindcast[name]).fillna(0)
        assert difference.max() < (0.02 if name.endswith("_member") else 1e-3), name


def test_tiles_and_a_cluster_change_only_rounding(basin, forecast, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SHAPE", (3, 6))
    settings = Settings(variables="target_quantile,target_observed")
    request = Request(as_record(basin), settings, targets=read_targets(TARGETS))
    with dask.config.set(num_workers=3):
        found = [dpdd.forecast(basin, targets=TARGETS, variables=settings.variables)]
    with distributed.LocalCluster(n_workers=2, processes=False, dashboard_address=None) as cluster:
        for name in "in_reach", "out_of_reach":
            publisher = Publisher(str(tmp_path / name), scratch=tmp_path)
            store, _ = make_store(request, publisher, scheduler=cluster.scheduler_address)
            found.append(dpdd.open_forecast(publisher.address(store)))
            monkeypatch.setattr(tiles.os, "access", lambda *_: False)
    for each in found:
        for name in settings.variables:
            np.testing.assert_allclose(each[name], forecast[name], atol=1e-3)


def test_what_the_targets_are_names_the_store(basin, tmp_path):
    publisher, settings = (
        Publisher(str(tmp_path), scratch=tmp_path),
        Settings(leads=1, variables="target_mean"),
    )
    stores = [
        make_store(Request(as_record(basin), settings, targets=read_targets(targets)), publisher)
        for targets in ({"a": (0, 200)}, {"a": (0, 200)}, {"a": (0, 210)}, {"b": (0, 200)})
    ]
    assert [is_new for _, is_new in stores] == [True, False, True, True]


def test_scores_are_those_of_the_targets_own_series(hindcast, scores, basin):
    sea, series = hindcast.dpdd.target("sea"), mean_over_sea(basin)
    observed, own = series.sel(time=sea.valid_time), scores.sel(target="sea", model="forecast")
    np.testing.assert_allclose(
        own.target_rmse, ((sea.sst_mean - observed) ** 2).mean("init") ** 0.5, rtol=1e-3
    )
    crps = scoringrules.crps_ensemble(observed.values, sea.sst_member.values).mean(axis=0)
    np.testing.assert_allclose(own.target_crps, crps, rtol=0.02)

    low, high = sea.sst_member.mean("lead").quantile([0.05, 0.95], "draw", method="weibull")
    inside = ((low <= observed.mean("lead")) & (observed.mean("lead") <= high)).mean()
    assert own.target_period_coverage_90.sel(lead=4).item() == pytest.approx(inside.item(), abs=1e-6)
    assert 0.8 < inside < 0.98

    # A grid of one cell that holds the sea's series has the same baselines.
    alone = series.expand_dims(lat=[0.0], lon=[0.0]).transpose("time", ...).assign_attrs(basin.attrs)
    fake = sea[["sst_quantile"]].drop_vars("region").expand_dims(lat=[0.0], lon=[0.0])
    as_cell = dpdd.verify(fake.drop_vars(["target", "target_shape"]), alone, baselines="trend").sel(
        region="global"
    )
    for end in "", "_low", "_high":
        np.testing.assert_allclose(own[f"target_crps_skill{end}"], as_cell[f"crps_skill{end}"], atol=1e-3)


def test_the_odds_of_events_are_tabled_with_what_happened(hindcast, scores, basin):
    odds = (hindcast.target_member > hindcast.target_heatwave_threshold).any("lead").mean("draw")
    bins = scores.sel(model="forecast", lead=4, target_set="all")
    mean_odds = (bins.target_any_heatwave_bin_share * bins.target_any_heatwave_bin_probability).sum()
    assert mean_odds.item() == pytest.approx(odds.mean().item(), abs=1e-4)
    table = markdown_table(scores)
    assert "| \\=site\\| |" in table
    assert "| The warmest such season on record |" in table
    assert "'=site|" in set(long_table(scores).place)


def test_skill_goes_only_to_the_same_place(basin, scores, caplog):
    moved = dpdd.forecast(basin, leads=[1, 6], targets=TARGETS | {"half": (0, 200)})
    scored = dpdd.with_skill(moved, scores).isel(init=0)
    assert scored.target_skill.notnull().values.tolist() == [[True, False, True], [False] * 3]
    assert "such as 'half'" in caplog.text
    expected = scores.target_crps_skill_low.sel(target="sea", baseline="damped", lead=1)
    assert scored.dpdd.target("sea").skill_over_damped_low[0] == expected
    crps = scores.index_crps_by_month.sel(climate_index="nino34", lead=1, start_month=[5, 6, 7]).sum(
        "start_month"
    )
    expected = 1 - crps.sel(model="forecast") / crps.sel(model="trend")
    assert scored.index_skill.sel(climate_index="nino34", lead=1).item() == pytest.approx(
        expected.item(), abs=1e-6
    )


def test_forecasts_with_other_targets_are_verified_together(basin):
    options = {"leads": 1, "variables": "target_mean"}
    old = dpdd.forecast(basin, "2020-01", targets={"a": (0, 200), "b": (8, 200)}, **options)
    new = dpdd.forecast(basin, "2020-02", targets={"a": (-24, 240)}, **options)
    bias = dpdd.verify([old, new], basin).target_bias.sel(model="forecast", lead=1)
    error = new.target_mean.item() - basin.sel(time="2020-03-01").sel(lat=-24, lon=240)
    assert bias.target.values.tolist() == ["a", "b"]
    assert bias.sel(target="a").item() == pytest.approx(error.item(), abs=1e-5)
    xr.testing.assert_allclose(bias.sel(target="b"), dpdd.verify(old, basin).target_bias[0, 0, 1])


def test_one_target_or_an_export_is_verified_alike(hindcast, scores, basin, tmp_path):
    few = hindcast[["target_quantile"]]
    with xr.open_dataset(few.dpdd.to_netcdf(tmp_path / "few.nc"), decode_timedelta=False) as exported:
        for forecast in exported, few.sel(target="half"):
            found = dpdd.verify(forecast, basin).target_crps.sel(target="half")
            np.testing.assert_allclose(found, scores.target_crps.sel(target="half"), rtol=1e-5)


@pytest.mark.parametrize("kept", [TARGETS, {}])
def test_a_place_that_stored_scores_lack_is_published_with_unknown_skill(basin, scores, tmp_path, kept):
    write_scores(scores, tmp_path / "scores", figures=False)
    request = Request(as_record(basin), Settings(leads=1), targets=read_targets(kept | {"new": (8, 200)}))
    publisher = Publisher(str(tmp_path / "out"), scratch=tmp_path)
    store, _ = make_store(request, publisher, scores=str(tmp_path / "scores"))
    skill = dpdd.open_forecast(publisher.address(store)).target_skill
    assert skill.notnull().values.ravel().tolist() == [True] * len(kept) + [False]
