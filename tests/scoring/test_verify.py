"""`verify` on a real hindcast of the synthetic ocean, against independent libraries."""

import importlib.resources

import numpy as np
import pytest
import scoringrules
import xarray as xr
import xskillscore
from observed import observed_indices

import dpdd
from dpdd.errors import InputError
from dpdd.report.verification.tables import markdown_table
from dpdd.scoring.regions import MEMBER_BOXES

pytestmark = pytest.mark.slow

CHEAP = {"baselines": "trend"}
BAND = {"lat": slice(-60, 60)}
EVERYTHING = ["init", "lat", "lon"]


@pytest.fixture(scope="module")
def pairs(hindcast, ocean):
    """Lead 3 beside its observations, over the inits whose whole season is observed."""
    forecast = hindcast.sel(lead=3, init=slice(None, "2022-02"), **BAND).astype(float, casting="unsafe")
    months = ocean.sel(BAND).astype(float)
    return forecast.assign(
        observed=months.sel(time=forecast.valid_time).drop_vars("time"),
        observed_season=months.rolling(time=3, center=True)
        .mean()
        .sel(time=forecast.valid_time)
        .drop_vars("time"),
        area=np.cos(np.radians(forecast.lat)) * xr.ones_like(forecast.sst_mean),
    )


@pytest.fixture(scope="module")
def ours(hindcast, ocean):
    """The scores of `pairs`."""
    scores = dpdd.verify(hindcast.sel(lead=3), ocean, end="2022-02", **CHEAP)
    return scores.sel(lead=3, model="forecast", region="60S-60N")


@pytest.fixture(scope="module")
def small(hindcast):
    return hindcast[["sst_mean", "sst_quantile"]].isel(init=slice(3))


def by_area(values, pairs):
    return float(values.weighted(pairs.area.fillna(0)).mean())


@pytest.mark.parametrize(
    ("name", "quantiles", "observed"),
    [("crps", "sst_quantile", "observed"), ("season_crps", "season_quantile", "observed_season")],
)
def test_crps_agrees_with_scoringrules(pairs, ours, name, quantiles, observed):
    inner = pairs[quantiles].sel(quantile_level=slice(0.05, 0.95)).transpose(..., "quantile_level")
    values = scoringrules.crps_quantile(pairs[observed].values, inner.values, inner.quantile_level.values)
    crps = pairs.observed.copy(data=values * 19 / 20)
    assert ours[name] == pytest.approx(by_area(crps, pairs), rel=1e-4)
    np.testing.assert_allclose(ours[f"{name}_map"].sel(BAND), crps.mean("init"), atol=1e-5)
    march = by_area(crps.where(crps.init.dt.month == 3), pairs)
    assert ours[f"{name}_by_month"].sel(start_month=3) == pytest.approx(march, rel=1e-4)


def test_errors_of_the_mean_agree_with_xskillscore(pairs, ours):
    options = {"dim": EVERYTHING, "weights": pairs.area, "skipna": True}
    values = pairs.sst_mean, pairs.observed
    anomalies = [field - pairs.sst_normal for field in values]
    expected = {
        "rmse": xskillscore.rmse(*values, **options),
        "bias": xskillscore.me(*values, **options),
        "anomaly_correlation": xskillscore.pearson_r(*anomalies, **options),
    }
    for name, value in expected.items():
        assert ours[name].item() == pytest.approx(value.item(), abs=2e-5)


@pytest.mark.parametrize(
    ("event", "observed"), [("tercile", "observed"), ("season_tercile", "observed_season")]
)
def test_rpss_agrees_with_xskillscore(pairs, ours, event, observed):
    odds = pairs[f"{event}_probability"].rename(tercile="category").drop_vars("category")
    edges = pairs[f"{event}_threshold"]
    (edge,) = set(edges.dims) - set(EVERYTHING)
    outcome = ((pairs[observed] > edges).sum(edge) == xr.DataArray([0, 1, 2], dims="category")).astype(float)
    own, normal = (
        by_area(
            xskillscore.rps(outcome, p, None, dim=[], input_distributions="p").where(
                odds.notnull().all("category")
            ),
            pairs,
        )
        for p in (odds, xr.full_like(odds, 1 / 3))
    )
    assert ours[f"{event}_rps_skill"].sel(baseline="normal") == pytest.approx(1 - own / normal, abs=1e-3)


