"""Polygons on a grid. Edges are straight in longitude and latitude, as GeoJSON defines them.

Import this module only where it is used, so that `import dpdd` does not wait for shapely.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from scipy.sparse import coo_array
from shapely.affinity import translate

from dpdd.earth.geography import cell_area, cell_edges, circles_globe
from dpdd.errors import InputError

_TURNS = (-720, -360, 0, 360, 720)
_WORLD = shapely.box(-180, -90, 180, 90)
_LEAST_SHARE = 1e-9  # of a cell; less is the rounding of an edge that they have in common
_LONGEST_STEP = 60  # degrees across the date line; a longer one may as well be meant the long way round
_WIDEST_GAP = 5  # degrees that a band round the globe may leave open, as from 2.5° to 357.5°
_SAMPLED_EDGES = 300
_MOST_CROSSINGS = 20  # among those; a slip of the hand makes a few, and unordered vertices thousands


def parts_of(shape: shapely.Geometry) -> Iterator[shapely.Geometry]:
    """Its points, lines and polygons, however they are nested."""
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from parts_of(part)
    elif not shape.is_empty:
        yield shape


def joined(polygons: Iterable[shapely.Polygon], name: str) -> shapely.Geometry:
    """The polygons as one valid shape, between −180 and 180. Where they overlap, they count once."""
    pieces = []
    for polygon in polygons:
        inside, *holes = (_enclosed(ring, name) for ring in (polygon.exterior, *polygon.interiors))
        pieces.append(inside.difference(shapely.union_all(holes)) if holes else inside)
    return _polygons(shapely.union_all(pieces))


def within_grid(shape: shapely.Geometry, lats: np.ndarray, lons: np.ndarray) -> shapely.Geometry:
    """The part of a polygon that a regional grid covers. A global grid's cells are taken to cover it all."""
    (south, north), (west, east) = cell_edges(lats)[[0, -1]], cell_edges(lons)[[0, -1]]
    if circles_globe(lons):
        if north - south > 170:
            return shape
        west, east = -180, 180
    return _polygons(shape.intersection(_on_the_world(shapely.box(west, south, east, north))))


def areas_inside(shape: shapely.Geometry, lats: np.ndarray, lons: np.ndarray) -> coo_array:
    """(lat, lon), sparse: the area of each cell that lies in a `joined` shape, where 1 is a whole cell on
    the equator."""
    y, x = cell_edges(lats), cell_edges(lons)
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for part in parts_of(shape):
        shapely.prepare(part)
        west, south, east, north = part.bounds
        for row in np.flatnonzero((y[1:] > south) & (y[:-1] < north)):
            strip = part.intersection(shapely.box(west, y[row], east, y[row + 1]))
            left, _, right, _ = strip.bounds
            edges = x + np.array(_TURNS)[:, None]
            turns, columns = np.nonzero((edges[:, 1:] > left) & (edges[:, :-1] < right))
            cells = shapely.box(edges[turns, columns], y[row], edges[turns, columns + 1], y[row + 1])
            # Cutting is slow, so only the cells on the outline are cut.
            shares = shapely.contains_properly(part, cells).astype(float)
            cut = np.flatnonzero((shares == 0) & shapely.intersects(part, cells))
            pieces = [shapely.clip_by_rect(strip, *bounds) for bounds in shapely.bounds(cells[cut]).tolist()]
            shares[cut] = shapely.area(pieces) / shapely.area(cells[cut])
            kept = shares > _LEAST_SHARE
            found.append(
                (np.full(kept.sum(), row), columns[kept], shares[kept] * cell_area(float(lats[row])))
            )
    rows, columns, areas = map(np.concatenate, zip(*found, strict=True))
    inside = coo_array((areas, (rows, columns)), (len(lats), len(lons)))
    inside.sum_duplicates()
    return inside


