"""Which cells each target is the mean of."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.earth.geography import (
    KM_PER_DEGREE,
    cell_edges,
    cell_holding,
    distance,
    east_of,
    extent_name,
    nearest_cell,
    place_name,
)
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import Finding, announce, announcements
from dpdd.io.places.targets import Target
from dpdd.sst.prepare.cells import Cells

logger = logging.getLogger(__name__)

MOST_CELLS = 20_000_000
"""Inside the targets, a cell counting once for each that it lies in."""

_LEAST_REACH = 100  # km from a site to its cell's centre
_REACH_IN_CELLS = 1.5  # on a coarse grid: 334 km on ERSST

COORDINATES = {
    "target_lat": {
        "long_name": "latitude of the site, or of a place in the polygon",
        "units": "degrees_north",
    },
    "target_lon": {
        "long_name": "longitude of the site, or of a place in the polygon",
        "units": "degrees_east",
    },
    "target_cell_lat": {"long_name": "latitude of the cell that the site takes", "units": "degrees_north"},
    "target_cell_lon": {"long_name": "longitude of the cell that the site takes", "units": "degrees_east"},
    "target_distance": {"long_name": "distance from the site to that cell's centre", "units": "km"},
    "target_cells": {"long_name": "ocean cells that count", "units": "1"},
    "target_shape": {"long_name": "what is averaged, as WKT: polygons, or the centres of the cells taken"},
}


class Footprint(NamedTuple):
    """One target on one grid."""

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    facts: tuple  # its `COORDINATES`


@dataclass(frozen=True)
class PlacedTargets:
    """Targets on a grid. Their weights are yet to be divided by their sum over the ocean."""

    lats: np.ndarray
    lons: np.ndarray
    matrix: Any  # (cells of the flattened grid, targets), sparse
    ocean: np.ndarray  # (lat, lon): the cells that count
    coords: dict[str, Any]  # of a store
    findings: Sequence[Finding] = ()

    def weights(self, cells: Cells) -> tuple[np.ndarray, Any]:
        """The targets that some of the `cells` count in, and their weights, (those targets, cells)."""
        rows, columns = np.searchsorted(self.lats, cells.lat), np.searchsorted(self.lons, cells.lon)
        part = self.matrix[rows * len(self.lons) + columns]
        chosen = np.unique(part.indices)
        return chosen, part[:, chosen].T.tocsc()


def place_targets(targets: Sequence[Target], record: xr.DataArray, trained: int) -> PlacedTargets:
    """The first `trained` months decide what is ocean."""
    from scipy.sparse import csr_array

    def mark(tile: Tile) -> None:
        cells = Cells.of(record[:trained].isel(tile), trained)
        ocean[tile["lat"], tile["lon"]] = cells.numbers >= 0

    lats, lons, ocean = record.lat.values, record.lon.values, np.zeros(record.shape[1:], bool)
    on_threads(mark, tiles_of(record))
    found, faults, count = [], [], 0
    with announcements() as findings:
        for target in targets:
            try:
                found.append(footprint(target, lats, lons, ocean))
            except InputError as fault:
                faults.append(str(fault))
                continue
            if (count := count + len(found[-1].rows)) > MOST_CELLS:
                raise InputError(
                    f"The targets cover over {MOST_CELLS:,} cells. Split them into several runs."
                )
    if faults:
        raise InputError("\n".join(faults[:20] + [f"And {len(faults) - 20} more."] * (len(faults) > 20)))

    rows, columns, weights, facts = zip(*found, strict=True)
    places = np.concatenate(rows) * len(lons) + np.concatenate(columns)
    owners = np.repeat(np.arange(len(found)), list(map(len, rows)))
    matrix = csr_array(
        (np.concatenate(weights, dtype=np.float32), (places, owners)), (ocean.size, len(found))
    )
    coords: dict[str, Any] = {"target": ("target", [each.name for each in targets], {"long_name": "target"})}
    for (name, attrs), values in zip(COORDINATES.items(), zip(*facts, strict=True), strict=True):
        coords[name] = "target", np.array(values, object if name == "target_shape" else None), attrs
    seasons = np.array([each.season or "" for each in targets], object)
    coords["target_season"] = "target", seasons, {"long_name": "months that matter to the user, or empty"}
    return PlacedTargets(lats, lons, matrix, ocean, coords, findings)


def footprint(target: Target, lats: np.ndarray, lons: np.ndarray, ocean: np.ndarray) -> Footprint:
    """A polygon's cells count by their area inside. Sites count equally, each with its own ocean cell or the
    nearest. A polygon that holds no ocean cell, such as a lagoon, is taken as a site."""
    import shapely

    from dpdd.earth.shapes import areas_inside, parts_of, within_grid

    shape = shapely.from_wkt(target.shape)
    if shape.area:
        covered = within_grid(shape, lats, lons)
        if not covered.area:
            raise InputError(
                f"The target {target.name!r} is outside the grid, which covers {extent_name(lats, lons)}."
            )
        inside = areas_inside(covered, lats, lons)
        shape, share = max(parts_of(covered), key=shapely.area).point_on_surface(), covered.area / shape.area
        if share < 0.99:
            announce("target", f"The grid covers only {share:.0%} of {target.name!r}. That part is used.")
        if wet := int(ocean[inside.coords].sum()):
            wkt = shapely.to_wkt(covered, rounding_precision=-1)
            rows, columns = inside.coords
            return Footprint(rows, columns, inside.data, (shape.y, shape.x, np.nan, np.nan, np.nan, wet, wkt))

    sites = shapely.get_coordinates(shape)[:, ::-1]
    rows, columns = np.transpose([_cell_for(target.name, y, x, lats, lons, ocean) for y, x in sites])
    away = distance(sites[:, 0], sites[:, 1], lats[rows], lons[columns])
    far, centres = away.argmax(), np.column_stack([east_of(lons[columns].astype(float)), lats[rows]])
    wkt, count = (
        shapely.to_wkt(shapely.multipoints(centres), rounding_precision=-1),
        len({*map(tuple, centres)}),
    )
    facts = *sites[far], float(lats[rows[far]]), float(lons[columns[far]]), away[far], count, wkt
    return Footprint(rows, columns, np.ones(len(rows)), facts)


def _cell_for(
    name: str, lat: float, lon: float, lats: np.ndarray, lons: np.ndarray, ocean: np.ndarray
) -> tuple[int, int]:
    try:
        cell = cell_holding(lat, lon, lats, lons)
    except InputError as error:
        raise InputError(f"The target {name!r}: {error}") from None
    if ocean[cell]:
        return cell
    side = max(np.diff(cell_edges(axis)).max() for axis in (lats, lons))
    reach = max(_LEAST_REACH, _REACH_IN_CELLS * side * KM_PER_DEGREE)
    near = np.flatnonzero(np.abs(lats - lat) * KM_PER_DEGREE <= reach)
    row, column = nearest_cell(lat, lon, lats[near], lons, ocean[near])
    if not ocean[near[row], column] or distance(lat, lon, lats[near[row]], lons[column]) > reach:
        raise InputError(
            f"The target {name!r}, at {place_name(lat, lon)}, has no ocean cell within {reach:.0f} km. "
            "Check the order and the signs of its coordinates, or leave it out."
        )
    taken = place_name(lats[near[row]], lons[column])
    logger.info("%r lies in a land cell, and takes the nearest ocean cell, %s.", name, taken)
    return int(near[row]), column
