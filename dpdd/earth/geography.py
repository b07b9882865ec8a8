"""Places, boxes and areas on a grid of ascending latitudes and longitudes, in degrees."""

from typing import Any

import numpy as np

from dpdd.errors import InputError

Box = tuple[float, float, float, float]
"""South, north, west and east edges. A box runs eastward from its west edge."""

TOLERANCE = 1e-4  # degrees; above the rounding of float32 coordinates
KM_PER_DEGREE = 111.195


def east_of(lon: Any, origin: Any = 0) -> Any:
    """Degrees east of `origin`, from −180 to 180."""
    return (lon - origin + 180) % 360 - 180


BASINS = ("Indian Ocean", "Pacific Ocean", "Atlantic Ocean")


def tropical_basin(lat: Any, lon: Any) -> np.ndarray:
    """Which of the `BASINS`, for seas within about 30° of the equator."""
    east, american_coast = np.mod(lon, 360), np.interp(lat, [-10, 8, 9, 19], [295, 284, 277, 261])
    return np.select(
        [(east > 25) & (east < 115), (east > 25) & (east < american_coast)], BASINS[:2], BASINS[2]
    )


def cell_area(lat: Any) -> Any:
    """Relative to a cell on the equator."""
    return np.cos(np.radians(lat)).clip(0)


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """The n + 1 edges of n cells. A lone cell is taken to be 2° wide, as ERSST's are."""
    centres = np.atleast_1d(centres).astype(float)
    if centres.size == 1:
        return centres + np.array([-1.0, 1.0])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def circles_globe(lons: np.ndarray) -> bool:
    """Whether cells with these centres leave no room for another."""
    edges = cell_edges(np.sort(np.atleast_1d(lons)))
    return bool(360 - (edges[-1] - edges[0]) < np.diff(edges).min() / 2)


def find_centres(wanted: Any, held: Any) -> np.ndarray:
    """Where each `wanted` centre is among the `held` ones, or −1. Both are latitudes, or both longitudes.

    Centres are the same within 0.01°, to which some files round them, and within a twentieth of a cell.
    """
    wanted, held = np.atleast_1d(wanted).astype(float), np.atleast_1d(held).astype(float)
    if not held.size:
        return np.full(wanted.size, -1)
    tolerance = np.clip(np.diff(cell_edges(np.unique(held))).min() / 20, TOLERANCE, 0.01)
    apart = np.abs(east_of(wanted[:, None], held))
    return np.where(apart.min(axis=1) <= tolerance, apart.argmin(axis=1), -1)


def same_centres(one: Any, other: Any) -> bool:
    """Whether two axes have the same centres, in the same order."""
    return np.array_equal(find_centres(one, other), np.arange(np.size(other)))


def as_box(box: Any) -> Box:
    """A user's box, checked."""
    try:
        south, north, west, east = map(float, box)
    except (TypeError, ValueError):
        raise InputError(f"{box!r} is not a box. Give four numbers: south, north, west, east.") from None
    if not (-90 <= south <= north <= 90 and -360 <= west <= 360 and -360 <= east <= 720):
        raise InputError(
            f"{box!r} is not a box. Give south, north, west, east in degrees, with −90 ≤ south ≤ north ≤ 90."
        )
    return south, north, west, east


def centres_inside(box: Box, lat: Any, lon: Any) -> Any:
    """Whether each place lies in the box or on its edge. This is the rule for users' boxes and for scores."""
    south, north, west, east = box
    width = 360 if east - west >= 360 else (east - west) % 360
    rows = (lat >= south - TOLERANCE) & (lat <= north + TOLERANCE)
    return rows & ((lon - west + TOLERANCE) % 360 <= width + 2 * TOLERANCE)


