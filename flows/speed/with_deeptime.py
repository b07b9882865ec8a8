"""The `local` method as a user might script it with deeptime and dask. It imports nothing of dpdd's.

Run as `python with_deeptime.py SOURCE OUT`, on ERSST's monthly files. It writes the mean, the standard
deviation and the quantiles at 12 leads to Zarr. It checks no input, and takes a cell with a gap for land.
docs/sst-method.md explains the steps and their constants.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import dask
import netCDF4
import numpy as np
import xarray as xr
from deeptime.decomposition import EDMD
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

LEADS = np.arange(1, 13)
LEVELS = np.round([0.01, *np.arange(1, 20) / 20, 0.99], 2)
FREEZING = np.float32(-1.8)
BLOCK_CELLS = 500


class Lines(NamedTuple):
    """A straight line for each cell and calendar month, (cells, 12), with late years weighted more."""

    mean: np.ndarray
    slope: np.ndarray
    movement: np.ndarray  # the mean distance from the first year
    centre: np.ndarray  # (12,): the month at which a line has its mean

    @classmethod
    def fit(cls, sst: np.ndarray) -> "Lines":
        months, weights = np.arange(sst.shape[1]), monthly_weights(sst.shape[1])
        centre = months @ weights
        offset = months[:, None] - centre
        slope = sst @ (weights * offset) / (weights * offset**2).sum(axis=0)
        return cls(sst @ weights, slope, np.abs(sst - sst[:, months % 12]) @ weights, centre)

    def at(self, months: np.ndarray) -> np.ndarray:
        return self.mean[:, months % 12] + self.slope[:, months % 12] * (months - self.centre[months % 12])


def monthly_weights(count: int) -> np.ndarray:
    """(months, 12): each calendar month's mean, with a half-life of 20 years."""
    months = np.arange(count)[:, None]
    weights = 0.5 ** (-months / 240) * (months % 12 == np.arange(12))
    return weights / weights.sum(axis=0)


def has_frozen(sst: np.ndarray) -> np.ndarray:
    return sst.min(axis=1, keepdims=True) <= np.float32(-1.7)


def fit_skew(anomaly: np.ndarray, icy: np.ndarray) -> list[np.ndarray]:
    """a, b and c, (cells, 1), such that anomaly = a + b z + c √(1 + z²) for a standard normal z."""
    knots = np.linspace(-2, 2, 9)
    curve = np.hypot(1, knots)
    quantiles = 0.7 * np.sort(anomaly)[:, (ndtr(knots) * anomaly.shape[1]).astype(int)] + 0.3 * knots
    _, b, c = np.linalg.lstsq(np.column_stack([np.ones(9), knots, curve]), quantiles.T)[0]
    c = c.clip(-b / 2, b / 2)
    a = quantiles.mean(axis=1) - c * curve.mean()
    return [np.where(icy, gaussian, fitted[:, None]) for gaussian, fitted in [(0, a), (1, b), (0, c)]]


def monomials(z: np.ndarray) -> np.ndarray:
    return np.hstack([np.ones_like(z), z, z * z])


