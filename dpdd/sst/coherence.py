"""One forecast: the indices and the map's means over their boxes are made to agree."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.earth.geography import area_inside
from dpdd.earth.months import phase, season_means
from dpdd.sst.drivers import Parts
from dpdd.sst.models.density import DensityModel, MeanCorrection
from dpdd.sst.models.paths import Paths
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.climatology import Climatology
from dpdd.sst.prepare.indices import BOXES
from dpdd.sst.prepare.ocean import Ocean
from dpdd.sst.prepare.plan import Plan
from dpdd.sst.prepare.trend import recency_weights

_MOST_CELLS = 600  # of one box, with its land; a larger one is sampled
_HALF_LIFE = 50 * 12  # months
_TROPICS_SHARE = 0.3
_RECENT_MONTHS = 120  # over which a sample's mean is matched to its whole box's


@dataclass(frozen=True)
class MapMeans:
    """The indices as the cells' own forecasts give them."""

    paths: Paths
    season_mean: np.ndarray  # (indices, inits, leads from 1), from the cells' forecasts of seasons, if any
    season_errors: np.ndarray  # (indices, starts, leads from 1)

    @classmethod
    def of(cls, model: DensityModel, record: xr.DataArray, ocean: Ocean) -> "MapMeans":
        """Forecast the cells in the boxes, at every lead."""
        plan, indices = ocean.plan.every_lead, ocean.indices
        boxes = list(dict.fromkeys(box for name in indices.names for box in BOXES[name]))
        areas = [area_inside(box, ocean.blocks.grid_lat, ocean.blocks.grid_lon) for box in boxes]
        shares = [
            _MOST_CELLS / np.count_nonzero(by_row) / np.count_nonzero(by_column)
            for by_row, by_column in areas
        ]

        def sums(tile: Tile) -> list[np.ndarray] | None:
            if not any(
                by_row[tile["lat"]].any() and by_column[tile["lon"]].any() for by_row, by_column in areas
            ):
                return None
            cells = Cells.of(record.isel(tile), plan.trained)
            rows, columns = ocean.blocks.rows_and_columns(cells)
            weights = np.array(
                [
                    by_row[rows] * by_column[columns] * ocean.blocks.sampled(cells, share)
                    for (by_row, by_column), share in zip(areas, shares, strict=True)
                ]
            )
            if not (inside := np.flatnonzero(weights.any(axis=0))).size:
                return None
            cells, weights = cells[inside], weights[:, inside]
            found = model.for_plan(plan).predict(cells, weights.astype(np.float32))
            month = (found.month.point() @ weights.T).transpose(2, 0, 1)
            season = (found.season.point() @ weights.T).transpose(2, 0, 1) if found.season else month[..., :0]
            return [
                weights.sum(axis=1),
                weights @ cells.sst,
                month,
                season,
                found.pooled_errors.mT,
                found.pooled_season_errors.mT,
            ]

        area, *totals = (
            sum(each) for each in zip(*filter(None, on_threads(sums, tiles_of(record))), strict=True)
        )
        signs = np.array(
            [[(box == BOXES[name][0]) - (box in BOXES[name][1:]) for box in boxes] for name in indices.names]
        )
        sst, month, season, errors, season_errors = (np.tensordot(signs / area, total, 1) for total in totals)
        missed = Climatology.of(indices.sst - sst, range(plan.trained - _RECENT_MONTHS, plan.trained)).mean.T
        missed = missed[:, phase(np.arange(plan.valid.max() + 2))]
        mean = np.concatenate([indices.sst[:, plan.inits, None], month + missed[:, plan.valid]], axis=-1)
        season += season_means(missed)[:, plan.valid[:, : season.shape[-1]]]
        return cls(
            Paths(mean, np.pad(errors, ((0, 0), (0, 0), (1, 0))), np.ones_like(mean)), season, season_errors
        )

    def combined_with(self, own: Paths, share: float, names: list[str]) -> Paths:
        """The indices' forecast, in which their `own` model has a `share`."""
        paths = self.paths.toward(own, share)
        if "roni" in names:  # which is Niño-3.4 less the tropics' mean, and the map knows that mean better
            tropics = self.paths.toward(own, min(share, _TROPICS_SHARE))
            nino34, roni = names.index("nino34"), names.index("roni")
            for values, other in (paths.mean, tropics.mean), (paths.errors, tropics.errors):
                values[roni] = values[nino34] - (other[nino34] - other[roni])
        return paths

    def correction_to(self, wanted: Paths, plan: Plan, parts: Parts) -> MeanCorrection:
        """Weights that move a cell's mean by ⟨e Eᵀ⟩ ⟨E Eᵀ⟩⁻¹ d, so that the map agrees with `wanted`.

        e is the cell's past error, E holds the past errors of the map's means over the boxes, and d is
        `wanted` less those means. `parts` split d by driver.
        """
        distance, errors = (
            [(wanted.mean - self.paths.mean)[..., plan.leads]],
            [self.paths.errors[..., plan.leads]],
        )
        if plan.seasons:
            distance.append(
                season_means(wanted.mean)[..., plan.leads] - self.season_mean[..., plan.leads - 1]
            )
            errors.append(self.season_errors[..., plan.leads - 1])
        by_target, far = (np.concatenate(each, axis=-1).transpose(2, 0, 1) for each in (errors, distance))
        weighted = by_target * recency_weights(plan.starts, _HALF_LIFE)
        covariance = weighted @ by_target.mT + 1e-9 * np.eye(len(self.paths.mean))
        slopes = weighted.mT @ np.linalg.pinv(covariance, 1e-5, hermitian=True)
        return MeanCorrection(
            (slopes @ far).astype(np.float32),
            {
                name: (slopes[: len(plan.leads)] @ part[..., plan.leads].transpose(2, 0, 1)).astype(
                    np.float32
                )
                for name, part in parts.items()
            },
        )
