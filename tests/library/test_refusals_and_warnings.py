import numpy as np
import pytest
from scipy import stats
from simulate import linear_pairs, ou_trajectory

from dpdd import DPDD, RBF, DataWarning, DiffusionForecast, Functions, InputError, Monomials

PATH = ou_trajectory(2000, 0.2)
METHOD = DPDD(Monomials(2))
NOISE = np.random.default_rng(1).normal(size=2000)


@pytest.fixture(scope="module")
def model():
    return METHOD.fit(PATH, dt=0.2)


@pytest.fixture(scope="module")
def planar():
    return METHOD.fit(*linear_pairs(-np.eye(2), 1000, 0.2), dt=0.2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: METHOD.fit(np.insert(PATH, 7, np.nan), dt=1), "NaN .* index 7"),
        (lambda: METHOD.fit(np.ma.masked_greater(PATH, 2), dt=1), "NaN"),
        (lambda: METHOD.fit([PATH, np.append(PATH, np.inf)], dt=1), "Trajectory 1 holds NaN or infinite"),
        (lambda: METHOD.fit(PATH * 1j, dt=1), "real numbers"),
        (lambda: METHOD.fit(PATH, PATH[1:], dt=1), "same shape"),
        (lambda: METHOD.fit(PATH.reshape(10, 100, 2), dt=1), "as a list"),
        (lambda: METHOD.fit(PATH.reshape(2, -1), dt=1), "Too few samples.*down the rows"),
        (lambda: METHOD.fit(PATH.reshape(50, 40), dt=1), "40 dimensions"),
        (lambda: METHOD.fit(PATH.tolist(), dt=1), "several trajectories"),
        (lambda: METHOD.fit([PATH, PATH.reshape(-1, 2)], dt=1), "differ in shape"),
        (lambda: METHOD.fit(np.column_stack([PATH, 0 * PATH]), dt=1), "Coordinate 1 is constant"),
        (lambda: METHOD.fit(PATH, dt=0), "dt must be a positive"),
        (lambda: METHOD.fit(PATH, dt=1, lag=0.5), "lag must be a whole"),
        (lambda: METHOD.fit(PATH, dt=1, lag=5000), "Too few samples"),
        (lambda: METHOD.fit(PATH, NOISE, dt=1, lag=2), "lag applies to trajectories"),
        (lambda: METHOD.fit_windows(PATH, dt=1, window=3), "Too few samples: a window"),
        (lambda: DPDD(RBF(50)).fit(PATH[:60], dt=1), "Too few samples"),
        (lambda: DPDD(Monomials(30)).fit(PATH.reshape(-1, 10), dt=1), "too many"),
        (lambda: DPDD(Functions(lambda x: x[:5])).fit(PATH, dt=1), "one row for each state"),
        (lambda: DPDD(Functions(np.ones_like)).fit(PATH, dt=1), "constant"),
        (lambda: DPDD(Monomials(2), stationary=stats.uniform(5, 1)).fit(PATH, dt=1), "is zero at 100%"),
        (lambda: DPDD(Monomials(2), stationary="kde"), "'variable', 'fixed'"),
        (lambda: DPDD(Monomials(2), ridge=-1), "ridge"),
        (lambda: DPDD(Monomials), "dictionary must be"),
        (lambda: Monomials(0), "degree"),
        (lambda: Functions("sin"), "functions of the states"),
        (lambda: DiffusionForecast(10, bandwidth="adaptive"), "bandwidth must be"),
    ],
)
def test_a_bad_fit_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda line, _: line.forecast(0, [1, -0.5]), "negative time -0.5"),
        (lambda line, _: line.forecast(0, []), "one time or a list"),
        (lambda line, _: line.forecast(0, np.nan), "times holds NaN"),
        (lambda line, _: line.forecast(np.nan, 1), "p0 holds NaN"),
        (lambda line, _: line.forecast([], 1), "no states"),
        (lambda line, _: line.forecast(np.sin, 1), "never negative"),
        (lambda line, _: line.forecast(stats.uniform(100, 1).pdf, 1), "outside the data"),
        (lambda line, _: line.forecast(0, 1, method="importance"), "needs a density"),
        (lambda line, _: line.forecast(0, 1, method="exact"), "method must be"),
        (lambda line, _: line.forecast(0, 1).quantile(1), "between 0 and 1"),
        (lambda line, _: line.forecast(0, 1).moment(-1), "order"),
        (lambda _, plane: plane.forecast([0, 0, 0], 1), r"shape \(3,\)"),
        (lambda _, plane: plane.forecast(stats.norm(), 1), "multivariate"),
        (lambda _, plane: plane.forecast([0, 0], 1).pdf(np.zeros((2, 5))), r"\(P, 2\)"),
        (lambda _, plane: plane.forecast([0, 0], 1).cdf(0), "marginal"),
        (lambda _, plane: plane.forecast([0, 0], 1).marginal(2), "from 0 to 1"),
    ],
)
def test_a_bad_forecast_names_its_cause(model, planar, call, cause):
    with pytest.raises(InputError, match=cause):
        call(model, planar)


@pytest.mark.parametrize(
    "data",
    [
        (PATH + np.linspace(0, 6, 2000),),
        (PATH * np.geomspace(1, 20, 2000),),
        (np.cumsum(NOISE),),
        (np.cumsum(NOISE)[:-1], np.cumsum(NOISE)[1:]),
        (PATH + 3, 0.8 * (PATH + 3) + 0.6 * NOISE),
        (3 * PATH, 2.4 * PATH + 0.6 * NOISE),
    ],
    ids=["trend", "growing spread", "random walk", "walk as pairs", "displaced", "too wide"],
)
def test_data_far_from_stationary_draw_a_warning(data):
    with pytest.warns(DataWarning) as caught:
        METHOD.fit(*data, dt=0.2)
    assert "far from stationary" in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_stationary_data_draw_none():
    for seed in range(20):
        METHOD.fit(ou_trajectory(5000, 0.02, seed), dt=0.02).forecast(stats.norm(1, 0.7), 1)
        METHOD.fit(*linear_pairs(-np.eye(2), 500, 0.1, seed), dt=0.1)


def test_a_growing_mode_warns_and_its_overflow_is_refused():
    with pytest.warns(DataWarning) as caught:
        growing = METHOD.fit(PATH, 1.1 * PATH + 0.1 * NOISE, dt=1)
    assert "growing mode" in str(caught[-1].message)
    with pytest.raises(InputError, match="growing mode overflows"):
        growing.forecast(1.0, 1e5)


@pytest.mark.parametrize("p0", [8.0, 1e200, stats.norm(10), stats.norm(10).pdf, 288 + NOISE])
def test_a_start_outside_the_data_warns_and_still_gives_a_density(model, p0):
    with pytest.warns(DataWarning, match="outside the data"):
        law = model.forecast(p0, 1)
    grid = np.linspace(-20, 20, 8001)
    assert np.trapezoid(law.pdf(grid)[0], grid) == pytest.approx(1, abs=1e-4)


def test_importance_sampling_from_far_away_warns(model):
    with pytest.warns(DataWarning, match="effective sample size"):
        model.forecast(stats.norm(6, 0.5), 1, method="importance")
