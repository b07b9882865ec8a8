"""Columns go by name, and rows by their times."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import signal
from sklearn.base import clone

from dpdd import DPDD, DataWarning, DiffusionForecast, InputError, Monomials, load_model

pytestmark = pytest.mark.filterwarnings("error")

METHOD = DPDD(Monomials(1))
VALUES = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(600, 2)), axis=0) + np.array(
    [0, 9]
)
TABLE = pd.DataFrame(VALUES, pd.date_range("1970", periods=600, freq="MS", name="time"), ["a", "b"])
SPELLINGS = [
    *((form, str) for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y 12:00", "%b %Y", "%Y%m")),
    *(("%Y%m", int), ("%Y%m", float), ("%Y%m%d", int)),
]
ARRAY = xr.DataArray(TABLE, dims=("time", "name"))


@pytest.fixture(scope="module")
def model():
    return METHOD.fit(TABLE)


@pytest.mark.parametrize(
    "data",
    [
        TABLE[::-1],
        TABLE.sample(frac=1, random_state=0),
        TABLE.to_period(),
        TABLE.set_axis(TABLE.index.strftime("%Y-%m-%d")),
        TABLE.set_axis(pd.bdate_range("2000", periods=600)),
        TABLE.set_axis(pd.date_range("2000", periods=600, tz="Europe/Oslo")),
        TABLE.set_axis(
            pd.MultiIndex.from_arrays([TABLE.index.year, TABLE.index.month], names=["year", "month"])
        ),
        *(
            TABLE.set_axis(TABLE.index.strftime(form).astype(kind)).sample(frac=1, random_state=0)
            for form, kind in SPELLINGS
        ),
        TABLE.set_index([TABLE.index.month.rename("Month"), TABLE.index.year.rename("Year")]).sort_index(),
        TABLE.astype("Float64"),
        TABLE.to_xarray(),
        ARRAY.T,
        ARRAY.convert_calendar("noleap"),
        [TABLE[:300], TABLE[299:][["b", "a"]]],
    ],
    ids=range(21),
)
def test_every_form_of_a_record_gives_the_same_model(data):
    found = METHOD.fit(data)
    assert found.names == ("a", "b")
    np.testing.assert_allclose(found.eigenvalues, METHOD.fit(VALUES, dt=1).eigenvalues)


@pytest.mark.parametrize("lag", [1, 3])
def test_gaps_are_never_paired_across(lag):
    gappy = TABLE.a.mask(TABLE.index.month.isin([6, 7]))
    pairs = pd.DataFrame({"x": gappy, "y": gappy.shift(-lag)}).dropna().to_numpy().T
    expected = METHOD.fit(*pairs, dt=lag).timescales
    for data in gappy, gappy.dropna(), gappy.reset_index(drop=True).dropna():
        np.testing.assert_allclose(METHOD.fit(data, lag=lag).timescales, expected)


def test_runs_laid_end_to_end_stay_apart():
    runs = [pd.DataFrame(part) for part in np.split(VALUES, 3)]
    for data in pd.concat(runs), pd.concat(runs, keys=list("xyz")):
        np.testing.assert_allclose(METHOD.fit(data).timescales, METHOD.fit(np.split(VALUES, 3)).timescales)


def test_an_index_of_numbers_gives_the_step(model):
    years = TABLE.set_axis(np.round(1970 + np.arange(600) / 12, 2))
    np.testing.assert_allclose(METHOD.fit(years).timescales, model.timescales / 12, rtol=1e-3)
    np.testing.assert_allclose(METHOD.fit(years, dt=1).timescales, model.timescales)


@pytest.mark.parametrize(("form", "kind"), SPELLINGS)
def test_spelled_dates_keep_their_gaps_and_date_the_forecast(form, kind):
    gappy = TABLE.drop(TABLE.index[100:400:7])
    spelled = gappy.set_axis(gappy.index.strftime(form).astype(kind))
    found, expected = (DPDD(Monomials(1), delays=1).fit(each) for each in (spelled, gappy))
    np.testing.assert_allclose(found.eigenvalues, expected.eigenvalues)
    assert str(found.forecast(spelled.iloc[3:6], 2).to_xarray().time.values[0])[:10] == "1970-08-01"


def test_a_counter_is_not_taken_for_dates():
    counted = METHOD.fit(TABLE.set_axis(range(200001, 200601)))
    np.testing.assert_allclose(counted.eigenvalues, METHOD.fit(VALUES, dt=1).eigenvalues)
    assert "time" not in counted.forecast(TABLE[:1].set_axis([200003]), 1).to_xarray().coords


@pytest.mark.parametrize(
    ("labels", "named"),
    [
        ([f"01/06/{year}" for year in range(1400, 2000)], "01/06/1400"),
        ([*TABLE.index[:-1].strftime("%Y%m").astype(int), 201913], "201913"),
    ],
)
def test_dates_that_are_unclear_warn(labels, named):
    with pytest.warns(DataWarning, match=f"looks like dates, but '{named}'"):
        METHOD.fit(TABLE.set_axis(labels))


def test_columns_of_several_levels_go_by_label_in_any_order():
    table = TABLE.set_axis(pd.MultiIndex.from_product([["sst"], ["a", "b"]]), axis=1)
    other = table.iloc[:, ::-1].swaplevel(axis=1)
    for found in METHOD.fit(table[:-1], other[1:], dt=1), METHOD.fit([table[:300], other[299:]]):
        np.testing.assert_allclose(found.eigenvalues, METHOD.fit(TABLE).eigenvalues)
    law, expected = found.forecast(other.iloc[9], 1), METHOD.fit(TABLE).forecast(TABLE.iloc[9], 1)
    np.testing.assert_allclose(law.marginal(("sst", "b")).moment(1), expected.marginal("b").moment(1))


def test_uneven_times_warn():
    with pytest.warns(DataWarning, match="unevenly spaced"):
        METHOD.fit(TABLE.set_axis(np.random.default_rng(0).uniform(1, 2, 600).cumsum()))


@pytest.mark.parametrize(
    "start",
    [
        TABLE.iloc[9][::-1],
        TABLE[["b", "a"]].assign(note="text").iloc[[9]],
        TABLE.iloc[9][::-1].to_dict(),
        ARRAY[9, ::-1],
        TABLE[["b", "a"]].to_xarray().isel(time=9),
    ],
    ids=range(5),
)
def test_a_start_is_matched_by_name(model, start):
    law = model.forecast(start, [0, 2])
    np.testing.assert_allclose(law.moment(1), model.forecast(VALUES[9], [0, 2]).moment(1))
    np.testing.assert_allclose(model.simulate(start, 0, paths=1).ravel(), VALUES[9])
    assert isinstance(start, dict) or law.to_xarray().time[1] == TABLE.index[11]


def test_one_series_takes_a_state_samples_or_a_history():
    model = METHOD.fit(TABLE.a)
    for start in TABLE.iloc[9], TABLE.a[9:10], ARRAY[9, 0], {"a": VALUES[9, 0]}:
        assert model.forecast(start, 0).moment(1).item() == pytest.approx(VALUES[9, 0])
    assert model.forecast(TABLE.a.to_numpy(), 0).moment(1).item() == pytest.approx(TABLE.a.mean())
    assert model.forecast(TABLE.a, 0).moment(1).item() == pytest.approx(VALUES[-1, 0])


def test_points_and_results_are_labelled_and_saved(model, tmp_path):
    model.save(tmp_path / "model")
    law = pickle.loads(pickle.dumps(load_model(tmp_path / "model").forecast(TABLE.iloc[9], [1, 2])))
    np.testing.assert_allclose(law.pdf(TABLE[["b", "a"]]), law.pdf(VALUES))
    np.testing.assert_allclose(model.eigenfunctions(TABLE[["b", "a"]]), model.eigenfunctions(VALUES))
    labelled = law.to_xarray().sel(variable="b", level=0.25)
    np.testing.assert_allclose(labelled.quantiles, law.marginal(1).quantile(0.25)[:, 0])
    np.testing.assert_allclose(labelled["mean"], law.marginal("b").moment(1)[:, 0])
    assert list(labelled.time.values) == list(TABLE.index[10:12].values)


def test_the_fan_chart_draws_the_quantiles(model):
    law = model.forecast(TABLE.iloc[9], range(6))
    ax = law.plot("b", observed=TABLE[:20], ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), law.marginal(1).quantile(0.5)[:, 0])
    np.testing.assert_allclose(ax.lines[1].get_ydata(), VALUES[:20, 1])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == law.marginal(1).quantile(0.95).max()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda model: model.forecast({"a": 0, "c": 9}, 1), "needs b"),
        (lambda model: model.forecast(TABLE.iloc[9], 1).marginal("c"), "no variable 'c'"),
        (lambda _: METHOD.fit(TABLE.a).forecast(TABLE[["b"]].iloc[9], 1), "needs a"),
        (lambda model: model.evaluate(TABLE[::3], 1), "apart"),
        (lambda model: model.evaluate(TABLE, 1.5), "multiples"),
        (lambda model: model.first_passage(VALUES[0], lambda x: x, 5), "True or False"),
        (lambda model: model.simulate(VALUES[0], 1e12), "steps away"),
        (lambda _: METHOD.fit(TABLE.reset_index()), "Column time"),
        (lambda _: METHOD.fit(pd.concat([TABLE, TABLE])), "occurs twice"),
        (lambda _: METHOD.fit([TABLE, TABLE[::3]]), "Resample"),
        (lambda _: METHOD.fit(TABLE * np.nan), "Too few samples"),
        (lambda _: METHOD.fit(TABLE[["a", "a"]]), "Two columns"),
        (lambda _: DPDD(Monomials(1), delays=2).fit(TABLE).forecast(TABLE[:2], 1), "latest 3 rows"),
        (lambda _: DPDD(literal=True), "needs a dictionary"),
        (lambda _: DPDD().set_params(rigde=1), "no setting rigde"),
    ],
)
def test_a_mistake_names_its_cause(model, call, cause):
    with pytest.raises(InputError, match=cause):
        call(model)


@pytest.mark.parametrize("method", [DPDD(), DPDD(Monomials(2), ridge=0.1, delays=1), DiffusionForecast(5)])
def test_scikit_learn_clones_and_sets(method):
    copy = clone(method)
    assert copy == method and copy is not method
    assert copy.set_params(delays=4).delays == 4 != method.delays
