"""What `dpdd verify` writes, and how `--scores` carries it into a forecast."""

import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dpdd.errors import InputError
from dpdd.report.verification.figures import FIGURES
from dpdd.report.verification.tables import markdown_table
from dpdd.report.verification.write import write_verification
from dpdd.scoring.skill import open_scores, with_skill
from dpdd.scoring.verify import verify


@pytest.mark.filterwarnings("error")
def test_the_zarr_opens_without_dpdd_and_describes_its_scores(written):
    assert written.parts[-2:] == ("run-verification", "scores.zarr")
    scores = xr.open_zarr(written, chunks=None)
    assert scores.crps.dims == ("model", "lead", "region")
    assert scores.crps_skill_map.dims == ("baseline", "lead", "lat", "lon")
    assert all(values.attrs["long_name"] for values in scores.values())


def test_the_tables_and_figures_are_beside_it(written, scores):
    gain = scores.crps_skill.sel(baseline="damped", lead=1, region="60S-60N").item()
    text = written.with_name("scores.md").read_text(encoding="utf-8")
    assert f"| CRPS skill over damped persistence | {gain:.1%} [" in text
    assert "synthetic data" in text
    table = pd.read_csv(written.with_name("scores.csv"), index_col=["score", "model", "lead", "place"])
    assert table.value["crps_skill", "damped", 1, "60S-60N"] == pytest.approx(gain, rel=1e-4)
    assert {file.name for file in written.parent.glob("*.png")} == set(FIGURES)


def test_a_products_name_stays_text(scores):
    assert "<img" not in markdown_table(scores.assign_attrs(product="<img src=x>")).replace("\\<", "")


def test_a_folder_of_forecasts_is_scored_as_observations_arrive(hindcast, ocean, scores, tmp_path, caplog):
    def issue(init, digit, day, change=lambda forecast: forecast):
        forecast = hindcast[["sst_mean"]].sel(init=[f"{init}-01"]).assign_attrs(date_issued=f"{init}-{day}")
        change(forecast).to_zarr(tmp_path / "forecasts" / f"forecast-{init}-{digit * 12}.zarr", zarr_format=2)

    def shifted(forecast):
        return forecast.assign(sst_mean=forecast.sst_mean + 5)

    issue("2021-01", "b", 10)
    issue("2021-01", "a", 20, shifted)  # issued again after a revision
    issue("2021-02", "c", 10, lambda forecast: shifted(forecast).assign_attrs(method="local"))
    issue("2021-04", "d", 10, lambda forecast: forecast.sel(lead=[1]))

    with caplog.at_level(logging.WARNING):
        path = write_verification(tmp_path / "forecasts", ocean.sel(time=slice("2021-02")), tmp_path)
    assert "Leaving out 1 forecasts" in caplog.text
    assert list(open_scores(path).init_count) == [1, 0]
    path.with_name("notes.txt").write_text("mine")

    assert write_verification(tmp_path / "forecasts", ocean, tmp_path) == path
    later = open_scores(path.parent)
    assert list(later.init_count) == [2, 1]
    assert abs(later.bias.sel(model="forecast", region="global")).max() < 0.5
    assert path.with_name("notes.txt").read_text() == "mine"


def test_results_are_not_written_into_a_store(written, ocean):
    with pytest.raises(InputError, match="a file or a store"):
        write_verification(written.parents[1] / "run.zarr", ocean, written)


def test_a_forecast_gets_the_skill_of_its_starting_season(written, hindcast, ocean, ocean_forecast):
    skill = with_skill(ocean_forecast, written).skill
    assert skill.dims == ("init", "lead", "lat", "lon")
    around_june = hindcast[["sst_quantile"]].isel(init=hindcast.init.dt.month.isin([5, 6, 7]))
    expected = verify(around_june, ocean, baselines="trend").crps_skill_map.sel(baseline="trend")
    np.testing.assert_allclose(skill[0].sel(lead=[1, 3]), expected, atol=1e-5)
    assert skill.sel(lead=2).isnull().all()
    assert (skill.hindcast_start, skill.hindcast_end, skill.in_sample) == ("2019-11", "2022-04", 0)


def test_skill_from_after_the_init_is_flagged(scores, hindcast):
    skill = with_skill(hindcast.isel(init=-1), scores).skill
    assert skill.in_sample == 1
    assert "after 2022-04" in skill.comment


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda scores: scores.assign_attrs(product="ERSST v5"), "the scores are of 'ERSST v5'"),
        (lambda scores: scores.assign_attrs(method="local"), "the scores are of local"),
        (lambda scores: scores.assign_attrs(dpdd_scores_version=2), "scores format 2"),
        (lambda scores: scores.sel(lat=slice(0, 40)), "not part of the grid"),
        (lambda scores: scores.assign_coords(lead=[18, 24]), "none of this forecast's leads"),
        (lambda scores: scores.drop_vars("starting_season_skill"), "no CRPS"),
    ],
)
def test_scores_of_something_else_are_refused(scores, ocean_forecast, change, message):
    with pytest.raises(InputError, match=message):
        with_skill(ocean_forecast, change(scores))


@pytest.mark.parametrize("name", ["run.zarr", "nowhere", "run-verification/scores.md", "."])
def test_a_path_without_scores_is_refused(written, name):
    with pytest.raises(InputError, match="holds no scores"):
        open_scores(written.parents[1] / name)
