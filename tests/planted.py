"""Oceans with known modes."""

import numpy as np
import xarray as xr

LAT, LON = np.arange(-44.0, 45, 8), np.arange(4.0, 180, 8)
_SPIN_UP = 200


def wave(lat, lon, size=1.0, wavelength=90):
    """A complex map: a patch whose phase grows eastward. With no wavelength, it is real."""
    y, x = np.meshgrid(LAT, LON, indexing="ij")
    phase = 2 * np.pi * (x - lon) / wavelength if wavelength else 0
    return size * np.exp(-(((y - lat) / 18) ** 2) - ((x - lon) / 40) ** 2 + 1j * phase)


def red(rng, factor, shape):
    """z(t + 1) = factor · z(t) + noise along the first axis, with a mean square of 1."""
    values = rng.standard_normal((shape[0] + _SPIN_UP, *shape[1:]))
    if np.iscomplexobj(factor):
        values = values + 1j * rng.standard_normal(values.shape)
    for month in range(1, len(values)):
        values[month] += factor * values[month - 1]
    return values[_SPIN_UP:] / np.sqrt(np.mean(np.abs(values[_SPIN_UP:]) ** 2))


def planted(modes, seed, years=70, noise=0.2, memory=0.0, smooth=0):
    """SST with seasons, a quickening trend, noise, and `modes`: (period, decay time, map). Also their φ."""
    from scipy.ndimage import gaussian_filter

    rng, months = np.random.default_rng(seed), np.arange(12 * years)
    weather = gaussian_filter(red(rng, memory, (months.size, LAT.size, LON.size)), (0, smooth, smooth))
    t, y = months[:, None, None], LAT[:, None]
    sst = 26 - y**2 / 200 + y / 15 * np.cos(np.pi * (t - 7) / 6) + (1 + y / 60) * (t / months.size) ** 2
    sst, histories = sst + noise * weather / weather.std(), []
    for period, decay, pattern in modes:
        rate = -1 / decay + (2j * np.pi / period if np.isfinite(period) else 0)
        histories.append(np.exp(rate * months) if np.isinf(decay) else red(rng, np.exp(rate), months.shape))
        sst = sst + (pattern.conj() * histories[-1][:, None, None]).real
    time = (np.datetime64("1950-01") + months.astype("m8[M]")).astype("M8[ns]")
    coords = {"time": time, "lat": LAT, "lon": LON}
    return xr.DataArray(sst.astype("f4"), coords, name="sst", attrs={"units": "degC"}), histories
