"""The examples of docs/development.md work as it says."""

import numpy as np
import pytest
from examples import run_python

import dpdd
from dpdd.scoring import rules
from dpdd.sst.variables import VARIABLES


@pytest.fixture(scope="module")
def examples():
    return run_python("development.md")[0]


def test_a_new_variable(examples, ocean, monkeypatch):
    monkeypatch.setitem(VARIABLES, "sst_width", examples["sst_width"])
    forecast = dpdd.forecast(ocean, leads=1, variables="sst_width,sst_quantile")
    low, high = (forecast.sst_quantile.sel(quantile_level=level) for level in (0.05, 0.95))
    np.testing.assert_allclose(forecast.sst_width, high - low, atol=1e-5)


def test_a_new_score(examples, ocean, monkeypatch):
    monkeypatch.setattr(rules, "RULES", (*rules.RULES, examples["MAE"]))
    forecast = dpdd.forecast(ocean, "2020-01", leads=1, variables="sst_mean")
    scores = dpdd.verify(forecast, ocean, baselines="trend")
    error = abs(forecast.sst_mean - ocean.sel(time="2020-02-01")).squeeze()
    np.testing.assert_allclose(scores.mae_map.sel(model="forecast", lead=1), error, atol=1e-5)
    assert {"mae_skill", "mae_skill_low", "mae_by_month"} <= set(scores)