def koopman_moments(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of z, (cells, leads), from a reversible EDMD of each row of (cells, months)."""
    operators = []
    for series in z[..., None]:
        before, after = series[:-1], series[1:]
        pairs = np.vstack([before, after]), np.vstack([after, before])
        operators.append(EDMD(monomials).fit(pairs).fetch_model().operator)
    powers = np.stack([np.linalg.matrix_power(np.array(operators), lead) for lead in LEADS], axis=1)
    first, second = powers[..., 1], powers[..., 2]  # E[z] = first · (1, z₀, z₀²)
    values = np.stack([np.ones_like(z), z, z * z], axis=1)
    now, past = values[:, None, :, -1], values[..., :-1]
    gram = past @ past.mT / past.shape[-1]
    mean = np.vecdot(first, now)
    usual_variance = np.vecdot(second, gram[:, :1]) - np.vecdot(first @ gram, first)
    return mean, np.maximum(np.vecdot(second, now) - mean**2, usual_variance / 2)


def thaw_tail(deviate: np.ndarray) -> np.ndarray:
    return deviate + 0.4 * np.maximum(deviate - 1.2, 0) ** 2


def near_ice(mean: np.ndarray, spread: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Gaussian that has these moments once it is censored at `floor`, with its odds of ice calibrated."""
    alphas = np.linspace(-2.5, 6, 171)
    means = alphas * ndtr(alphas) + np.exp(-(alphas**2) / 2) / np.sqrt(2 * np.pi)
    deviations = np.sqrt(alphas * means + ndtr(alphas) - means**2)
    height = (mean - floor) / spread
    stated = np.where(height < 6, np.interp(height, means / deviations, alphas), height)
    spread = spread / np.interp(stated, alphas, deviations)

    knots = [-2.5, -2.2, -1.6, -1, 0, 1.6, 3, 5]
    bias = np.interp(stated, knots, [0, 0.75, 0.48, 0.15, -0.21, -0.56, -0.46, 0])
    lingering = np.interp(stated, knots, [0, 0.2, 0.6, 1, 1, 1, 0.67, 0])
    alpha = stated + bias - lingering * (0.3 / LEADS - 0.1)
    spread *= np.where(stated > 0, np.interp(stated, alphas, means) / np.interp(alpha, alphas, means), 1)
    return floor - thaw_tail(-alpha) * spread, spread


def forecast(sst: np.ndarray, warming: float) -> np.ndarray:
    """(cells, leads, statistics) from (cells, months): the mean, the standard deviation, the quantiles."""
    months, icy, lines = np.arange(sst.shape[1]), has_frozen(sst), Lines.fit(sst)
    steady = lines.movement < 1e-3
    pooled = 0.3 * (0.2 * lines.slope + 0.8 * lines.slope.mean(axis=1, keepdims=True)) + 0.7 * warming
    lines = lines._replace(slope=np.where(icy, lines.slope / 2, pooled) * ~steady)
    anomaly = sst - lines.at(months)
    variance = anomaly**2 @ monthly_weights(len(months))
    own, yearly = np.sqrt(variance), np.sqrt(variance.mean(axis=1, keepdims=True))
    scale = np.where(icy, own, 0.4 * own + 0.6 * yearly) + 0.02
    anomaly /= scale[:, months % 12]
    a, b, c = fit_skew(anomaly, icy)
    z = (b * (anomaly - a) - c * np.sqrt((anomaly - a) ** 2 + b**2 - c**2)) / (b**2 - c**2)

    mean, variance = koopman_moments(z.clip(-4.5, 4.5))
    ahead = months[-1] + LEADS
    trusted = (np.abs(mean) <= 9) & (variance <= 4.5**2)
    mean = np.where(trusted & ~steady[:, ahead % 12], mean, 0)
    spread = np.sqrt(np.where(trusted, variance, 1).clip(0.02**2))
    centre, scale = lines.at(ahead), scale[:, ahead % 12]
    mean, spread = np.where(icy, near_ice(mean, spread, (FREEZING - centre) / scale), (mean, spread))
    scale = scale * lines.movement.any(axis=1, keepdims=True)

    def sst_at(deviates: np.ndarray) -> np.ndarray:
        """(deviates, cells, leads), °C."""
        z = mean + spread * np.where(icy, thaw_tail(deviates[:, None, None]), deviates[:, None, None])
        return np.maximum(centre + scale * (a + b * z + c * np.sqrt(1 + z * z)), FREEZING)

    nodes = np.linspace(-6, 6, 97)
    values, mass = sst_at(nodes), np.exp(-(nodes**2) / 2)
    sst_mean = np.average(values, axis=0, weights=mass)
    sst_std = np.sqrt(np.average((values - sst_mean) ** 2, axis=0, weights=mass))
    return np.stack([sst_mean, sst_std, *sst_at(ndtri(LEVELS))], axis=-1)


def read_month(path: Path) -> np.ndarray:
    with netCDF4.Dataset(path) as file:
        return file["sst"][0, 0].filled(np.nan)


def main(source: Path, out: Path) -> None:
    files = [path for path in sorted(source.glob("ersst.*.nc")) if path.stem[-6:] >= "195001"]
    record = np.maximum(np.stack([read_month(path) for path in files]), FREEZING)
    with netCDF4.Dataset(files[0]) as file:
        lat, lon = file["lat"][:].data, file["lon"][:].data
    rows, columns = np.nonzero(np.isfinite(record).all(axis=0))
    sst = np.ascontiguousarray(record[:, rows, columns].T)

    area = np.cos(np.radians(lat[rows])) * ~has_frozen(sst)[:, 0]
    warming = Lines.fit(area[None] @ sst / area.sum()).slope.mean()
    blocks = np.split(sst, range(BLOCK_CELLS, len(sst), BLOCK_CELLS))
    with threadpool_limits(1):
        results = dask.compute(*(dask.delayed(forecast)(block, warming) for block in blocks))

    maps = np.full((2 + len(LEVELS), len(LEADS), len(lat), len(lon)), np.nan, np.float32)
    maps[..., rows, columns] = np.concatenate(results).T
    dims = "lead", "lat", "lon"
    xr.Dataset(
        {
            "sst_mean": (dims, maps[0]),
            "sst_std": (dims, maps[1]),
            "sst_quantile": (("quantile_level", *dims), maps[2:]),
        },
        {"quantile_level": LEVELS, "lead": LEADS, "lat": lat, "lon": lon},
    ).to_zarr(out, zarr_format=2)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
