"""Both methods against processes whose best forecast is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import dpdd

MONTHS = pd.date_range("1950-01", "2021-12", freq="MS")
MEMORY = 0.8


def red_noise(shape, seed):
    """Unit variance, and a correlation of MEMORY from month to month."""
    shocks = np.random.default_rng(seed).normal(size=(len(MONTHS), *shape))
    return lfilter([np.sqrt(1 - MEMORY**2)], [1, -MEMORY], shocks, axis=0)


def record_of(anomaly):
    month = np.arange(len(MONTHS))[:, None, None]
    sst = 18 + 3 * np.cos((month - 7) * np.pi / 6) + 0.001 * month + anomaly
    coords = {"time": MONTHS, "lat": 4.0 * np.arange(sst.shape[1]), "lon": 4.0 * np.arange(sst.shape[2])}
    return xr.DataArray(sst, coords, attrs={"units": "degC"})


def errors_of(sst, method, lead):
    hindcast = dpdd.hindcast(
        sst, "2017-01", "2020-12", method=method, leads=lead, variables="sst_mean,sst_std,decay_time"
    ).isel(lead=0)
    return hindcast, sst.sel(time=hindcast.valid_time) - hindcast.sst_mean


@pytest.mark.parametrize("method", ["coupled", "local"])
@pytest.mark.parametrize("lead", [1, 6])
def test_red_noise_gets_its_exact_spread(method, lead):
    hindcast, error = errors_of(record_of(red_noise((10, 30), seed=0)), method, lead)
    best = np.sqrt(1 - MEMORY ** (2 * lead))
    assert float(error.std()) == pytest.approx(best, rel=0.06)
    assert float((error / hindcast.sst_std).std()) == pytest.approx(1, abs=0.07)
    assert abs(error.mean()) < 0.05
    assert float(hindcast.decay_time.mean()) == pytest.approx(-1 / np.log(MEMORY), rel=0.1)


@pytest.mark.parametrize("missing", [0, 0.15])
def test_the_decay_time_is_where_the_autocorrelation_falls_whatever_the_trend(missing):
    """Of two red noises, which no one exponential fits, in cells that warm unlike their neighbours."""
    random, lags = np.random.default_rng(2), np.arange(0, 30, 0.01)
    fast = lfilter([np.sqrt(1 - 0.3**2)], [1, -0.3], random.normal(size=(len(MONTHS), 10, 30)), axis=0)
    warming = np.linspace(0, 1, len(MONTHS))[:, None, None] * np.linspace(-4, 4, 30)
    anomaly = 0.8 * red_noise((10, 30), seed=0) + 0.6 * fast + warming
    anomaly[random.random(anomaly.shape) < missing] = np.nan
    found = dpdd.forecast(record_of(anomaly), leads=1, variables="decay_time").decay_time
    exact = lags[np.argmax(0.64 * MEMORY**lags + 0.36 * 0.3**lags <= 1 / np.e)]
    assert float(found.mean()) == pytest.approx(exact, rel=0.06)


def test_only_the_coupled_method_sees_a_signal_coming_from_afar():
    anomaly = 0.2 * red_noise((5, 40), seed=0)
    signal = red_noise((1, 1), seed=1)
    anomaly[:, :, :20] += signal
    anomaly[3:, :, 20:] += signal[:-3]
    downstream = {
        method: errors_of(record_of(anomaly), method, 3)[1][..., 30:].std() for method in ("coupled", "local")
    }
    assert downstream["coupled"] < 0.65 * downstream["local"]