def outline_of(wkt: str, tolerance: float = 0.0) -> list[np.ndarray]:
    """Lines to draw, each (points, 2) of longitude and latitude, to within `tolerance` degrees.

    A site is a line of one point. Cuts along 180° and the poles are no part of an outline.
    """
    shape = shapely.from_wkt(wkt)
    if shape.area:
        shape = shapely.line_merge(shape.boundary.difference(_WORLD.boundary.buffer(1e-3)))
    return [shapely.get_coordinates(part) for part in parts_of(shape.simplify(tolerance))]


def _enclosed(ring: shapely.LinearRing, name: str) -> shapely.Geometry:
    """A ring that was not cut at the date line steps from 179° to −179°, and means the short way round."""
    x, y = shapely.get_coordinates(ring).T
    moves = np.append(True, (np.diff(x) != 0) | (np.diff(y) != 0))
    x, y = x[moves], y[moves]
    steps = np.diff(x)
    spans, is_simple = np.abs(steps), ring.is_simple
    has_side = (np.roll(steps, 1) == 0) | (np.roll(steps, -1) == 0)  # a meridian at either end
    long = (spans > 180) & ~(np.isclose(spans, 360) & (has_side | is_simple))
    turns = np.cumsum(np.append(0, -np.sign(steps) * long))
    if long.any() and turns[-1] == 0:
        if _goes_the_short_way(ring, x + 360 * turns, y, 360 - spans[long].min(), name):
            x = x + 360 * turns
    elif long.any() and spans[long].min() > 270 and not (is_simple and has_side[long].all()):
        # It goes round a pole, and encloses the nearer one.
        pole = np.copysign(90, y.mean())
        x = x + 360 * turns
        x, y = np.append(x, x[[-1, 0]]), np.append(y, [pole, pole])
    outline = shapely.Polygon(np.column_stack([x, y]) if len(x) > 3 else None)
    if not outline.is_valid:
        _check_order(np.column_stack([x, y]), name)
    return _on_the_world(_polygons(shapely.make_valid(outline)))


def _goes_the_short_way(
    ring: shapely.LinearRing, x: np.ndarray, y: np.ndarray, step: float, name: str
) -> bool:
    """For a ring with edges of over 180°. Read the short way it is (x, y), and the longest is `step`."""
    short = shapely.Polygon(np.column_stack([x, y]))
    if not ring.is_simple and (short.is_valid or step < _LONGEST_STEP):
        return True
    if not short.area:
        return False
    # Read the short way, a band that nearly circles the globe would be a tall strip along its gap.
    width, height = np.ptp(x), np.ptp(y)
    is_strip = width <= step + 1e-6 and height >= max(1, 2 * width)
    if is_strip and width <= _WIDEST_GAP and (ring.is_ccw or height >= 10 * width):
        return False
    if step < _LONGEST_STEP and not is_strip:
        return True
    if not ring.is_simple:
        _check_order(np.column_stack([x, y]), name)
    raise InputError(
        f"{name!r} has an edge that spans {360 - step:.0f}° of longitude, or {step:.0f}° the other way. "
        "Add a vertex along each such edge to show which is meant."
    )


def _check_order(vertices: np.ndarray, name: str) -> None:
    """Refuse a ring that crosses itself again and again. Mending it could take hours."""
    starts = np.unique(np.linspace(0, len(vertices) - 2, _SAMPLED_EDGES).astype(int))
    edges = shapely.linestrings(np.stack([vertices[starts], vertices[starts + 1]], axis=1))
    if shapely.STRtree(edges).query(edges, "crosses").shape[1] / 2 > _MOST_CROSSINGS:
        raise InputError(
            f"The outline of {name!r} crosses itself again and again. Put its vertices in order."
        )


def _on_the_world(shape: shapely.Geometry) -> shapely.Geometry:
    west, _, east, _ = shape.bounds
    if shape.is_empty or (west >= -180 and east <= 180):
        return shape
    return _polygons(shapely.union_all([translate(shape, turn).intersection(_WORLD) for turn in _TURNS]))


def _polygons(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that cutting leaves behind."""
    return shapely.MultiPolygon([part for part in parts_of(shape) if part.area])
