"""Running sums of the scores' terms, by init and place and by cell, and the scores that they give."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from dpdd.compute.scratch import Array, DiskArray, Scratch, for_xarray
from dpdd.compute.tiles import Tile
from dpdd.core.edmd import stacked_product
from dpdd.earth.months import calendar_month, in_phase, with_neighbours
from dpdd.errors import InputError
from dpdd.scoring import rules
from dpdd.scoring.bootstrap import CONFIDENCE, skill_interval
from dpdd.scoring.cases import Entry
from dpdd.scoring.rules.rule import Rule, ratio
from dpdd.sst.prepare.cells import Cells

Key = tuple[str, Rule]
Score = tuple[str, xr.Variable]

_BY_SEASON = (
    "",
    rules.CRPS,
)  # mapped by starting month too, to be carried into forecasts


@dataclass
class Tally:
    """Float64 sums of one rule for one subject: by model, and the weights that they are to be divided by."""

    weights: np.ndarray  # (rows, leads, columns)
    sums: dict[str, np.ndarray] = field(default_factory=dict)  # (terms, rows, leads, columns)

    def of(self, model: str, terms: int) -> np.ndarray:
        if model not in self.sums:
            self.sums[model] = np.zeros((terms, *self.weights.shape))
        return self.sums[model]

    def stacked(self, models: Sequence[str]) -> np.ndarray:
        """(terms, models, rows, leads, columns), NaN for a model that does not forecast the subject."""
        absent = np.full_like(next(iter(self.sums.values())), np.nan)
        return np.stack([self.sums.get(model, absent) for model in models], axis=1)


class CellSums:
    """One tile's sums by cell."""

    def __init__(self, shape: tuple[int, ...], leads: list[int]) -> None:
        self.shape, self._leads = shape, leads
        self.tallies: dict[Key, Tally] = {}

    def add(self, entry: Entry, cells: Cells) -> None:
        def summed(values: np.ndarray) -> np.ndarray:
            return cells.to_maps(rows @ values, land=0).reshape(*values.shape[:-2], len(rows), -1)

        if entry.rule.bins:
            return
        inits, lead = entry.cases.inits, self._leads.index(entry.cases.lead)
        rows = in_phase(calendar_month(inits)) if entry.key == _BY_SEASON else np.ones((len(inits), 1))
        rows = rows.T.astype(np.float32)
        if entry.key not in self.tallies:
            self.tallies[entry.key] = Tally(np.zeros((len(rows), len(self._leads), math.prod(self.shape))))
        tally = self.tallies[entry.key]
        tally.weights[:, lead] += summed(entry.counted)
        for model, terms in entry.terms.items():
            tally.of(model, len(terms))[:, :, lead] += summed(terms)


