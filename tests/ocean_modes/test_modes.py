"""Modes that were planted in an ocean are found, and no others."""

import numpy as np
import pytest
import xarray as xr
from planted import planted, wave

import dpdd
from dpdd.compute import tiles
from dpdd.sst.prepare import ocean as first_pass

pytestmark = pytest.mark.slow

THREE = [(48, 24, wave(0, 50)), (20, 12, wave(25, 130, 0.8)), (np.inf, 8, wave(-28, 120, 0.6, None))]
STEADY = [(40, np.inf, wave(0, 50)), (17, np.inf, wave(20, 120, 0.5, None))]


def by_period(modes, period):
    return modes.isel(mode=np.abs(1 / modes.period.values - 1 / period).argmin())


def history(mode):
    return (mode.strength * np.exp(1j * mode.angle)).values


def map_error(mode, pattern, series):
    """Relative, of amplitude and phase together, once the two cycles start at the same point."""
    turn = np.exp(1j * np.angle(np.nansum(history(mode).conj() * series)))
    error = (mode.amplitude * np.exp(1j * mode.phase)).values * turn - pattern
    return np.sqrt(np.nansum(np.abs(error) ** 2)) / np.linalg.norm(pattern)


@pytest.fixture(scope="module")
def runs():
    oceans = [planted(THREE, seed) for seed in (0, 2, 4)]
    return [(dpdd.modes(sst), histories) for sst, histories in oceans]


@pytest.mark.parametrize("which", range(3))
def test_periods_decay_times_maps_and_histories(runs, which):
    period, decay, pattern = THREE[which]
    found = [by_period(modes, period) for modes, _ in runs]
    for mode, (modes, histories) in zip(found, runs, strict=True):
        assert modes.sizes["mode"] == 3
        assert float(mode.period) == pytest.approx(period, rel=0.15)
        assert decay / 1.8 < mode.decay_time < decay * 1.8
        assert map_error(mode, pattern, histories[which]) < 0.25
        assert abs(np.mean(history(mode).conj() * histories[which])) > 0.9
        assert mode.residual < 0.85 and mode.recurrence > 0.9
    assert np.median([each.decay_time for each in found]) == pytest.approx(decay, rel=0.3)
    for name, truth in ("period", period), ("decay_time", decay):
        assert sum(each[f"{name}_low"] <= truth <= each[f"{name}_high"] for each in found) >= 2
    assert all(each.decay_time_high < 4 * each.decay_time_low for each in found)


def test_the_documented_sum_gives_the_planted_anomalies(runs):
    modes, histories = runs[0]
    total = (modes.amplitude * modes.strength * np.cos(modes.angle - modes.phase)).sum("mode")
    truth = sum((each[2].conj()[..., None] * z).real for each, z in zip(THREE, histories, strict=True))
    assert np.std(total.transpose("lat", "lon", "time") - truth) < 0.25 * truth.std()
    assert (modes.variance_share.diff("mode") < 0).all()
    assert float(modes.variance_share.sum()) == pytest.approx(truth.var() / (truth.var() + 0.2**2), abs=0.04)
    np.testing.assert_array_equal(modes.current_angle, modes.angle.isel(time=-1))
    assert set(np.cos(by_period(modes, np.inf).angle.values)) == {-1, 1}


@pytest.mark.parametrize("noise", [0, 0.2])
def test_undamped_waves_that_travel_or_stand(noise):
    sst, histories = planted(STEADY, 0, years=30, noise=noise)
    modes = dpdd.modes(sst)
    np.testing.assert_allclose(modes.period, [40, 17], rtol=0.01)
    assert (modes.decay_time > 100).all()
    for row in range(2):
        assert map_error(modes.isel(mode=row), STEADY[row][2], histories[row]) < 0.05 + noise


def test_the_demo_ocean_has_its_standing_enso(ocean):
    modes = dpdd.modes(ocean)
    (enso,) = (modes.isel(mode=row) for row in np.flatnonzero(modes.label == "ENSO"))
    assert enso.period_low < 46 < enso.period_high < np.inf
    assert abs(enso.phase.sel(lat=0, lon=215, method="nearest")) < 0.2


