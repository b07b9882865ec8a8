"""Users' own places, from GIS files, tables of sites or Python objects."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.geography import distance
from dpdd.errors import InputError
from dpdd.io.places import gis, layers
from dpdd.io.places.concerns import concern_of, read_concerns
from dpdd.io.places.feature import Feature
from dpdd.io.places.sites import read_sites
from dpdd.io.tables.sheets import WORKBOOKS, Source, split_choice
from dpdd.io.text import read_text

MOST_TARGETS = 1_000
MOST_VERTICES = 500_000

_LONGEST_NAME = 200
_FARTHEST_NAMESAKE = 1000  # km; sites of one name that lie farther apart are different places


class Target(NamedTuple):
    name: str
    shape: str  # WKT in degrees: polygons between −180 and 180, or points
    season: str | None = None  # the months that matter there, such as Jul-Sep; see `season_months`
    threshold: float | None = None  # °C
    mmm: float | None = None  # °C: the maximum monthly mean, from which heat stress is counted


def read_targets(source: Any, *, shapes_only: bool = False) -> tuple[Target, ...]:
    """In the order of their first mention. What shares a name is one target.

    `source` is a path, with `#field` to choose the names; GeoJSON as a mapping; a geometry, a GeoDataFrame
    or a table of sites; a mapping from names to geometries or to (lat, lon); or a list of any of these.
    None gives no targets. With `shapes_only`, the fields `season`, `threshold` and `mmm` are not read.
    """
    if source is None:
        return ()
    import shapely

    label = Path(source).name if isinstance(source, str | os.PathLike) else "the targets"
    shapes: dict[str, list] = defaultdict(list)
    fields: dict[str, list] = defaultdict(list)
    vertices = 0
    for feature in _features(source, "target"):
        name = _checked_name(feature.name, label)
        shapes[name].append(shape := _checked_shape(feature.geometry, f"{name!r} in {label}"))
        fields[name].append({} if shapes_only else feature.fields)
        vertices += shapely.get_num_coordinates(shape)
        if len(shapes) > MOST_TARGETS:
            raise InputError(
                f"There are over {MOST_TARGETS:,} places in {label}. Split them into several runs."
            )
        if vertices > MOST_VERTICES:
            raise InputError(f"There are over {MOST_VERTICES:,} vertices in {label}. Simplify the outlines.")
    if not shapes:
        raise InputError(f"There is no polygon or site in {label}.")
    for name, own in shapes.items():
        _check_namesakes(own, name, label)
    return tuple(
        Target(
            name,
            shapely.to_wkt(_as_one(own, name), rounding_precision=-1),
            **read_concerns(fields[name], f"{name!r} in {label}"),
        )
        for name, own in shapes.items()
    )


def _features(source: Any, name: str) -> Iterator[Feature]:
    """`name` serves a geometry that has none of its own."""
    import shapely

    if isinstance(source, Target):
        given = {key: str(value) for key, value in source._asdict().items() if concern_of(key)}
        yield Feature(source.name, shapely.from_wkt(source.shape), given)
    elif isinstance(source, str | os.PathLike):
        yield from _from_file(os.fspath(source))
    elif isinstance(source, shapely.Geometry):
        yield Feature(name, source, {})
    elif _has_shapes(source):
        yield from gis.from_frame(source, "the targets", name, None)
    elif isinstance(source, xr.Dataset | pd.DataFrame):
        frame = source.to_dataframe() if isinstance(source, xr.Dataset) else source
        yield from _from_table(frame, "the table of targets", None)
    elif hasattr(source, "__geo_interface__"):
        yield from gis.from_mapping(source.__geo_interface__, name)
    elif isinstance(source, Mapping) and isinstance(source.get("type"), str):
        yield from gis.from_mapping(source, name)
    elif isinstance(source, Mapping):
        for key, place in source.items():
            for part in list(_features(place, str(key))) or [Feature("", shapely.Polygon(), {})]:
                # A collection, since the user joined these on purpose, however far apart they lie.
                yield Feature(str(key), shapely.GeometryCollection([part.geometry]), part.fields)
    elif isinstance(source, list | tuple) and len(source) == 2 and all(map(pd.api.types.is_number, source)):
        yield Feature(name, shapely.Point(source[::-1]), {})
    elif isinstance(source, list | tuple):
        for number, each in enumerate(source, start=1):
            yield from _features(each, f"{name} {number}" if len(source) > 1 else name)
    else:
        raise InputError(
            f"Cannot make a target of {source!r:.60}. Give a file, a geometry or a table of sites."
        )


def _has_shapes(source: Any) -> bool:
    """A GeoSeries, or a GeoDataFrame with its column of shapes."""
    is_geopandas = isinstance(source, pd.DataFrame | pd.Series) and hasattr(source, "to_crs")
    return is_geopandas and hasattr(source, "geometry")


def _from_file(text: str) -> Iterator[Feature]:
    file, name_field = split_choice(text)
    path = Path(file).expanduser()
    suffix = path.suffix.lower()
    if suffix in layers.SUFFIXES or (suffix not in WORKBOOKS and _is_json(path)):
        return gis.from_file(path, name_field)
    return _from_table(path, path.name, name_field)


def _is_json(path: Path) -> bool:
    return read_text(path, path.name).lstrip().startswith(("{", "[{"))


def _from_table(source: Source, label: str, name_field: str | None) -> Iterator[Feature]:
    import shapely

    for site in read_sites(source, label, name_field):
        yield Feature(site.name, shapely.Point(site.lon, site.lat), site.fields)


def _checked_name(name: str, label: str) -> str:
    name = unicodedata.normalize("NFC", name).strip().encode(errors="replace").decode().replace("\0", "")
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"Cannot use the name {name[:40]!r} in {label}. Give 1 to {_LONGEST_NAME} letters.")
    return name


def _checked_shape(geometry: Any, holder: str) -> Any:
    import shapely

    lon, lat = shapely.get_coordinates(geometry).T
    if not ((abs(lat) <= 90.001) & (abs(lon) <= 540)).all():
        raise InputError(
            f"The coordinates of {holder} are not degrees of longitude and then latitude. Swap them, or "
            "give the file its coordinate system, which a shapefile keeps in its .prj."
        )
    return shapely.force_2d(geometry)


def _check_namesakes(shapes: list, name: str, label: str) -> None:
    lat, lon = np.array([(each.y, each.x) for each in shapes if each.geom_type == "Point"]).reshape(-1, 2).T
    if lat.size and (apart := distance(lat[0], lon[0], lat, lon).max()) > _FARTHEST_NAMESAKE:
        raise InputError(
            f"{label} has sites called {name!r} that lie {apart:,.0f} km apart. Give each its own name."
        )


def _as_one(shapes: list, name: str) -> Any:
    import shapely

    from dpdd.earth.shapes import joined, parts_of

    parts = [part for shape in shapes for part in parts_of(shape)]
    kinds = {part.geom_type for part in parts}
    if kinds == {"Point"}:
        return shapely.MultiPoint(list(dict.fromkeys(parts)))
    if kinds == {"Polygon"} and (whole := joined(parts, name)).area:
        return whole
    held = " and ".join(sorted(kinds)) if kinds - {"Polygon"} else "no area"
    raise InputError(f"The target {name!r} has {held}. Give it either polygons or points.")
