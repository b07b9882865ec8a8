"""Users' own places, from GeoJSON, a table of sites, or Python objects."""

import json
import logging
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from dpdd.errors import InputError
from dpdd.io.outside.sites import NAME_HEADINGS, read_sites
from dpdd.io.outside.tables import Row, Table, read_rows, read_text

logger = logging.getLogger(__name__)

MOST_TARGETS = 1_000
MOST_VERTICES = 500_000
_LONGEST_NAME = 200

Feature = tuple[str, Any]
"""A name, and a geometry as GeoJSON or shapely has it."""


class Target(NamedTuple):
    name: str
    shape: str  # WKT in degrees: polygons between −180 and 180, or points


def read_targets(source: Any) -> tuple[Target, ...]:
    """In the order of their first mention. What shares a name is one target.

    `source` is a path, GeoJSON as a mapping, a shapely geometry, a table of sites from pandas or xarray, a
    mapping from names to geometries or to (lat, lon), or a list of any of these. None gives no targets.
    """
    if source is None:
        return ()
    import shapely

    label = Path(source).name if isinstance(source, str | Path) else "the targets"
    parts, vertices = defaultdict[str, list](list), 0
    for name, geometry in _features(source, "target"):
        name = unicodedata.normalize("NFC", name).strip().encode(errors="replace").decode().replace("\0", "")
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(
                f"Cannot use the name {name[:40]!r} in {label}. Give 1 to {_LONGEST_NAME} letters."
            )
        parts[name].append(shape := _geometry(geometry, f"{name!r} in {label}"))
        if len(parts) > MOST_TARGETS:
            raise InputError(
                f"There are over {MOST_TARGETS:,} places in {label}. Split them into several runs."
            )
        if (vertices := vertices + shapely.get_num_coordinates(shape)) > MOST_VERTICES:
            raise InputError(f"There are over {MOST_VERTICES:,} vertices in {label}. Simplify the outlines.")
    if not parts:
        raise InputError(f"There is no polygon or site in {label}.")
    return tuple(
        Target(name, shapely.to_wkt(_as_one(shapes, name), rounding_precision=-1))
        for name, shapes in parts.items()
    )


def _features(source: Any, name: str) -> Iterator[Feature]:
    """`name` serves a geometry that has none of its own."""
    if isinstance(source, Target):
        import shapely

        yield source.name, shapely.from_wkt(source.shape)
    elif isinstance(source, str | Path):
        yield from _from_file(Path(source).expanduser())
    elif hasattr(source, "geom_type") and not hasattr(source, "crs"):
        yield name, source
    elif hasattr(source, "__geo_interface__"):
        yield from _from_geojson(source.__geo_interface__, name)
    elif isinstance(source, xr.Dataset | pd.DataFrame):
        frame = source.to_dataframe() if isinstance(source, xr.Dataset) else source
        if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
            frame = frame.reset_index()
        cells = [frame.columns, *frame.astype(object).fillna("").to_numpy()]
        rows = [Row(line, [str(cell).strip() for cell in row]) for line, row in enumerate(cells, start=1)]
        yield from _from_table(Table("the table of targets", rows, "\t"))
    elif isinstance(source, Mapping) and isinstance(source.get("type"), str):
        yield from _from_geojson(source, name)
    elif isinstance(source, Mapping):
        for key, place in source.items():
            if isinstance(place, tuple | list) and len(place) == 2 and pd.api.types.is_number(place[0]):
                place = {"type": "Point", "coordinates": place[::-1]}
            yield from ((str(key), geometry) for _, geometry in _features(place, str(key)))
    elif isinstance(source, list | tuple):
        for number, each in enumerate(source, start=1):
            yield from _features(each, f"{name} {number}" if len(source) > 1 else name)
    else:
        raise InputError(
            f"Cannot make a target of {source!r:.60}. Give GeoJSON, a geometry or a table of sites."
        )


def _from_file(path: Path) -> Iterator[Feature]:
    text = read_text(path, path.name).lstrip()
    if not text.startswith(("{", "[")) and path.suffix.lower() not in (".json", ".geojson"):
        return _from_table(read_rows(path))
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]  # a feature a line
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON ({error}). Export it again as GeoJSON.") from None
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    return _from_geojson(document, path.stem)


def _from_table(table: Table) -> Iterator[Feature]:
    return ((name, {"type": "Point", "coordinates": (lon, lat)}) for name, lat, lon in read_sites(table))


def _from_geojson(document: Any, name: str) -> Iterator[Feature]:
    is_collection = isinstance(document, Mapping) and document.get("type") == "FeatureCollection"
    features = document.get("features") if is_collection else [document]
    if not isinstance(features, list | tuple) or not all(isinstance(each, Mapping) for each in features):
        raise InputError(f"{name!r} is not GeoJSON: it holds no list of features.")
    for number, feature in enumerate(features, start=1):
        own = _name_of(feature) or (f"{name} {number}" if len(features) > 1 else name)
        if len(features) > 1 and not _name_of(feature):
            logger.warning("Feature %d has no property `name`, and is called %r.", number, own)
        if (geometry := feature.get("geometry", feature)) is None:
            logger.warning("%r has no geometry, and is left out.", own)
        else:
            yield own, geometry


def _name_of(feature: Mapping) -> str:
    properties = feature.get("properties")
    given = {key: feature.get(key) for key in ("name", "id")}
    if isinstance(properties, Mapping):
        given |= {str(key).lower().replace("_", " "): value for key, value in properties.items()}
    names = (str(given[key]).strip() for key in NAME_HEADINGS if given.get(key) is not None)
    return next(filter(None, names), "")


def _geometry(geometry: Any, holder: str) -> Any:
    import shapely
    import shapely.geometry

    try:
        shape = shapely.force_2d(
            shapely.geometry.shape(geometry) if isinstance(geometry, Mapping) else geometry
        )
        lon, lat = shapely.get_coordinates(shape).T
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(
            f"Cannot read the geometry of {holder}: {error}. Export it again as GeoJSON."
        ) from None
    if not ((abs(lat) <= 90.001) & (abs(lon) <= 540)).all():
        raise InputError(
            f"The coordinates of {holder} are not degrees of longitude and then latitude. "
            "Swap them, or export it in WGS 84 (EPSG:4326)."
        )
    return shape


def _as_one(shapes: list, name: str) -> Any:
    import shapely

    from dpdd.shapes import joined, parts_of

    parts = [part for shape in shapes for part in parts_of(shape)]
    kinds = {part.geom_type for part in parts}
    if kinds == {"Point"}:
        return shapely.MultiPoint(list(dict.fromkeys(parts)))
    if kinds == {"Polygon"} and (whole := joined(parts, name)).area:
        return whole
    held = " and ".join(sorted(kinds)) if kinds - {"Polygon"} else "no area"
    raise InputError(f"The target {name!r} has {held}. Give it either polygons or points.")
