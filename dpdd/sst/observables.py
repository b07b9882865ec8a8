"""The dictionary of the coupled method. Every observable at a month uses that month and earlier ones only."""

from collections.abc import Sequence

import numpy as np

from dpdd.sst.anomalies import Anomalies

_COMPONENTS = 30
_SEASONAL_COMPONENTS = 3
_ENSO_SIZE = 2  # of Niño-3.4's forecasts, which lightens their penalty
_MOST_SAMPLED_CELLS = 4000  # the leading components are smooth, so a sample of the cells finds them
_BLOCK = 96  # months worked on at a time
_BOX_DEGREES = (22, 30)  # latitude, longitude

# Ridge penalties, for weights that sum to 1, in the order of `own_observables`.
OWN_PENALTIES = np.array([0.005, 0.12, 0.06, 0.025, 0.07, 0.03, 0.03])
SHARED_PENALTY = 0.3


def own_observables(scores: np.ndarray, box_mean: np.ndarray) -> np.ndarray:
    """A cell's own dictionary, (cells, 7, months), from its normal scores and those of its surroundings."""
    previous = np.concatenate([scores[:, :1], scores[:, :-1]], axis=1)
    half_year = running_mean(scores, 6)
    cosine, sine = annual_cycle(scores.shape[1])
    memory = [scores, previous, half_year, running_mean(scores, 24)]
    return np.stack([*memory, box_mean, half_year * cosine, half_year * sine], axis=1)


def shared_observables(
    chunks: Sequence[Anomalies], cell_lat: np.ndarray, trained: int, enso_outlook: np.ndarray
) -> np.ndarray:
    """What every cell sees of the whole ocean, (observables, months).

    These are the principal components of the anomalies, their departures from their own half-year means,
    and the leading ones times the annual cycle. They keep their natural sizes, relative to the first,
    so that one penalty holds the weak ones back most. Last comes `enso_outlook`, since the indices' own model
    foresees ENSO better than a cell's fit can.
    """
    # Ice makes the polar seas' anomalies erratic, so they count only on a grid that has nothing else.
    eligible = np.flatnonzero(np.abs(cell_lat) <= 60)
    eligible = eligible if eligible.size else np.arange(len(cell_lat))
    sampled = np.zeros(len(cell_lat), bool)
    sampled[eligible[:: -(-len(eligible) // _MOST_SAMPLED_CELLS)]] = True
    by_chunk = np.split(sampled, np.cumsum([len(chunk.scores) for chunk in chunks])[:-1])
    field = np.concatenate(
        [
            c.scores[keep] * c.scale[keep].mean(axis=1, keepdims=True)
            for c, keep in zip(chunks, by_chunk, strict=True)
        ]
    )
    lat = cell_lat[sampled, None]
    field *= np.sqrt(np.cos(np.deg2rad(lat)).clip(0) * np.where(np.abs(lat) <= 20, 2, 1))

    components = principal_components(field, trained, _COMPONENTS)
    tendencies = 1.4 * (components - running_mean(components, 6))
    seasonal = [2**0.5 * components[:_SEASONAL_COMPONENTS] * wave for wave in annual_cycle(field.shape[1])]
    return np.concatenate([components, tendencies, *seasonal, _ENSO_SIZE * enso_outlook])


def principal_components(field: np.ndarray, trained: int, count: int) -> np.ndarray:
    """Projections of `field`, (cells, months), on the leading patterns of its first `trained` months.

    Returns (count or fewer, months), scaled so that the first has unit variance over those months.
    """
    from scipy.linalg import eigh

    training = field[:, :trained]
    count = min(count, *training.shape)
    power, series = eigh(
        (training.T @ training).astype(float), subset_by_index=(trained - count, trained - 1)
    )
    power = power.clip(1e-6 * power[-1] + 1e-12)
    patterns = training @ (series * np.sqrt(trained / power / power[-1])).astype(np.float32)
    return patterns.T[::-1] @ field


def box_means(chunks: Sequence[Anomalies], mask: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The mean normal score of the ocean in a box around each cell, (cells, months)."""
    apart_lon = np.abs((lon[:, None] - lon + 180) % 360 - 180)
    near_lat = (np.abs(lat[:, None] - lat) <= _BOX_DEGREES[0] / 2).astype(np.float32)
    near_lon = (apart_lon <= _BOX_DEGREES[1] / 2).astype(np.float32)

    def box_sums(values: np.ndarray) -> np.ndarray:
        grid = np.zeros((*mask.shape, values.shape[1]), np.float32)
        grid[mask] = values
        return (near_lon @ (near_lat @ grid.reshape(len(lat), -1)).reshape(grid.shape))[mask]

    means = np.concatenate([chunk.scores for chunk in chunks])
    counts = box_sums(np.ones((len(means), 1)))
    for start in range(0, means.shape[1], _BLOCK):
        years = means[:, start : start + _BLOCK]
        years[:] = box_sums(years) / counts
    return means


def running_mean(series: np.ndarray, months: int) -> np.ndarray:
    """The exponential mean along the last axis: m[t] = m[t − 1] + (x[t] − m[t − 1]) / months, from m = 0."""
    # A matrix product for each block of months is as quick as scipy's filter, which is slow to import.
    age = np.arange(_BLOCK) - np.arange(-1, _BLOCK)[:, None]
    fading = (age >= 0) * (1 - 1 / months) ** age.astype(series.dtype)
    carried, fresh = fading[0], fading[1:] / months
    means, last = np.empty_like(series), np.zeros_like(series[..., :1])
    for start in range(0, series.shape[-1], _BLOCK):
        block = series[..., start : start + _BLOCK]
        length = block.shape[-1]
        means[..., start : start + length] = block @ fresh[:length, :length] + last * carried[:length]
        last = means[..., start + length - 1, None]
    return means


def annual_cycle(count: int) -> np.ndarray:
    """Cosine and sine of the time of year, (2, count)."""
    angle = np.arange(count) * np.pi / 6
    return np.stack([np.cos(angle), np.sin(angle)], dtype=np.float32)
