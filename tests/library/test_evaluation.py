"""Scores, tests and intervals, on systems whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from simulate import ou_trajectory

from dpdd import DPDD, DataWarning, Monomials

pytestmark = pytest.mark.filterwarnings("error")

LINEAR = DPDD(Monomials(1))
PATH = ou_trajectory(6000, 0.2)
SWINGING = signal.lfilter([1], [1, -1.6, 0.7], np.random.default_rng(0).normal(size=4000))


def test_many_starts_agree_with_one_at_a_time():
    starts = pd.Series([-1, np.nan, 0.5], pd.date_range("2000", periods=3))
    for method in LINEAR, DPDD(Monomials(3)), DPDD(Monomials(2), literal=True):
        model = method.fit(PATH, dt=0.2)
        many = model.forecast_many(starts, [1, 0.3], levels=[0.1, 0.9], paths=5000)
        for date, start in starts.dropna().items():
            one = model.forecast(start, [1, 0.3]).to_xarray([0.1, 0.9])
            assert abs(many.sel(start=date) - one).to_dataarray(dim="each").max() < 0.08


def test_scores_are_those_of_theory():
    scores = LINEAR.evaluate(1e-5 * PATH, [0.2, 1], dt=0.2, starts=3000, paths=200).squeeze("variable")
    sd = 1e-5 * np.sqrt([1 - np.exp(-2 * scores.lead)] * 2 + [[1, 1], 1 - np.exp(-2 * scores.lead)])
    np.testing.assert_allclose(scores.crps, sd / np.sqrt(np.pi), rtol=0.07)
    np.testing.assert_allclose(scores.log_score, stats.norm(0, sd).entropy(), atol=0.07)
    np.testing.assert_allclose(scores.coverage_90, 0.9, atol=0.03)
    np.testing.assert_allclose(scores.pit, 0.05, atol=0.03)
    low, high = scores.skill_interval
    assert ((low < scores.skill) & (scores.skill < high)).all()
    assert (low.sel(baseline="climatology") > 0).all()


def test_rolling_origin_fits_nothing_later_than_the_start():
    flipped = np.append(PATH[:1000], PATH[1000:2000] * (-1) ** np.arange(1000))
    scores = LINEAR.evaluate(flipped, 1, refits=1, paths=50)
    assert scores.skill.sel(baseline="climatology").item() < -0.5


def test_a_series_that_is_not_markov_is_noticed_widened_and_cured_by_delays():
    plain, delayed = LINEAR.fit(SWINGING[:3000]), DPDD(delays=1).fit(SWINGING[:3000])
    assert not plain.chapman_kolmogorov().passed
    assert delayed.chapman_kolmogorov().passed
    with pytest.warns(DataWarning, match="may not be Markov"):
        scores = plain.evaluate(SWINGING[3000:], 4, paths=200)
    assert scores.coverage_90.sel(model="var") < 0.8 < 0.85 < scores.coverage_90.sel(model="dpdd")
    with pytest.warns(DataWarning, match="may not be Markov"):
        assert (
            DPDD(delays=0)
            .fit(SWINGING[:3000])
            .evaluate(SWINGING[3000:], 8, paths=200)
            .skill.sel(baseline="var")
            > 0.1
        )
    law = delayed.forecast(SWINGING[:100], [0, 1])
    np.testing.assert_allclose(law.moment(1)[:, 0], [SWINGING[99], SWINGING[98:100] @ [-0.7, 1.6]], atol=0.1)
    assert law.covariance()[1].item() == pytest.approx(1, abs=0.1)
    assert delayed.simulate(SWINGING[:100], [1, 2], paths=7).shape == (7, 2, 1)
    assert delayed.evaluate(SWINGING[3000:], 1, paths=200).skill.sel(baseline="var") > 0.2


def test_markov_series_pass_and_intervals_hold_the_truth_about_as_often_as_they_should():
    models = [LINEAR.fit(ou_trajectory(1500, 0.2, seed), dt=0.2) for seed in range(20)]
    assert sum(bool(model.chapman_kolmogorov().passed) for model in models) >= 17
    low, high = np.transpose([model.bootstrap(draws=80).timescale[:, 0] for model in models])
    assert ((low < 1) & (high > 1)).sum() >= 16
    theory = 2 * 1.96 * np.sqrt((np.exp(0.4) - 1) / 1500) / 0.2
    assert np.mean(high - low) == pytest.approx(theory, rel=0.2)


def test_intervals_on_a_forecast_narrow_with_the_data():
    short, long = (LINEAR.fit(PATH[:size]).bootstrap(1.0, 5, draws=40).squeeze() for size in (400, 6000))
    assert long["mean"][0] < np.exp(-1) < long["mean"][1]
    for name in "mean", "quantiles":
        assert (short[name].diff("bound") > 2 * long[name].diff("bound")).all()
