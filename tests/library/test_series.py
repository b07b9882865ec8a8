"""The default finds a series' memory, seasons and trend, and the user sees only their own coordinates."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from dpdd import DPDD, DataWarning, InputError, Monomials, load_model
from dpdd.library.history.memory import Memory

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]


def noise(size, *coefficients, seed=0):
    kicks = np.random.default_rng(seed).normal(size=size + 200)
    return signal.lfilter([1], [1, *-np.array(coefficients)], kicks)[200:]


def dated(values, freq="MS"):
    return pd.Series(values, pd.date_range("1930", periods=len(values), freq=freq), name="x")


MONTHS = np.arange(900)
NORMAL = 20 + 8 * np.sin(np.pi * MONTHS / 6) + 0.02 * MONTHS
SWINGS = noise(900, 1.3, -0.6)
LAKE = dated(NORMAL + SWINGS)


@pytest.fixture(scope="module")
def model():
    return DPDD().fit(LAKE[:700])


def test_memory_seasons_and_trend_are_found_and_named(model):
    assert "seasons=(12.0,), trend='line'" in repr(model) and "delays=0" not in repr(model)
    law = model.forecast(LAKE[:800], [0, 1, 60])
    exact = [LAKE.iloc[799], NORMAL[800] + SWINGS[798:800] @ [-0.6, 1.3], NORMAL[859]]
    np.testing.assert_allclose(law.moment(1)[:, 0], exact, atol=0.5)
    np.testing.assert_allclose(np.sqrt(law.covariance().ravel()), [0, 1, SWINGS.std()], atol=0.15)
    assert law.dimension == 1 and law.source[1] == "paths"
    assert model.forecast(LAKE[:800], 2000).source == ("series",)


def test_each_can_be_set_or_turned_off():
    nothing = "delays=0, transform=None, seasons=None, trend=None"
    with pytest.warns(DataWarning, match="stationary"):
        for method in DPDD(delays=0, seasons=False, trend=False), DPDD(Monomials(1)):
            assert nothing in repr(method.fit(LAKE))
    given = DPDD(Monomials(1), delays=np.int64(1), seasons=12, trend=True).fit(LAKE.reset_index(drop=True))
    np.testing.assert_allclose(np.exp(given.eigenvalues[1:]), np.roots([1, -1.3, 0.6]), atol=0.04)


def test_a_markov_series_gets_nothing_added():
    for seed in range(3):
        found = DPDD().fit(dated(noise(1500, 0.8, seed=seed), "D"))
        assert "delays=0, transform=None, seasons=None, trend=None" in repr(found)


def test_every_method_serves_them(model, tmp_path):
    law = model.forecast(LAKE[:800], [1, 7])
    mean, sd = law.moment(1), np.sqrt(law.moment(2, central=True))
    paths = model.simulate(LAKE[:800], [1, 7], paths=3000)
    np.testing.assert_allclose([paths.mean(axis=0), paths.std(axis=0)], [mean, sd], atol=0.15)
    many = model.forecast_many(LAKE[700:800], [1, 7], paths=300)
    assert len(many.start) == 100
    np.testing.assert_allclose(many["mean"][-1], mean, atol=0.4)
    low, high = model.bootstrap(LAKE[:800], [1, 7], draws=20)["mean"]
    assert ((low < mean) & (mean < high)).all()
    model.save(tmp_path / "lake")
    loaded = load_model(tmp_path / "lake")
    assert repr(loaded) == repr(model)
    np.testing.assert_allclose(loaded.forecast(LAKE[:800], [1, 7]).moment(1), mean)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(law)).series([30, 35]), law.series([30, 35]))


def test_scattered_rows_and_an_ensemble_of_one_date_are_no_history(model):
    means = model.forecast_many(LAKE[700:800:7], 24, paths=200)["mean"].values.ravel()
    np.testing.assert_allclose(means, NORMAL[724:824:7], atol=0.8)
    ensemble = LAKE.iloc[[699] * 3] + [-1, 0, 1]
    assert model.forecast(ensemble, 0).covariance().item() == pytest.approx(2 / 3)


def test_it_is_scored_against_a_seasonal_autoregression(model):
    scores = model.evaluate(LAKE[700:], [1, 6], paths=200).squeeze("variable")
    assert (scores.skill.sel(baseline="var") > 0.4).all()
    np.testing.assert_allclose(scores.skill.sel(baseline="autoregression"), 0, atol=0.08)
    np.testing.assert_allclose(scores.coverage_90.sel(model=["dpdd", "autoregression"]), 0.9, atol=0.09)


def test_nothing_later_than_a_start_reaches_it(model):
    gappy = LAKE[700:].mask(MONTHS[700:] % 7 == 0)
    changed = gappy + 0.5 * (MONTHS[700:] >= 800)
    first, second = (model.forecast_many(each, 1, paths=20)["mean"][:80] for each in (gappy, changed))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(("p0", "variance"), [(2.0, 0), (stats.norm(2, 1), 1)])
def test_a_start_with_no_past_draws_one_from_the_record(p0, variance):
    values = noise(4000, 1.3, -0.6)
    model, slope = DPDD().fit(values), 1.3 / 1.6
    law = model.forecast(p0, [0, 1])
    np.testing.assert_allclose(law.moment(1)[:, 0], [2, 2 * slope], atol=0.15)
    exact = [variance, values.var() * (1 - slope**2) + variance * slope**2]
    np.testing.assert_allclose(law.covariance().ravel(), exact, rtol=0.15, atol=1e-3)
    assert model.forecast_many([2.0], 1, paths=2000).sd.item() ** 2 == pytest.approx(1.56, rel=0.2)
    assert model.eigenfunctions([0.0, 1.0]).shape == (2, len(model.eigenvalues))
    known = model.forecast(pd.Series(values[:500]), 1)
    assert known.moment(1).item() == pytest.approx(values[498:500] @ [-0.6, 1.3], abs=0.2)
    for history in values[:500], values[-3:]:
        with pytest.raises(InputError, match="a history or samples"):
            model.forecast(history, 1)
    latest = model.forecast(pd.DataFrame(values[-3:]), 1)
    assert latest.moment(1).item() == pytest.approx(values[-2:] @ [-0.6, 1.3], abs=0.2)
    for samples in np.sort(values), np.random.default_rng(0).permutation(values):
        assert model.forecast(samples, 1).moment(1).item() == pytest.approx(values.mean(), abs=0.2)


def test_training_rows_are_only_a_history_to_evaluate(model):
    assert model.evaluate(LAKE, 1, paths=20).cases.item() == 200
    assert model.evaluate(LAKE[:700] + 0.1, 1, paths=20).cases.item() > 650  # another lake
    with pytest.warns(DataWarning, match="fitted to these rows"):
        model.evaluate(LAKE[:700], 1, paths=20)
    assert DPDD(Monomials(1)).fit(SWINGS[:700]).evaluate(SWINGS, 1, paths=20).cases.item() == 200


def test_a_short_line_is_as_doubtful_as_least_squares_says():
    rows = np.arange(60)
    record = dated(50 + 0.5 * rows + noise(60, 0), "YS")
    fitted = DPDD(trend=True, delays=0, transform=None).fit(record)
    assert "trend='line'" in repr(fitted)
    scatter = np.std(record - np.polyval(np.polyfit(rows, record, 1), rows), ddof=2)
    exact = scatter * np.sqrt(1 + 1 / 60 + (259 - rows.mean()) ** 2 / (60 * rows.var()))
    assert fitted.forecast(record, 200).covariance().item() ** 0.5 == pytest.approx(exact, rel=0.2)
    assert fitted.simulate(record, 200).std() == pytest.approx(exact, rel=0.2)


def test_a_short_record_that_grows_ever_faster_keeps_growing():
    from statsmodels.datasets import macrodata

    money = dated(macrodata.load_pandas().data.m1.to_numpy()[20:72], "QS")
    rise = DPDD().fit(money[:48]).forecast(money[:48], 4).moment(1).item() - money.iloc[47]
    assert rise > (money.iloc[47] - money.iloc[0]) / 47 * 4 * 0.8


def test_a_short_walk_may_have_a_drift_that_it_could_not_show():
    record = dated(np.cumsum(noise(100, 0, seed=3)), "YS")
    fitted = DPDD(delays=0).fit(record)
    assert "trend='wanders'" in repr(fitted)
    exact = record.diff().std() * np.sqrt(100 + 100**2 / 99)
    assert fitted.forecast(record, 100).covariance().item() ** 0.5 == pytest.approx(exact, rel=0.15)


def test_growth_is_followed_beyond_the_record():
    rng = np.random.default_rng(0)
    sales = dated(np.exp(np.cumsum(rng.normal(0.02, 0.02, 200)) + 0.2 * (np.arange(200) % 4 == 3)), "QS")
    model = DPDD().fit(sales[:140])
    assert "transform='log', seasons=(4.0,), trend='wanders and drifts'" in repr(model)
    median = model.forecast(sales[:197], [3, 4]).quantile(0.5)[:, 0]
    np.testing.assert_allclose(np.log(median / sales.iloc[196]), [0.26, 0.08], atol=0.03)


def test_a_random_walk_keeps_its_level_and_spreads_for_ever():
    walk = dated(noise(1000, 1), "D")
    law = DPDD().fit(walk).forecast(walk + 300, [1, 100])
    np.testing.assert_allclose(law.moment(1), walk.iloc[-1] + 300, atol=2)
    np.testing.assert_allclose(np.sqrt(law.covariance().ravel()), [1, 10], rtol=0.2)


def test_the_spread_follows_calm_and_turmoil():
    sizes = np.where(np.arange(1600) // 200 % 2, 3, 1)
    prices = dated(np.cumsum(sizes * noise(1600, 0)), "B")
    model = DPDD().fit(prices[:1200])
    assert "volatility='recent'" in repr(model)
    many = model.forecast_many(prices[1200:], 1).sd.values.ravel()
    np.testing.assert_allclose([many[100:200].mean(), many[300:].mean()], [1, 3], rtol=0.25)
    assert model.forecast(prices[:1390], 1).covariance().item() ** 0.5 == pytest.approx(many[189], rel=0.12)
    assert model.simulate(prices[:1390], 1).std() == pytest.approx(many[189], rel=0.12)


def test_the_day_and_the_week_are_found_in_hours():
    hours = np.arange(24 * 42)
    normal = 3 * np.cos(np.pi * hours / 12) + 2 * np.sin(np.pi * hours / 84)
    load = dated(normal + noise(len(hours), 0.5), "h")
    law = DPDD().fit(load[:-200]).forecast(load[:-200], [12, 84, 120])
    np.testing.assert_allclose(law.moment(1)[:, 0], normal[-201 + law.times.astype(int)], atol=0.5)


def test_a_hidden_coordinate_of_a_chaotic_map_is_recovered():
    values, rng = [0.1, 0.1], np.random.default_rng(0)
    for kick in rng.normal(0, 0.002, 900):
        values.append(1 - 1.3 * values[-1] ** 2 + 0.3 * values[-2] + kick)
    model = DPDD().fit(np.array(values[100:700]))
    assert model.evaluate(np.array(values[700:]), 1, paths=50).crps.sel(model="dpdd") < 0.005


def test_a_short_record_carries_the_fits_doubt():
    covered = []
    for values in (noise(60, 0.9, seed=seed) for seed in range(100, 130)):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            interval = DPDD().fit(values).forecast(values[-1], 10).quantile([0.05, 0.95])[0]
        covered.append(np.diff(stats.norm.cdf(interval, values[-1] * 0.9**10, 2.15)))
    assert np.mean(covered) == pytest.approx(0.9, abs=0.045)


@pytest.mark.parametrize(
    "times",
    [
        ["1990-04", "1991-01"],
        pd.to_datetime(["1990-04-01", "1991-01-01"]),
        [pd.Period("1990-04"), pd.Period("1991-01")],
        pd.to_timedelta([90, 365], "D"),
        np.array([91, 366], "timedelta64[D]"),
    ],
    ids=range(5),
)
def test_times_may_be_dates_or_timedeltas(model, times):
    assert list(model.forecast(LAKE[:"1990-01"], times).times) == [3, 12]


def test_holidays_do_not_break_a_record_of_working_days():
    days = pd.bdate_range("2000", periods=1500)
    record = pd.Series(noise(1500, 0.9), days)[np.arange(1500) % 20 != 17]
    law = DPDD(Monomials(1), delays=20).fit(record).forecast(record, pd.Timedelta(days=7))
    assert law.times.item() == 5
    assert law.moment(1).item() == pytest.approx(0.59 * record.iloc[-1], abs=0.5)


def test_years_of_two_digits_keep_their_order_and_their_gaps():
    gappy = dated(SWINGS).shift(-300, "MS").drop(pd.date_range("1910", periods=60, freq="7MS"))
    spelled = gappy.set_axis(gappy.index.strftime("%b-%y"))
    np.testing.assert_allclose(*(DPDD(Monomials(1)).fit(each).eigenvalues for each in (spelled, gappy)))


def test_uneven_visits_still_show_the_seasons():
    rng = np.random.default_rng(0)
    days = np.cumsum(rng.integers(8, 24, 400))
    visits = pd.Series(5 * np.cos(2 * np.pi * days / 365.25) + rng.normal(size=400))
    visits.index = pd.Timestamp("2000") + pd.to_timedelta(days, "D")
    with pytest.warns(DataWarning, match="unevenly spaced"):
        model = DPDD().fit(visits)
    law = model.forecast(visits[:"2010"], ["2011-07-01", "2012-01-01"])
    np.testing.assert_allclose(law.moment(1)[:, 0], [-5, 5], atol=0.5)


@pytest.mark.parametrize("lag", [1, 3])
def test_a_state_needs_no_more_past(lag):
    memory, values = Memory(2, (4, 16), lag), np.random.default_rng(0).normal(size=(60, 2))
    states = memory.embed(values, np.arange(60) + 1000 * (np.arange(60) >= 30), bridge=True).states
    stepped = states[30:-lag] @ memory.shift(2) + values[30 + lag :] @ memory.gain(2)
    np.testing.assert_allclose(states[30 + lag :], stepped, atol=1e-12)
    np.testing.assert_allclose(states[30], memory.at_rest(values[30]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: DPDD().fit(pd.Series(SWINGS, MONTHS[::-1])), "index falls"),
        (lambda _: DPDD().fit(np.where(MONTHS == 200, -99.9, SWINGS)), "-99.9, which looks like a code"),
        (lambda _: DPDD().fit(LAKE.mask(MONTHS % 9 == 0, 999.9)), "999.9"),
        (lambda _: DPDD().fit(np.where(MONTHS == 3, -99, 40 * abs(SWINGS))), "-99"),
        (lambda model: model.forecast(LAKE.mask(MONTHS == 899, -9999), 1), "-9999"),
        (lambda _: DPDD(delays=365).fit(np.resize(SWINGS, 200_000)), "366 dimensions"),
        (lambda _: DPDD(seasons=12).fit(SWINGS), "index of times"),
        (lambda _: DPDD(seasons=True).fit(LAKE[:15]), "seasons=12"),
        (lambda _: DPDD(seasons="yes"), "seasons must be"),
        (lambda _: DPDD(transform="log").fit(SWINGS), "cannot take"),
        (lambda model: model.evaluate(LAKE.to_numpy(), 1), "index like its own"),
        (lambda model: model.forecast(LAKE.mask(MONTHS == 899), 1), "last row has a missing"),
        (lambda model: model.forecast(LAKE, "1950-01"), "before the start"),
        (lambda model: model.forecast(LAKE.iloc[699], "2050-01"), "start with a date"),
    ],
)
def test_a_mistake_names_its_cause(model, call, cause):
    with pytest.raises(InputError, match=cause):
        call(model)
