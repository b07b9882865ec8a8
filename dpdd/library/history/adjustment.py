"""From one variable to its anomaly, and back: a power, a line, seasons, and a seasonal spread."""

from dataclasses import dataclass, field, replace

import numpy as np

from dpdd.library.labels.record import Record

TRANSFORMS = {None: 1.0, "sqrt": 0.5, "log": 0.0}
"""The power that each stands for."""

_CHANCE = 1.5  # a harmonic is shrunk by this over its F statistic
_SURE = 4.0  # by chance, the F of one of n harmonics passes this plus log n one time in fifty
_SPREAD_HARMONICS = 2
_MOST_HARMONICS = 12
_FLATTENING = 1.25  # of a spread's seasons, by the constant that keeps its logarithm finite


@dataclass(frozen=True, eq=False)
class Adjustment:
    """u = (g(x) − normal(t)) / spread(t), where g is x, √x or log x, and t is a position in rows.

    normal and log spread are each a + b (t − middle) + Σ (c cos 2πft + s sin 2πft), over the `frequencies` f.
    """

    power: float = 1.0
    floor: float = 0.0  # what stands for a value that has no logarithm
    frequencies: np.ndarray = field(default_factory=lambda: np.zeros(0))
    middle: float = 0.0
    normal: np.ndarray = field(default_factory=lambda: np.zeros(2))
    log_spread: np.ndarray = field(default_factory=lambda: np.zeros(2))

    @classmethod
    def fit(cls, record: Record, power: float, frequencies: np.ndarray, *, line: bool) -> "Adjustment":
        """To a record of one variable, (S, 1). Each harmonic is shrunk as far as it may be chance."""
        values, positions = record.states[:, 0], record.positions
        plain = cls(power, float(values.min()) / 10)
        if not line and not len(frequencies):
            return plain
        blank = replace(plain, frequencies=frequencies, middle=float(positions.mean()))
        terms, powered = blank._terms(positions), plain._powered(values)
        seasons, strengths = _harmonics(powered, terms, record.rows_after(1))
        seasons *= np.tile((1 - _CHANCE / strengths).clip(0), 2)
        slope = np.polyfit(terms[:, 1], powered - terms[:, 2:] @ seasons, 1)[0] if line else 0
        normal = np.concatenate([[0, slope], seasons])
        normal[0] = np.mean(powered - terms @ normal)
        return replace(blank, normal=normal, log_spread=np.zeros_like(normal))

    def with_spread(
        self, values: np.ndarray, positions: np.ndarray, periods: tuple[float, ...]
    ) -> "Adjustment":
        """With a spread that follows the first harmonics of each period, as the anomalies' size does."""
        sizes, terms = np.abs(self.anomalies(values, positions)), self._terms(positions)
        slow = np.outer(1 + np.arange(_SPREAD_HARMONICS), 1 / np.array(periods)).ravel()
        is_slow = np.isclose(self.frequencies[:, None], slow).any(axis=1)
        used = np.concatenate([[True, False], is_slow, is_slow])
        log_spread = np.zeros_like(self.normal)
        log_spread[used] = np.linalg.lstsq(terms[:, used], np.log(sizes + sizes.mean() / 4), 1e-6)[0]
        log_spread[0] = 0
        return replace(self, log_spread=_FLATTENING * log_spread)

    @property
    def has_line(self) -> bool:
        return bool(self.normal[1])

    @property
    def needs_time(self) -> bool:
        return bool(self.normal.any())

    def seasons(self, periods: tuple[float, ...]) -> tuple[float, ...]:
        """Those of the `periods` that have a harmonic in the normal, rounded."""
        left = self.frequencies[self.normal[2:].reshape(2, -1).any(axis=0)]
        found = []
        for period in sorted(periods):
            is_harmonic = np.isclose(left * period, np.round(left * period))
            found += [round(period, 2)] if is_harmonic.any() else []
            left = left[~is_harmonic]
        return tuple(found)

    def anomalies(self, values: np.ndarray, positions: np.ndarray | float) -> np.ndarray:
        """u of values x, at positions that broadcast against them."""
        terms = self._terms(positions)
        return (self._powered(values) - terms @ self.normal) / np.exp(terms @ self.log_spread)

    def values(self, anomalies: np.ndarray, positions: np.ndarray | float) -> np.ndarray:
        """x of anomalies u."""
        terms = self._terms(positions)
        powered = terms @ self.normal + anomalies * np.exp(terms @ self.log_spread)
        if self.power == 0:
            return np.exp(powered.clip(max=150))
        return powered if self.power == 1 else powered * np.abs(powered)

    def _powered(self, values: np.ndarray) -> np.ndarray:
        if self.power == 0:
            return np.log(np.where(values > 0, values, self.floor))
        return values if self.power == 1 else np.sign(values) * np.sqrt(np.abs(values))

    def _terms(self, positions: np.ndarray | float) -> np.ndarray:
        """(..., 2 + 2 F): 1, the time, the cosines and the sines."""
        times = np.nan_to_num(np.asarray(positions, float))[..., None]
        angles = 2 * np.pi * (times * self.frequencies % 1)
        return np.concatenate([np.ones_like(times), times - self.middle, np.cos(angles), np.sin(angles)], -1)