def test_weather_with_the_modes_pattern_does_not_shorten_its_decay():
    oceans = (planted(THREE[:1], seed, noise=0.4, memory=0.6, smooth=1.5)[0] for seed in range(3))
    found = [by_period(dpdd.modes(sst), 48) for sst in oceans]
    assert min(each.decay_time for each in found) > 12  # EDMD's own eigenvalue gives 10 for one of them
    # Such weather does lengthen the period, and the intervals must allow for that.
    assert np.median([each.period for each in found]) == pytest.approx(48, rel=0.25)
    assert sum(each.period_low < 48 < each.period_high for each in found) >= 2


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", [{"noise": 0}, {}, {"memory": 0.8}, {"memory": 0.8, "smooth": 1.5}])
def test_noise_seasons_and_trend_are_no_modes(kind, seed):
    modes = dpdd.modes(planted([], seed, years=20 + 20 * seed, **kind)[0])
    assert modes.amplitude.shape == (0, 12, 22)


@pytest.mark.parametrize("seed", [8, 9])  # memories alone would split it, and would turn it
def test_a_decay_beside_a_wave_is_found_once_and_does_not_turn(seed):
    both = [(359 / 9.25, np.inf, wave(4, 52)), (np.inf, 8, wave(-28, 124, 0.5, None))]
    modes = dpdd.modes(planted(both, seed, years=30)[0])
    np.testing.assert_allclose(modes.period, [39, np.inf], rtol=0.02)
    assert 5 < modes.decay_time[1] < 12


def test_seasons_that_wander_are_no_mode():
    modes = dpdd.modes(planted([(12, 60, wave(25, 130)), THREE[0]], 0, years=40)[0])
    np.testing.assert_allclose(modes.period, [48], rtol=0.15)


def test_gaps_land_and_ice():
    sst, histories = planted(STEADY[:1], 0, years=40)
    sst = sst.where(np.random.default_rng(0).random(sst.shape) > 0.15)
    sst[:, :2, -3:] = np.nan
    sst[:, -1] = (sst[:, -1] - 19).clip(min=-1.8)
    sst[100:104, 1:] = np.nan
    with pytest.warns(dpdd.DataWarning):
        modes = dpdd.modes(sst)
    (mode,) = (modes.sel(mode=each) for each in modes.mode)
    assert float(mode.period) == pytest.approx(40, rel=0.02)
    assert map_error(mode, STEADY[0][2], histories[0]) < 0.12
    assert mode.amplitude.isnull().sum() == 6
    assert np.flatnonzero(mode.strength.isnull()).tolist() == [100, 101, 102, 103]


def test_a_grid_that_is_coarsened_and_tiled_keeps_its_own_maps(monkeypatch):
    monkeypatch.setattr(first_pass, "_MOST_BLOCKS", 70)
    monkeypatch.setattr(tiles, "TILE_SHAPE", (5, 9))
    sst, histories = planted(STEADY[:1], 0, years=30)
    assert map_error(dpdd.modes(sst).sel(mode=1), STEADY[0][2], histories[0]) < 0.1


def test_one_cell():
    sst = planted(STEADY[:1], 0, years=30)[0]
    modes = dpdd.modes(sst[:, 5:7, 5:7].where((sst.lat == 4) & (sst.lon == 52)))
    np.testing.assert_allclose(modes.period, [40], rtol=0.05)


def test_keywords_and_refusals():
    sst = planted(STEADY, 0, years=22)[0]
    kelvin = (sst + 273.15).drop_attrs().transpose("lon", "time", "lat")
    modes = dpdd.modes(kelvin, "1970-06", sst_units="K")
    xr.testing.assert_allclose(modes.amplitude, dpdd.modes(sst[:246]).amplitude, atol=1e-3)
    assert modes.as_of == np.datetime64("1970-06")
    with pytest.raises(dpdd.InputError, match="20 years of record, and 1950-01 to 1969-11 is only 239"):
        dpdd.modes(sst[:239])
    with pytest.raises(dpdd.InputError, match="must be an xarray DataArray"):
        dpdd.modes(sst.values)


def test_enso_in_ersst(real_data):
    modes = dpdd.modes(dpdd.open_sst(real_data / "ersst5", start="1980-01"))
    enso = modes.sel(mode=1)
    assert enso.label == "ENSO" and 30 < enso.period < 60 and 6 < enso.decay_time < 20
    assert abs(enso.centre_lat) < 10 and 190 < enso.centre_lon < 285
    warmth = enso.strength * np.cos(enso.angle)
    assert (warmth.sel(time=["1982-12-01", "1997-12-01", "2015-12-01"]) > 1).all()
    assert (warmth.sel(time=["1988-12-01", "2007-12-01", "2010-12-01"]) < -0.5).all()