@pytest.mark.parametrize("event", ["heatwave", "detrended_heatwave"])
def test_brier_skill_agrees_with_scoringrules(pairs, ours, event):
    odds = pairs[f"{event}_probability"]
    happened = (pairs.observed > pairs[f"{event}_threshold"]).values.astype(float)
    own, normal = (
        by_area(odds.copy(data=scoringrules.brier_score(happened, p.values)).where(odds.notnull()), pairs)
        for p in (odds.fillna(0), xr.full_like(odds, 0.1))
    )
    assert ours[f"{event}_brier_skill"].sel(baseline="normal") == pytest.approx(1 - own / normal, abs=1e-4)
    came = (ours[f"{event}_bin_share"] * ours[f"{event}_bin_frequency"]).sum()
    assert came == pytest.approx(by_area(odds.copy(data=happened).where(odds.notnull()), pairs), abs=1e-5)


def test_freezing_is_scored_in_the_seas_that_freeze(ocean):
    hindcast = dpdd.hindcast(ocean, "2019-01", "2019-12", leads=3, variables="freezing_probability")
    scores = dpdd.verify(hindcast, ocean).sel(region="global", lead=3, model="forecast")
    odds = hindcast.freezing_probability.isel(lead=0)
    frozen = ocean.sel(time=odds.valid_time) <= np.float32(-1.8)
    errors = ((odds - frozen) ** 2).where(ocean.min("time") <= -1.7)
    expected = errors.weighted(np.cos(np.radians(errors.lat))).mean().item()
    assert expected > 0 and scores.freezing_brier == pytest.approx(expected, rel=1e-4)


@pytest.fixture(scope="module")
def index_pairs(pairs, ocean):
    """The indices of `pairs`, whose normal period changes in December 2020, beside the observed ones."""

    def observed(years, inits):
        normal = np.datetime64(f"{years}-01"), np.datetime64(f"{years + 29}-12")
        return observed_indices(ocean, normal, normal[1]).sel(time=inits.valid_time).drop_vars("time")

    parts = [observed(years, inits) for years, inits in pairs[["valid_time"]].groupby(pairs.normal_start)]
    assert len(parts) == 2
    return pairs[["index_mean", "index_quantile", "enso_probability"]].assign(
        observed=xr.concat(parts, "init")
    )


def test_indices_are_judged_against_their_own_normal(index_pairs, ours):
    values = index_pairs.index_mean, index_pairs.observed
    np.testing.assert_allclose(ours.index_rmse, xskillscore.rmse(*values, dim="init"), atol=3e-3)
    low, high = (index_pairs.index_quantile.sel(quantile_level=level) for level in (0.05, 0.95))
    inside = (low <= index_pairs.observed) & (index_pairs.observed <= high)
    np.testing.assert_allclose(ours.index_coverage_90, inside.mean("init"), atol=1e-6)


def test_brier_scores_of_ensos_phases(index_pairs, ours):
    oni = index_pairs.observed.sel(climate_index="oni")
    for phase, happened in {"el_nino": oni >= 0.5, "neutral": abs(oni) < 0.5, "la_nina": oni <= -0.5}.items():
        odds = index_pairs.enso_probability.sel(enso_index="oni", phase=phase)
        expected = scoringrules.brier_score(happened.values.astype(float), odds.values).mean()
        assert ours[f"{phase}_brier"].sel(enso_index="oni").item() == pytest.approx(expected, abs=1e-5)


def test_one_index_is_scored_without_a_grid(hindcast, ocean, scores):
    alone = dpdd.verify(hindcast[["index_mean"]].sel(climate_index="oni"), ocean)
    oni = {"climate_index": "oni", "model": ["forecast", "damped"]}
    xr.testing.assert_allclose(alone.index_rmse.sel(oni), scores.index_rmse.sel(oni))
    assert all(markdown_table(alone).count(f"## Index {name}") == (name == "oni") for name in ("oni", "dmi"))


def test_odds_are_scored_without_their_thresholds_where_the_record_gives_them(
    hindcast, ocean, scores, caplog
):
    odds = hindcast[[name for name in hindcast if name.endswith(("tercile_probability", "wave_probability"))]]
    bare = dpdd.verify(odds, ocean, start="2020-11", end="2020-12")
    for name in "tercile_rps_by_init", "season_tercile_rps_by_init", "heatwave_brier_by_init":
        xr.testing.assert_allclose(bare[name], scores[name].sel(init=bare.init, model=bare.model))
    assert "detrended_heatwave_brier" not in bare
    assert "without detrended_heatwave_threshold" in caplog.text