def area_inside(box: Box, lats: np.ndarray, lons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factors by row and by column, whose product is a cell's area inside the box. The rule for indices."""
    return _overlap(lats, *box[:2]) * cell_area(lats), _overlap(lons, *box[2:])


def covers(box: Box, lats: np.ndarray, lons: np.ndarray) -> bool:
    """Whether the grid reaches across the box: one more row or column would be centred outside it."""

    def reaches(centres: np.ndarray, low: float, high: float) -> bool:
        step = np.diff(cell_edges(centres)).max()
        beyond = (np.array([centres[0] - step, centres[-1] + step]) - low) % 360
        cut_short = not circles_globe(centres) and ((beyond > 1e-3) & (beyond < high - low - 1e-3)).any()
        return len(centres) > 1 and not cut_short and _overlap(centres, low, high).sum() >= (high - low) / 2

    return reaches(lats, *box[:2]) and reaches(lons, *box[2:])


def _overlap(centres: np.ndarray, low: float, high: float) -> np.ndarray:
    """Degrees of each cell between `low` and `high`."""
    return np.diff(np.clip(cell_edges(centres) + np.array([[-360], [0], [360]]), low, high)).sum(axis=0)


def cell_holding(lat: float, lon: float, lats: np.ndarray, lons: np.ndarray) -> tuple[int, int]:
    """The row and column of a place; on an edge, the first of the two. The page's map.js does the same."""
    if not (-90 <= lat <= 90 and -360 <= lon <= 360):
        raise InputError(
            f"lat={lat:g}, lon={lon:g} is no place. Give the latitude (−90 to 90) first, then degrees east."
        )
    lat_edges, lon_edges = cell_edges(np.sort(lats)), cell_edges(np.sort(lons))
    if circles_globe(lons) and np.ptp(lat_edges) > 170:
        lat_edges = np.array([-90, 90])  # global grids stop a little short of the poles
    within_lons = circles_globe(lons) or (lon - lon_edges[0]) % 360 <= lon_edges[-1] - lon_edges[0]
    if not (lat_edges[0] <= lat <= lat_edges[-1] and within_lons):
        raise InputError(
            f"{place_name(lat, lon)} is outside the forecast, which covers {extent_name(lats, lons)}."
        )
    return int(np.abs(lats - lat).argmin()), int(np.abs(east_of(lons, lon)).argmin())


def distance(lat: Any, lon: Any, other_lat: Any, other_lon: Any) -> Any:
    """Kilometres along a great circle."""
    north, east = np.radians(other_lat - lat), np.radians(other_lon - lon)
    haversine = np.sin(north / 2) ** 2 + cell_area(lat) * cell_area(other_lat) * np.sin(east / 2) ** 2
    return 2 * KM_PER_DEGREE * np.degrees(np.arcsin(np.sqrt(haversine).clip(max=1)))


def nearest_cell(
    lat: float, lon: float, lats: np.ndarray, lons: np.ndarray, among: np.ndarray
) -> tuple[int, int]:
    """The row and column of the cell nearest to a place on the sphere, of those where `among` holds."""
    away = distance(lat, lon, lats[:, None].astype(float), lons.astype(float))
    return divmod(int(np.where(among, away, np.inf).argmin()), len(lons))


def latitude_name(lat: float) -> str:
    """Such as 10°S."""
    return f"{abs(round(float(lat), 3)):g}°{'N' if lat > 0 else 'S' if lat < 0 else ''}"


def longitude_name(lon: float) -> str:
    """Such as 150°W, from −150 or 210."""
    east = round(east_of(float(lon)), 3)
    return f"{abs(east):g}°{'' if east in (0, -180) else 'E' if east > 0 else 'W'}"


def place_name(lat: float, lon: float) -> str:
    """Such as 10°S, 150°W."""
    return f"{latitude_name(lat)}, {longitude_name(lon)}"


def box_name(box: Box) -> str:
    """Such as 5°S to 5°N, 170°W to 120°W."""
    south, north, west, east = box
    lats = " to ".join(dict.fromkeys(map(latitude_name, (south, north))))
    lons = " to ".join(dict.fromkeys(map(longitude_name, (west, east))))
    return f"{lats}, {'all longitudes' if east - west >= 360 else lons}"


def extent_name(lats: np.ndarray, lons: np.ndarray) -> str:
    """The box that a grid's cell centres span."""
    lats, lons = np.sort(lats), np.sort(lons)
    return box_name((lats[0], lats[-1], lons[0], lons[0] + 360 if circles_globe(lons) else lons[-1]))
