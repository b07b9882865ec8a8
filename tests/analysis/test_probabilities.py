"""The accessor against distributions known exactly: Gaussians, censored at freezing."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import dpdd.accessor  # noqa: F401
from dpdd.earth.ice import FREEZING
from dpdd.errors import InputError
from dpdd.formats import ANOMALY_BINS, BIN_WIDTH, QUANTILE_LEVELS

# longitude: mean, standard deviation, normal
CELLS = {
    (PLAIN := 0): (20.3, 0.6, 20.0),
    (NARROW := 2): (27.02, 0.02, 27.0),
    (ICY := 4): (-1.7, 0.4, -1.33),
    (FROZEN := 6): (-9.0, 0.1, FREEZING),
    (PAST_THE_TOP := 8): (21.0, 1.0, 10.0),
    (PAST_THE_BOTTOM := 10): (4.5, 1.0, 15.0),
    (CONSTANT := 12): (5.0, 1e-9, 5.0),
    (LAND := 14): (np.nan,) * 3,
}
MEAN, STD, NORMAL = (
    xr.DataArray(list(column), {"lon": list(CELLS)}) for column in zip(*CELLS.values(), strict=True)
)


def exact_cdf(sst):
    return xr.apply_ufunc(stats.norm.cdf, sst, MEAN, STD).where((sst >= FREEZING) | MEAN.isnull(), 0)


def exact_quantile(level):
    return xr.apply_ufunc(stats.norm.ppf, level, MEAN, STD).clip(FREEZING)


def along(dim, values):
    return xr.DataArray(values, {dim: values})


SAMPLES = exact_quantile(along("sample", (np.arange(100_000) + 0.5) / 100_000))


@pytest.fixture(scope="module")
def forecast():
    bins = along("anomaly", ANOMALY_BINS)
    upper = exact_cdf(NORMAL + bins + BIN_WIDTH / 2).where((bins < 10) | MEAN.isnull(), 1)
    standard = ((SAMPLES - SAMPLES.mean("sample")) / (SAMPLES.std("sample") + 1e-6)).where(MEAN.notnull())
    fields = {
        "density": (upper - upper.shift(anomaly=1, fill_value=0)) / BIN_WIDTH,
        "sst_quantile": exact_quantile(along("quantile_level", QUANTILE_LEVELS)),
        "sst_normal": NORMAL,
        "freezing_probability": exact_cdf(xr.DataArray(FREEZING)),
        "sst_mean": SAMPLES.mean("sample"),
        "sst_std": SAMPLES.std("sample"),
        "sst_skewness": (standard**3).mean("sample"),
        "sst_kurtosis": (standard**4).mean("sample") - 3,
    }
    dataset = xr.Dataset(fields).expand_dims(init=[np.datetime64("2022-06-01")], lead=[1, 2], lat=[60.0])
    return dataset.transpose("init", "lead", ..., "lat", "lon").astype(np.float32)


def test_probabilities_are_right_in_every_kind_of_cell(forecast):
    thresholds = MEAN + STD * along("deviate", np.linspace(-1.9, 1.9, 24))
    error = forecast.dpdd.probability_below(thresholds) - exact_cdf(thresholds)
    assert abs(error.drop_sel(lon=[CONSTANT, LAND])).max(skipna=False) < 0.01
    assert abs(error.sel(lon=[PLAIN, ICY])).max() < 0.002


def test_the_mass_at_freezing_is_not_above_freezing_nor_below_it(forecast):
    above = forecast.dpdd.probability_above([-1.81, FREEZING, 50]).isel(init=0, lead=0, lat=0)
    np.testing.assert_allclose(above.sel(lon=ICY), [1, stats.norm.sf(FREEZING, -1.7, 0.4), 0], atol=1e-6)
    np.testing.assert_array_equal(above.sel(lon=FROZEN), [1, 0, 0])
    assert above.sel(lon=LAND).isnull().all()


def test_a_constant_cell_is_a_point_mass(forecast):
    cell = forecast.dpdd.point(60, CONSTANT).isel(init=0, lead=0)
    np.testing.assert_array_equal(cell.dpdd.probability_above([4.99, 5]), [1, 0])
    np.testing.assert_array_equal(cell.dpdd.quantile([0.001, 0.999]), [5, 5])


def test_quantiles_between_the_stored_levels(forecast):
    levels = [0.025, 1 / 3, 0.42, 0.975]
    quantiles = forecast.dpdd.quantile(levels)
    error = abs(quantiles - exact_quantile(along("quantile_level", levels))).drop_sel(lon=LAND)
    assert (error <= 0.14 * STD + 1e-6).all()
    assert error.sel(lon=[PLAIN, ICY]).max() < 0.01
    assert quantiles.min() == np.float32(FREEZING)
    assert quantiles.dims == ("init", "lead", "quantile_level", "lat", "lon")


def test_probabilities_agree_with_the_stored_quantiles(forecast):
    below = forecast.dpdd.probability_below(forecast.sst_quantile)
    error = (below - below.quantile_level).sel(lon=[PLAIN, NARROW, PAST_THE_TOP, PAST_THE_BOTTOM])
    assert abs(error).max(skipna=False) < 1e-4


@pytest.mark.parametrize("order", range(1, 7))
def test_raw_moments(forecast, order):
    exact = (SAMPLES**order).mean("sample")
    np.testing.assert_allclose(forecast.dpdd.moment(order)[0, 0, 0], exact, rtol=1e-5 if order < 5 else 0.02)


def test_the_density_is_given_in_degrees(forecast):
    density = forecast.dpdd.density(60, PLAIN).isel(init=0, lead=0)
    np.testing.assert_allclose(density, stats.norm.pdf(density.sst, 20.3, 0.6), atol=2e-3)


def test_answers_are_lazy_and_do_not_depend_on_the_chunks(forecast):
    def ask(ds):
        above = ds.dpdd.probability_above(ds.sst_normal + 0.2)
        return [above, ds.dpdd.quantile([0.33, 0.5]), ds.dpdd.quantile(0.5), *map(ds.dpdd.moment, (2, 5))]

    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        lazy = ask(forecast.chunk(lon=3, anomaly=50, quantile_level=4, lead=1))
    for answer, expected in zip(lazy, ask(forecast), strict=True):
        assert answer.chunks
        xr.testing.assert_allclose(answer, expected)


def test_a_threshold_field_may_write_its_longitudes_otherwise(forecast):
    field = (NORMAL + 0.3).assign_coords(lon=NORMAL.lon - 360)[::-1]
    xr.testing.assert_equal(
        forecast.dpdd.probability_above(field), forecast.dpdd.probability_above(NORMAL + 0.3)
    )


def test_a_hindcast_without_densities_still_gives_its_stored_quantiles(forecast):
    hindcast = forecast.drop_vars("density")
    np.testing.assert_array_equal(
        hindcast.dpdd.quantile(1 - 0.9), forecast.sst_quantile.sel(quantile_level=0.1)
    )
    with pytest.raises(InputError, match=r"needs density.*--variables density"):
        hindcast.dpdd.probability_above(20)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda ds: ds.dpdd.quantile(90), "between 0 and 1"),
        (lambda ds: ds.dpdd.quantile([0.5, np.nan]), "between 0 and 1"),
        (lambda ds: ds.dpdd.moment(1.5), "whole number"),
        (lambda ds: ds.dpdd.probability_above(NORMAL.assign_coords(lon=NORMAL.lon + 0.5)), "interp_like"),
        (lambda ds: ds.sel(anomaly=slice(-3, 3)).dpdd.probability_above(1), "every anomaly"),
        (lambda ds: ds.dpdd.density(60), "both lat and lon"),
    ],
)
def test_questions_that_have_no_answer(forecast, ask, message):
    with pytest.raises(InputError, match=message):
        ask(forecast)
