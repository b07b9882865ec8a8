"""Places from GIS files and GeoDataFrames, in any coordinate system. geopandas loads only when needed."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dpdd.errors import InputError
from dpdd.io.netcdf.findings import announce
from dpdd.io.places.feature import Feature
from dpdd.io.places.layers import MOST_FEATURES, json_layers, read_layers
from dpdd.io.places.names import naming_field

_EDGE_PIECES = 50  # an edge is straight in its own projection, and so is cut before it is turned to degrees
_POLE_RADIUS = 1  # in the projection's unit, which is a metre or a foot


def from_file(path: Path, name_field: str | None) -> Iterator[Feature]:
    """The features of all its layers."""
    for layer in read_layers(path, path.name):
        yield from from_frame(layer.frame, path.name, layer.name, name_field)


def from_mapping(geojson: Mapping, name: str) -> Iterator[Feature]:
    text = json.dumps(
        geojson, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value)
    )
    for layer in json_layers(text, name, f"the GeoJSON of {name!r}"):
        yield from from_frame(layer.frame, "the targets", name, None)


def from_frame(frame: Any, label: str, stem: str, name_field: str | None) -> Iterator[Feature]:
    """Of a GeoDataFrame or a GeoSeries. Features that nothing names are called after `stem`."""
    frame = frame.to_frame("geometry") if frame.ndim == 1 else frame
    if frame.index.inferred_type == "string":
        frame = frame.reset_index(allow_duplicates=True)
    if len(frame) > MOST_FEATURES:
        raise InputError(f"{label} has over {MOST_FEATURES:,} features, which is the limit. Cut it down.")
    fields = _fields(frame.drop(columns=frame.geometry.name))
    named = naming_field(fields, name_field, label) if len(frame) else None
    for at, geometry in enumerate(_in_degrees(frame.geometry, label)):
        own = {key: cells[at] for key, cells in fields.items()}
        name = own.get(named or "") or (f"{stem} {at + 1}" if len(frame) > 1 else stem)
        if geometry is None or geometry.is_empty:
            announce("target", f"{name!r} has no geometry, and is left out.")
        else:
            yield Feature(name, geometry, own)


def _fields(table: Any) -> dict[str, list[str]]:
    """Each field's cells as text. In a file joined from several, `name` and `NAME` fill each other's gaps."""
    fields: dict[str, list[str]] = {}
    for key, column in table.items():
        if column.dtype.kind == "f":  # a gap turns the station 41001 into 41001.0
            column = column.convert_dtypes()
        fields[str(key)] = column.astype(str).mask(column.isna(), "").str.strip().tolist()
    first_spelling: dict[str, str] = {}
    for key, cells in fields.items():
        first = first_spelling.setdefault(key.casefold(), key)
        fields[first] = [cell or other for cell, other in zip(fields[first], cells, strict=True)]
    return fields


def _in_degrees(shapes: Any, label: str) -> Any:
    """Without a coordinate system they are taken as they are, and refused later if they are no degrees."""
    from pyproj.exceptions import ProjError

    if shapes.crs is None or shapes.crs.equals("EPSG:4326", ignore_axis_order=True):
        return shapes
    try:
        if shapes.crs.is_projected:
            _check_not_degrees(shapes, label)
            shapes = _around_the_poles(shapes)
            shapes = shapes.segmentize((shapes.length / _EDGE_PIECES).fillna(0).clip(lower=1).to_numpy())
        return shapes.to_crs(4326)
    except ProjError:
        raise InputError(
            f"The coordinate system of {label}, {shapes.crs.name!r}, is not tied to the Earth. "
            "Export it in WGS 84."
        ) from None


def _check_not_degrees(shapes: Any, label: str) -> None:
    """Degrees that are taken for metres all land within a short walk of the projection's origin."""
    x, y = np.abs(shapes.get_coordinates().to_numpy()).T
    if x.any() and x.max() <= 360 and y.max() <= 90:
        raise InputError(
            f"{label} is said to be in {shapes.crs.name!r}, but its coordinates look like degrees. "
            "Set its coordinate system to WGS 84."
        )


def _around_the_poles(shapes: Any) -> Any:
    """A pole has no longitude, so an outline that meets one is led round it."""
    import geopandas

    shapes = shapes.copy()
    poles = geopandas.GeoSeries.from_xy([0, 0], [90, -90], crs=4326).to_crs(shapes.crs)
    for pole in poles[poles.is_valid]:
        disc = pole.buffer(_POLE_RADIUS)
        meets = shapes.boundary.intersects(disc).to_numpy()
        shapes[meets] = shapes[meets].make_valid().difference(disc).to_numpy()
    return shapes
