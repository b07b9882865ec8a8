"""Scores that a forecast makes for itself."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dpdd
from dpdd.compute import scratch
from dpdd.demo import generate_ocean
from dpdd.errors import DpddError
from dpdd.io.places.targets import read_targets
from dpdd.io.stores.opening import list_forecasts, read_latest
from dpdd.io.stores.publisher import Publisher
from dpdd.io.tables.guidance import read_guidance
from dpdd.io.tables.predictors import read_predictors
from dpdd.production import auto_scores
from dpdd.production.auto_scores import AutoScores, ShortRecordError
from dpdd.production.issue import WITHOUT_PAGE, WITHOUT_SKILL, Issuer
from dpdd.production.steps import directly
from dpdd.scoring.skill import open_scores
from dpdd.sst import pipeline
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.request import Request
from dpdd.sst.settings import Settings

pytestmark = pytest.mark.slow

SITE = read_targets({"buoy": (0, 220)})


@pytest.fixture(scope="module")
def sst():
    return generate_ocean("1996-01", "2022-06", resolution=22)


@pytest.fixture
def auto_scores_of(tmp_path):
    def make(record, targets=(), **settings):
        return AutoScores(
            Request(record, Settings(**settings), targets=targets), tmp_path / "scores", tmp_path / "s"
        )

    return make


def test_the_scores_are_those_of_a_hindcast_that_ends_before_the_inits_year(
    sst, auto_scores_of, tmp_path, monkeypatch
):
    monkeypatch.setattr(scratch, "MEMORY_BYTES", 0)
    spoilt = sst.where(sst.time.dt.year < 2022, sst + 5)
    auto = auto_scores_of(spoilt, SITE, leads="1,3", normal="2001-2020")
    auto.score()
    known = sst.sel(time=slice("2021-12"))
    hindcast = dpdd.hindcast(
        known, "2015-12", "2021-11", leads="1,3", refit_months=auto_scores.REFIT_MONTHS, targets=SITE
    )
    expected, kept = dpdd.verify(hindcast, known, baselines=()), open_scores(auto.scores)
    for name in "starting_season_skill", "crps", "rmse", "target_crps":
        np.testing.assert_allclose(kept[name], expected[name], atol=1e-4)
    assert kept.last_observed == "2021-12" and not list((tmp_path / "s").iterdir())


def test_what_renews_the_scores(sst, auto_scores_of, monkeypatch):
    first = auto_scores_of(sst[:-5]).folder  # January
    assert auto_scores_of(sst).folder == auto_scores_of(sst.copy(data=sst.values + 0.01)).folder == first
    others = [
        auto_scores_of(sst[:-6]),
        auto_scores_of(sst[12:]),
        auto_scores_of(sst[:, 1:]),
        auto_scores_of(sst.assign_attrs(product="another")),
        auto_scores_of(sst, leads="1-6"),
        auto_scores_of(sst, method="local"),
        auto_scores_of(sst, SITE),
        auto_scores_of(sst, read_targets({"buoy": (0, 180)})),
        replace(auto_scores_of(sst), reading={"stamps": "end"}),
    ]
    folders = {first, *(each.folder for each in others)}
    monkeypatch.setattr("dpdd.production.stores.code_digest", lambda: "a later release")
    assert len(folders | {auto_scores_of(sst).folder}) == len(others) + 2


@pytest.mark.parametrize("kind", ["predictors", "guidance"])
def test_predictors_and_guidance_count_by_what_they_are_and_not_by_revisions(
    sst, tmp_path, monkeypatch, kind
):
    values, other = np.random.default_rng(0).normal(size=(2, sst.time.size))
    series = pd.Series(values, sst.time.values)

    def auto(series, name="wind"):
        table = pd.DataFrame({"model": name, "init": series.index, "lead": 1, "nino34": series.values})
        outside = (
            read_predictors(series.rename(name)) if kind == "predictors" else read_guidance(table, BOXES)
        )
        auto = AutoScores(Request(sst, Settings(), **{kind: outside}), tmp_path, tmp_path)
        assert getattr(auto.hindcast(), kind) is outside
        return auto

    # Only the keeping is tested here, so the scores are an empty folder.
    monkeypatch.setattr(
        auto_scores, "find_damage", lambda scores: None if Path(scores).exists() else "missing"
    )

    def score(auto):
        auto.score(lambda *_: Path(auto.scores).mkdir(parents=True, exist_ok=True))

    score(auto(series[:-8]))
    assert auto(series).is_scored() and auto(series + 0.3 + 0.1 * other).is_scored()
    assert auto(series).folder != AutoScores(Request(sst, Settings()), tmp_path, tmp_path).folder
    for another in auto(series, "heat"), auto(series[100:]), auto(0 * series + other):
        assert not another.is_scored()
    score(another)
    assert another.is_scored() and not auto(series).is_scored()


def test_a_record_gets_the_years_that_it_can_support(ocean, auto_scores_of):
    def span(record, **settings):
        return auto_scores_of(record, **settings).hindcast().inits[[0, -1]].astype(str).tolist()

    assert span(ocean) == ["2002-01", "2021-11"]
    assert span(ocean.sel(time=slice("1999", None)), leads="3,12") == ["2018-12", "2021-09"]
    with pytest.raises(ShortRecordError, match=r"starts in 2000-01.*need 23 years before 2022"):
        span(ocean.sel(time=slice("2000", None)))


@pytest.fixture
def issue(sst, auto_scores_of, tmp_path):
    def run(record=sst, step=directly, page=False):
        auto = auto_scores_of(record)
        issuer = Issuer(auto.forecast, Publisher(tmp_path / "out", tmp_path), step, page=page)
        return issuer.issue_and_score(auto)

    return run


def test_a_forecast_is_published_before_its_scores_and_the_next_reuses_them(issue, sst, tmp_path):
    steps = []

    def step(name, work):
        steps.append((name, read_latest(tmp_path / "out")))
        return work()

    issued = issue(sst[:-1], step)
    (first,) = set(list_forecasts(tmp_path / "out")) - {issued.store}
    assert dict(steps)["hindcast"] == first and "skill" not in dpdd.open_forecast(first)
    scored = dpdd.open_forecast(tmp_path / "out")
    assert read_latest(tmp_path / "out") == issued.store and not scored.skill.in_sample
    assert scored.skill.notnull().any(["lat", "lon"]).all()
    xr.testing.assert_allclose(scored.sst_mean, dpdd.open_forecast(first).sst_mean)

    steps.clear()
    assert issue(sst, step).scores == issued.scores and [name for name, _ in steps] == ["fit", "publish"]

    shutil.rmtree(f"{issued.scores}/starting_season_skill")
    assert not issue(sst, step).failures and "hindcast" in dict(steps)


@pytest.mark.parametrize("fault", ["bug", "disk", "short", "unreadable"])
def test_a_forecast_stands_without_its_scores(issue, sst, tmp_path, monkeypatch, fault):
    if fault == "bug":
        monkeypatch.setattr(auto_scores, "score", lambda *_, **__: 1 / 0)
        monkeypatch.setattr(auto_scores.AutoScores, "hindcast", lambda self: self.forecast)  # which is quick
    if fault == "unreadable":
        monkeypatch.setattr(auto_scores, "find_damage", lambda _: 1 / 0)
    if fault == "disk":
        monkeypatch.setattr("dpdd.sst.output._ROOM", 1e12)
    issued = issue(sst[60:] if fault == "short" else sst)
    assert issued.store == read_latest(tmp_path / "out") and issued.scores is None
    expected = {"disk": DpddError, "short": type(None)}.get(fault, ZeroDivisionError)
    assert type(issued.failures.get(WITHOUT_SKILL)) is expected
    assert ("too short to be scored" in str(issued.notes)) == (fault == "short")


def test_a_forecast_stands_without_its_page_but_not_without_its_fit(issue, sst, tmp_path, monkeypatch):
    monkeypatch.setattr("dpdd.report.page.outlook.write_report", lambda *_, **__: 1 / 0)
    issued = issue(sst[60:], page=True)
    assert list(issued.failures) == [WITHOUT_PAGE] and issued.store == read_latest(tmp_path / "out")
    monkeypatch.setattr(pipeline, "run", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        issue()
