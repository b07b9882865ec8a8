"""The skill may rise, but not fall. After an improvement, raise the figures here."""

import numpy as np
import pytest

import dpdd

pytestmark = pytest.mark.slow

LEADS = [1, 3, 6, 12]
SLACK = 0.5  # points of gain


def gains(sst, start, end):
    """CRPS gain over damped persistence, %, from 60°S to 60°N."""
    hindcast = dpdd.hindcast(sst, start, end, leads=LEADS, variables="sst_quantile", refit_months=48)
    skill = dpdd.verify(hindcast, sst, baselines="damped").crps_skill
    return 100 * skill.sel(baseline="damped", region="60S-60N").values


def test_the_gain_on_every_second_cell_of_ersst(real_data):
    sst = dpdd.open_sst(real_data / "ersst5")[:, ::2, ::2]
    np.testing.assert_array_less(
        np.subtract([6.26, 8.26, 8.74, 6.27], SLACK), gains(sst, "2002-01", "2021-12")
    )


def test_the_gain_on_the_synthetic_ocean(ocean):
    np.testing.assert_array_less(
        np.subtract([2.91, 3.36, 4.9, 4.38], SLACK), gains(ocean, "2013-01", "2020-12")
    )


def test_the_odds_of_ice_verify_on_ersst(real_data):
    sst = dpdd.open_sst(real_data / "ersst5")[:, :, ::4]
    names = "freezing_probability,sst_quantile"
    hindcast = dpdd.hindcast(sst, "2002-01", "2021-12", leads=3, variables=names, refit_months=60).isel(
        lead=0
    )
    observed = sst.sel(time=hindcast.valid_time).values
    icy = (sst.sel(time=slice("2001")).min("time") <= -1.7).values
    odds, frozen = hindcast.freezing_probability.values[:, icy], observed[:, icy] <= np.float32(-1.8)
    bins = np.digitize(odds, [0.02, 0.1, 0.3, 0.7, 0.9, 0.98])
    assert max(abs((odds - frozen)[bins == each].mean()) for each in range(7)) < 0.06
    assert (observed > hindcast.sst_quantile.sel(quantile_level=0.99).values)[:, icy].mean() < 0.018
