"""One Koopman fit for all the cells at a latitude, which have enough data for a fit to each season."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dpdd.compute.tiles import on_threads
from dpdd.core.edmd import Covariances, covariances, koopman_matrix, leave_blocks_out
from dpdd.earth.months import annual_cycle, phase

_BAND = 10  # degrees of latitude
_REACH = 40  # degrees at which another band's say has fallen to nothing
_SEASON_FOCUS = 3.0
_PENALTY = 300.0  # in months of independent cells


def band_of(lat: np.ndarray) -> np.ndarray:
    return np.rint(lat / _BAND).astype(int) + 90 // _BAND


class PooledOperator:
    """For each band and starting month, the rows of K that give each target from a cell's own observables."""

    def __init__(
        self,
        data_of: Callable[[int], tuple[np.ndarray, np.ndarray]],
        bands: np.ndarray,
        penalties: np.ndarray,
        weights: np.ndarray,
        folds: int,
    ) -> None:
        """`data_of` gives a band's observables, the deviate first, and its targets, each `by_month`."""
        starts = len(weights)
        season = np.exp(_SEASON_FOCUS * annual_cycle(np.arange(12)[:, None] - np.arange(starts))[0]) * weights
        season /= season.sum(axis=1, keepdims=True)

        def summed(band: int) -> tuple[list[slice], list[Covariances], float]:
            observables, targets = data_of(band)
            each = covariances(observables, targets)
            whole, held_out = leave_blocks_out(
                lambda years: _mixture(each.gram[years], each.cross[years], season[:, years]), starts, folds
            )
            blocks, others = zip(*held_out, strict=True)
            return list(blocks), [*others, whole], _independent(observables[:, 0].T)

        (blocks, *_), sums, counts = zip(*on_threads(summed, bands), strict=True)
        self._fold = np.repeat(np.arange(folds), [years.stop - years.start for years in blocks])
        self._matrices = []  # by band: (folds and then the whole, 12, targets, n)
        for band in range(180 // _BAND + 1):
            # A band without cells is never quite alone.
            say = np.maximum(1 - np.abs(bands - band) * _BAND / _REACH, 1e-6) * counts
            ridge = penalties * _PENALTY / (starts * max(say.sum(), 1))
            mixed = [
                _mixture([one.gram for one in each], [one.cross for one in each], say / say.sum())
                for each in zip(*sums, strict=True)
            ]
            self._matrices.append(np.array([koopman_matrix(each, ridge) for each in mixed], np.float32))

    def apply(self, lat: np.ndarray, observables: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The chosen `targets`, `by_month`. A past start is forecast without its own years."""
        months, bands = np.arange(len(observables)), band_of(lat)
        fold = np.append(self._fold, np.full(len(months) - len(self._fold), -1))
        result = np.empty((len(targets), len(months), len(lat)), np.float32).swapaxes(0, 1)
        for run in np.split(np.arange(len(lat)), np.flatnonzero(np.diff(bands)) + 1):
            matrices, cells = self._matrices[bands[run[0]]][:, :, targets], slice(run[0], run[-1] + 1)
            np.matmul(matrices[fold, phase(months)], observables[..., cells], out=result[..., cells])
        return result

    def rows(self, lat: np.ndarray, targets: np.ndarray, inits: np.ndarray) -> np.ndarray:
        """What `apply` multiplies the observables by at the inits: (cells, inits, targets, n)."""
        return np.array([each[-1, phase(inits)][:, targets] for each in self._matrices])[band_of(lat)]


def by_month(rows: Sequence[np.ndarray]) -> np.ndarray:
    """(months, rows, cells) from rows of (cells, months): the cells are the snapshots of each month."""
    stacked = np.empty((len(rows), *rows[0].T.shape), np.float32)
    for into, row in zip(stacked, rows, strict=True):
        into[:] = row.T
    return stacked.swapaxes(0, 1)


def _mixture(grams: Any, crosses: Any, shares: np.ndarray) -> Covariances:
    """Weighted sums along the first axis. Nothing is shared here."""
    gram, cross = (np.tensordot(shares, each, 1) for each in (grams, crosses))
    return Covariances(gram, cross, gram[..., :0], cross[..., :0], np.empty((0, 0)))


def _independent(deviates: np.ndarray) -> float:
    """How many independent series these are worth: (Σ λ)² / Σ λ² of their covariance."""
    covariance = (deviates @ deviates.T).astype(float)
    return float((np.trace(covariance) ** 2 + 1e-12) / ((covariance**2).sum() + 1e-9))