def test_a_season_waits_for_its_last_month(hindcast, ocean):
    last = hindcast.isel(init=-1).sel(lead=1)
    early = dpdd.verify(last, ocean.sel(time=slice("2022-05")), **CHEAP)
    assert "crps" in early
    assert not {"season_crps", "enso_index"} & set(early.variables)
    assert "oni" not in early.climate_index


def test_coverage_counts_ice_free_cells(pairs, ours, ocean):
    quantile = pairs.sst_quantile.sel
    inside = (quantile(quantile_level=0.05) <= pairs.observed) & (
        pairs.observed <= quantile(quantile_level=0.95)
    )
    expected = by_area(inside.where(ocean.min("time").sel(BAND) > -1.3), pairs)
    assert ours.coverage_90 == pytest.approx(expected, abs=1e-5)


def test_skill_is_the_share_of_each_baselines_error_removed(scores):
    assert list(scores.baseline) == ["normal", "trend", "damped", "lim", "local"]
    main = scores.sel(region="60S-60N", lead=1)
    crps = main.crps.to_series()
    np.testing.assert_allclose(main.crps_skill, 1 - crps["forecast"] / crps[1:], atol=1e-6)
    assert crps["damped"] < crps["trend"] < crps["normal"]
    assert ((main.crps_skill_low < main.crps_skill) & (main.crps_skill < main.crps_skill_high)).all()


def test_the_local_baseline_is_the_local_method(ocean):
    local = dpdd.hindcast(ocean, "2020-01", "2020-03", method="local", leads=[2], variables=["sst_quantile"])
    skill = dpdd.verify(local, ocean, baselines="local").crps_skill
    np.testing.assert_allclose(skill.sel(baseline="local"), 0, atol=1e-6)


def test_baselines_do_not_follow_the_selection(hindcast, ocean, scores):
    part = hindcast[["sst_quantile"]].sel(lat=slice(-20, 20), lon=slice(180, 250))
    crps = dpdd.verify(part, ocean, start="2020-06", end="2020-09").crps_by_init.sel(region="nino34")
    xr.testing.assert_allclose(crps, scores.crps_by_init.sel(region="nino34", init=crps.init), rtol=1e-4)


def test_a_record_too_short_for_a_baseline_is_scored_without_it(small, ocean, caplog):
    assert "local" not in dpdd.verify(small, ocean.sel(time=slice("2010", None))).model
    assert "the baseline local, which needs 20 years" in caplog.text


def test_tiles_and_scratch_files_change_no_score(ocean, monkeypatch):
    names = "sst_mean,sst_quantile,sst_member,heatwave_probability"
    hindcast = dpdd.hindcast(ocean, "2020-11", "2021-02", leads=1, variables=names)
    whole = dpdd.verify(hindcast, ocean)
    monkeypatch.setattr("dpdd.compute.tiles.TILE_SHAPE", (6, 13))
    monkeypatch.setattr("dpdd.compute.scratch.MEMORY_BYTES", 0)
    names = [
        name for name in whole if not name.endswith(("skill_map", "correlation_map"))
    ]  # ratios of nearly 0
    xr.testing.assert_allclose(dpdd.verify(hindcast, ocean)[names], whole[names], rtol=1e-3, atol=1e-3)


def test_only_observed_leads_are_scored(scores):
    assert list(scores.init_count) == [30, 29]
    last = scores.sel(init="2022-04-01", model="forecast", region="global")
    assert list(last.crps_by_init.isnull()) == [False, True]
    assert scores.last_observed == "2022-06"


def test_a_range_of_inits_gets_the_scores_that_it_had_in_the_whole(hindcast, ocean, scores):
    part = dpdd.verify(hindcast[["sst_quantile"]], ocean, start="2021-01", end="2021-03", baselines=["lim"])
    assert (part.first_init, part.last_init) == ("2021-01", "2021-03")
    xr.testing.assert_allclose(part.crps_by_init, scores.crps_by_init.sel(init=part.init, model=part.model))
    assert "rmse" not in part


def test_members_are_judged_by_the_regional_forecast_that_users_get(ocean):
    members = dpdd.hindcast(ocean, "2020-01", "2020-12", leads=[1], variables=["sst_member"]).compute()
    coverage = dpdd.verify(members, ocean).member_coverage_90.sel(model="forecast", lead=1)
    for name in "warm_pool", "nino34", "arabian_sea":
        south, north, west, east = MEMBER_BOXES[name]
        low, high = (
            members.dpdd.region(MEMBER_BOXES[name])
            .sst_quantile.sel(lead=1, quantile_level=[0.05, 0.95])
            .values.T
        )
        box = ocean.sel(time=slice("2020-02", "2021-01"), lat=slice(south, north), lon=slice(west, east))
        observed = box.weighted(np.cos(np.radians(box.lat))).mean(["lat", "lon"]).values
        assert coverage.sel(box=name) == pytest.approx(np.mean((low <= observed) & (observed <= high)))