class Sums:
    """Everything that is kept of the entries. Threads may add to it at once."""

    def __init__(self, inits: np.ndarray, leads: list[int], models: list[str], scratch: Scratch) -> None:
        self._inits, self.leads, self._models, self._scratch = inits, leads, models, scratch
        self._tallies: dict[Key, Tally] = {}
        self._places: dict[Key, tuple[str, list[str]]] = {}
        self._maps: dict[str, tuple[str, xr.Variable, Array]] = {}
        self._lock = threading.Lock()

    def empty_like(self) -> "Sums":
        return Sums(self._inits, self.leads, self._models, self._scratch)

    @property
    def has_cases(self) -> bool:
        return any(tally.weights.any() for tally in self._tallies.values())

    def add(self, entry: Entry) -> None:
        places, lead = entry.cases.places, self.leads.index(entry.cases.lead)
        rows = np.searchsorted(self._inits, entry.cases.inits)
        by_place = {model: stacked_product(terms, places.weights) for model, terms in entry.terms.items()}
        with self._lock:
            if entry.key not in self._tallies:
                self._tallies[entry.key] = Tally(
                    np.zeros((len(self._inits), len(self.leads), len(places.names)))
                )
                self._places[entry.key] = places.dim, places.names
            tally = self._tallies[entry.key]
            tally.weights[rows, lead] += entry.counted @ places.weights
            for model, sums in by_place.items():
                tally.of(model, len(sums))[:, rows, lead] += sums

    def add_maps(self, tile: Tile, sums: CellSums, grid_shape: tuple[int, ...]) -> None:
        """Turn a finished tile's sums into its part of the maps."""
        for key, tally in sums.tallies.items():
            means = ratio(tally.stacked(self._models).sum(axis=2), tally.weights.sum(axis=0))
            scores = list(_scores(key, means, ("lead", "cell"), "_map"))
            for name, part in scores + ([_starting_season_skill(tally)] if key == _BY_SEASON else []):
                with self._lock:
                    if name not in self._maps:
                        array = self._scratch.array((*part.shape[:-1], *grid_shape))
                        array[:] = np.nan
                        self._maps[name] = key[0], part, array
                self._maps[name][2][:, :, tile["lat"], tile["lon"]] = part.values.reshape(
                    *part.shape[:-1], *sums.shape
                )

    def scores(self) -> xr.Dataset:
        """Every score of a subject that was observed, at the places that have one."""
        seen = {key[0] for key, tally in self._tallies.items() if tally.weights.any()}
        if not seen:
            raise InputError(
                "The source observes nothing that was forecast. A season needs the month after its centre, "
                "and an index its whole box."
            )
        coords: dict[str, object] = {"init": self._inits.astype("datetime64[ns]"), "lead": self.leads}
        coords |= {"model": self._models, "baseline": self._models[1:], "start_month": np.arange(1, 13)}
        variables, used = dict[str, xr.Variable](), dict[str, Any]()
        for key in sorted(
            (key for key in self._tallies if key[0] in seen), key=lambda k: (k[0], rules.RULES.index(k[1]))
        ):
            dim, coords[dim] = self._places[key]
            used[dim] = used.get(dim, False) | self._tallies[key].weights.any(axis=(0, 1))
            variables |= dict(self._by_place(key, dim))
        for name, (subject, part, array) in sorted(self._maps.items()):
            if subject in seen:
                whole = xr.Variable((*part.dims[:-1], "lat", "lon"), for_xarray(array), part.attrs)
                variables[name] = (
                    whole.chunk(dict.fromkeys(part.dims[:-1], 1)) if isinstance(array, DiskArray) else whole
                )
        scores = xr.Dataset(variables)
        for dim in {rule.bins for rule in rules.RULES if rule.bins} & set(scores.dims):
            coords[dim] = np.round((np.arange(scores.sizes[dim]) + 0.5) / scores.sizes[dim], 3)
        return scores.assign_coords(
            {dim: labels for dim, labels in coords.items() if dim in scores.dims}
        ).isel(used)

    def _by_place(self, key: Key, dim: str) -> Iterator[Score]:
        sums, weights = self._tallies[key].stacked(self._models), self._tallies[key].weights
        months = in_phase(calendar_month(self._inits)).astype(float)
        by_month = [np.einsum("im,...ilp->...mlp", months, each, optimize=True) for each in (sums, weights)]
        yield from _scores(key, ratio(sums.sum(axis=2), weights.sum(axis=0)), ("lead", dim))
        yield from _scores(key, ratio(*by_month), ("start_month", "lead", dim), "_by_month")
        if key[1].is_loss:
            name, loss = next(_scores(key, ratio(sums, weights), ("init", "lead", dim), "_by_init"))
            yield name, loss
            # Each is (inits that were scored, models, places).
            losses = [
                sums[0, :, :, lead].swapaxes(0, 1)[weights[:, lead].any(axis=-1)]
                for lead in range(len(self.leads))
            ]
            ends = np.stack([skill_interval(each[:, :1], each[:, 1:]) for each in losses], axis=2)
            for end, values in zip(("low", "high"), ends, strict=True):
                meaning = f"{end} end of the skill's {CONFIDENCE:.0%} block-bootstrap interval"
                yield (
                    name.replace("_by_init", f"_skill_{end}"),
                    _described(("baseline", "lead", dim), values, meaning),
                )


def _scores(key: Key, means: np.ndarray, dims: tuple[str, ...], suffix: str = "") -> Iterator[Score]:
    """From the terms' means, (terms, models, *dims). A loss is followed by its skill."""
    subject, rule = key
    for score, values in rule.scores(means).items():
        name, (meaning, units) = f"{subject}_{score}" if subject else score, rule.meanings[score]
        yield name + suffix, _described(("model", *dims, *filter(None, [rule.bins])), values, meaning, units)
        if rule.is_loss:
            long_name = f"1 less the forecast's {meaning} over the baseline's"
            yield (
                f"{name}_skill{suffix}",
                _described(("baseline", *dims), 1 - ratio(values[0], values[1:]), long_name),
            )


def _starting_season_skill(tally: Tally) -> Score:
    # Twenty years give a cell only twenty starts in one month, so its two neighbours are pooled with it.
    own, trend = (with_neighbours(tally.sums[model][0]) for model in ("forecast", "trend"))
    meaning = "CRPS skill over trend climatology, for starts within a month of start_month"
    return "starting_season_skill", _described(
        ("start_month", "lead", "cell"), 1 - ratio(own, trend), meaning
    )


def _described(dims: tuple[str, ...], values: np.ndarray, long_name: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dims, values.astype(np.float32), {"long_name": long_name, "units": units})