def anomalies_of(record: Record, adjustments: tuple[Adjustment, ...]) -> np.ndarray:
    """(S, d), by each variable's adjustment."""
    pairs = zip(adjustments, record.states.T, strict=True)
    return np.column_stack([each.anomalies(values, record.positions) for each, values in pairs])


def likely_frequencies(record: Record, periods: tuple[float, ...], *, surely: bool) -> np.ndarray:
    """The harmonics of the `periods`, in cycles a row, that a record of one variable shows.

    Unless it `surely` has seasons, a period counts only if one of its harmonics stands clear of chance.
    """
    frequencies, owners, positions = np.zeros(0), np.zeros(0), record.positions
    for period in periods:
        is_week_of_hours = np.isclose(period, 7 * min(periods))  # whose days differ from one another
        most = min(period / 2 + 1e-6, _MOST_HARMONICS * (4 if is_week_of_hours else 1), len(positions) / 6)
        new = np.arange(1, int(most) + 1) / period
        new = new[~np.isclose(new[:, None], frequencies).any(axis=1)]
        frequencies, owners = np.append(frequencies, new), np.append(owners, np.full(len(new), period))
    if not len(frequencies):
        return frequencies
    terms = Adjustment(frequencies=frequencies, middle=float(positions.mean()))._terms(positions)
    _, strengths = _harmonics(record.states[:, 0], terms, record.rows_after(1))
    kept = np.isclose(frequencies * owners, 1) | (strengths > _CHANCE)
    for period in () if surely else np.unique(owners):
        own = owners == period
        kept[own] &= strengths[own].max() > _SURE + np.log(own.sum())
    return frequencies[kept]


def _harmonics(values: np.ndarray, terms: np.ndarray, following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cosines' and sines' coefficients, (2 F,), and each harmonic's F statistic, (F,).

    A slowly wandering level would swamp them, so the fit is to each row less ρ times the one before, where ρ
    is the residuals' autocorrelation (Cochrane and Orcutt).
    """
    terms = terms / np.concatenate([[1, np.ptp(terms[:, 1])], np.ones(terms.shape[1] - 2)])
    before = np.flatnonzero(following >= 0)
    coefficients, residuals, inverse = _regression(terms, values)
    if len(before) > len(values) / 2:
        after = following[before]
        memory = np.clip(residuals[before] @ residuals[after] / (residuals @ residuals + 1e-300), 0, 1)
        whitened = terms[after] - memory * terms[before], values[after] - memory * values[before]
        coefficients, residuals, inverse = _regression(*whitened)
    noise = residuals @ residuals / max(len(residuals) - terms.shape[1], 1)
    squares, variances = (each[2:].reshape(2, -1).sum(axis=0) for each in (coefficients**2, np.diag(inverse)))
    return coefficients[2:], (squares + 1e-200) / (noise * variances + 1e-100)


def _regression(terms: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients, the residuals, and the inverse of the terms' Gram matrix."""
    inverse = np.linalg.pinv(terms.T @ terms, 1e-9, hermitian=True)
    coefficients = inverse @ (terms.T @ values)
    return coefficients, values - terms @ coefficients, inverse