def test_a_region_across_greenwich_is_scored_against_a_global_source(small, ocean, scores):
    west = small.assign_coords(lon=(small.lon + 180) % 360 - 180).sortby("lon")
    regional = dpdd.verify(west.sel(lat=slice(-20, 20), lon=slice(-60, 15)), ocean, **CHEAP)
    assert "polar" not in regional.region
    whole = scores.crps_by_init.sel(init=regional.init, model=regional.model, region="tropical_atlantic")
    xr.testing.assert_allclose(regional.crps_by_init.sel(region="tropical_atlantic"), whole)


def test_missing_observations_are_left_out(small, ocean):
    gappy = ocean.copy()
    gappy.loc[{"time": "2020-01-01", "lat": slice(-6, 6), "lon": slice(188, 242)}] = np.nan
    nino34 = dpdd.verify(small, gappy, **CHEAP).sel(region="nino34", lead=1, model="forecast")
    assert list(nino34.crps_by_init.isnull()) == [False, True, False]
    assert nino34.crps == pytest.approx(nino34.crps_by_init.mean())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f, sst: (f.assign_attrs(product="ERSST v5"), sst, {}), "'ERSST v5', but the source is"),
        (lambda f, sst: (f.assign_coords(lon=f.lon + 1), sst, {}), "not part of the grid"),
        (lambda f, sst: (f.isel(lat=slice(None, None, 3)), sst, {}), "not part of the grid"),
        (lambda f, sst: (f, sst.sel(BAND), {}), "not part of the grid"),
        (lambda f, sst: (f, sst.sel(time=slice("2019-11")), {}), "first month forecast is 2019-12"),
        (lambda f, sst: (f, sst.sel(time=slice("2017", None)), {}), "starts in 2017-01, too late"),
        (lambda f, sst: (f, sst, {"start": "2021-01"}), "No init lies in"),
        (lambda f, sst: (f, sst, {"baselines": "trend,persistance"}), "no baseline 'persistance'"),
        (lambda f, sst: (f.rename(sst_mean="a", sst_quantile="b"), sst, {}), "nothing that can be scored"),
        (lambda f, sst: (f.sel(quantile_level=[0.05, 0.5, 0.95]), sst, {}), "quantile levels"),
        (lambda f, sst: (f.where(f.lat > 0), sst, {}), "init 2019-11, lead 1, is missing in"),
        (lambda f, sst: ([f, f.assign_attrs(method="local")], sst, {}), "differ in product, method or grid"),
        (lambda f, sst: (sst.to_dataset(), sst, {}), "not a dpdd forecast"),
        (lambda f, sst: (f.isel(lat=9, lon=25), sst, {}), "on its grid"),
        (lambda f, sst: ([], sst, {}), "no forecasts"),
    ],
)
def test_what_cannot_be_scored_is_refused(small, ocean, change, message):
    forecasts, sst, options = change(small, ocean)
    with pytest.raises(InputError, match=message):
        dpdd.verify(forecasts, sst, **CHEAP | options)


def test_climpred_takes_the_store(hindcast, ocean, ours, tmp_path, monkeypatch):
    import cf_xarray.utils
    import climpred

    table = importlib.resources.files("compliance_checker") / "data" / "cf-standard-name-table.xml"
    parse = cf_xarray.utils.parse_cf_standard_name_table
    monkeypatch.setattr(
        cf_xarray.accessor, "parse_cf_standard_name_table", lambda source=None: parse(str(table))
    )
    hindcast[["sst_mean"]].sel(init=slice(None, "2022-02")).to_zarr(tmp_path / "store.zarr", zarr_format=2)

    ensemble = climpred.HindcastEnsemble(dpdd.open_forecast(tmp_path / "store.zarr").compute())
    ensemble = ensemble.add_observations(ocean.to_dataset(name="sst_mean"))
    rmse = ensemble.verify(metric="rmse", comparison="e2o", dim="init", alignment="same_inits").sst_mean
    np.testing.assert_allclose(rmse.sel(lead=3), ours.rmse_map, atol=1e-5)
