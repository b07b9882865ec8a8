"""The second pass: each cell's part in each mode."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.earth.geography import cell_area
from dpdd.ocean_modes.field import anomalies
from dpdd.sst.prepare.cells import Cells

_RIDGE = 1e-3  # in months; the imaginary part of a real series is all zeros


@dataclass(frozen=True)
class Patterns:
    """A cell's anomaly is Σ Re(conj(map) · series) over the modes, and a remainder."""

    maps: np.ndarray  # (modes, lat, lon), complex °C, NaN on land
    shares: np.ndarray  # (modes,): the variance of each term, over that of the anomalies, by area
    is_sea: np.ndarray  # (lat, lon)


def regress(record: xr.DataArray, series: np.ndarray, observed: np.ndarray) -> Patterns:
    """Least squares on all the series, (modes, months), at once. Months that were filled in do not count."""
    count, parts = len(series), np.concatenate([series.real, series.imag]).astype(np.float32)
    products = (parts[:, None] * parts).reshape(-1, len(record)).T
    maps = np.full((count, *record.shape[1:]), np.nan, np.complex64)
    is_sea = np.zeros(record.shape[1:], bool)

    def fit(tile: Tile) -> float:
        cells = Cells.of(record.isel(tile), len(record))
        if not len(cells):
            return 0.0
        known = (observed & ~cells.gaps).astype(np.float32)
        anomaly = anomalies(cells.sst) * known
        gram = (known @ products).reshape(len(cells), 2 * count, 2 * count) + _RIDGE * np.eye(2 * count)
        real, imaginary = np.split(np.linalg.solve(gram, (anomaly @ parts.T)[..., None])[..., 0].T, 2)
        rows, columns = np.unravel_index(cells.places, cells.grid_shape)
        maps[:, tile["lat"], tile["lon"]][:, rows, columns] = real + 1j * imaginary
        is_sea[tile["lat"], tile["lon"]][rows, columns] = True
        return float(cell_area(cells.lat) @ (np.vecdot(anomaly, anomaly) / known.sum(axis=1).clip(1)))

    total, area = sum(on_threads(fit, tiles_of(record))), cell_area(record.lat.values)[:, None]
    # The mean of Re(conj(m) φ)² is (|m|² + Re(conj(m)² mean φ²)) / 2.
    variances = [
        np.nansum(area * (np.abs(each) ** 2 + (each.conj() ** 2 * np.mean(own**2)).real)) / 2
        for each, own in zip(maps, series, strict=True)
    ]
    return Patterns(maps, np.array(variances) / (total or 1), is_sea)
