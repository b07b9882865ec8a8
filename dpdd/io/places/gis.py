"""Places from GIS files and GeoDataFrames, in any coordinate system. geopandas loads only when needed."""

import io
import json
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dpdd.errors import InputError
from dpdd.io.netcdf.findings import announce
from dpdd.io.places.feature import Feature
from dpdd.io.places.names import naming_field
from dpdd.io.text import check_file, read_text

JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons", ".ndjson")
SUFFIXES = (".shp", ".gpkg", ".kml", ".kmz", ".gml", ".fgb", ".zip", *JSON_SUFFIXES)
MOST_FEATURES = 20_000

_EDGE_PIECES = 50  # an edge is straight in its own projection, and so is cut before it is turned to degrees


def from_file(path: Path, name_field: str | None) -> Iterator[Feature]:
    """The features of all its layers. Of a zip, those of every GIS file in it."""
    check_file(path, path.name)
    if path.suffix.lower() == ".zip":
        sources: list[Any] = [f"/vsizip/{{{path.absolute()}}}/{member}" for member in _members(path)]
    elif path.suffix.lower() in SUFFIXES and path.suffix.lower() not in JSON_SUFFIXES:
        sources = [path.absolute()]
    else:
        sources = [_as_collection(read_text(path, path.name))]
    for source in sources:
        for frame in _layers(source, path.name):
            yield from from_frame(frame, path.name, path.stem, name_field)


def from_mapping(geojson: Mapping, name: str) -> Iterator[Feature]:
    text = json.dumps(
        geojson, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value)
    )
    for frame in _layers(text.encode(), f"the GeoJSON of {name!r}"):
        yield from from_frame(frame, "the targets", name, None)


def from_frame(frame: Any, label: str, stem: str, name_field: str | None) -> Iterator[Feature]:
    """Of a GeoDataFrame or a GeoSeries. Features that nothing names are called after `stem`."""
    frame = frame.to_frame("geometry") if frame.ndim == 1 else frame
    if frame.index.inferred_type == "string":
        frame = frame.reset_index(allow_duplicates=True)
    if len(frame) > MOST_FEATURES:
        raise InputError(f"{label} has over {MOST_FEATURES:,} features, which is the limit. Cut it down.")
    table = frame.drop(columns=frame.geometry.name)
    fields = {
        str(key): cells.astype(str).mask(cells.isna(), "").str.strip().tolist()
        for key, cells in table.items()
    }
    named = naming_field(fields, name_field, label) if len(frame) else None
    for at, geometry in enumerate(_in_degrees(frame.geometry)):
        own = {key: cells[at] for key, cells in fields.items()}
        name = own.get(named or "") or (f"{stem} {at + 1}" if len(frame) > 1 else stem)
        if geometry is None or geometry.is_empty:
            announce("target", f"{name!r} has no geometry, and is left out.")
        else:
            yield Feature(name, geometry, own)


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(archive.namelist())
    except zipfile.BadZipFile:
        raise InputError(f"{path.name} is not a whole zip. Download or copy it again.") from None
    visible = [name for name in names if not Path(name).name.startswith(".")]  # macOS adds hidden twins
    if members := [
        name for name in visible if Path(name).suffix.lower() in set(SUFFIXES) - {".zip", ".json"}
    ]:
        return members
    raise InputError(f"{path.name} holds no shapefile or other GIS file. Unpack it, and name the file.")


def _as_collection(text: str) -> bytes:
    """GDAL takes no bare list of features."""
    text = text.strip()
    return (f'{{"type": "FeatureCollection", "features": {text}}}' if text.startswith("[") else text).encode()


def _layers(source: Any, label: str) -> list[Any]:
    import geopandas
    import pyogrio.errors

    def opened() -> Any:
        return io.BytesIO(source) if isinstance(source, bytes) else source

    try:
        with warnings.catch_warnings(action="ignore"):  # of what GDAL mends, such as a ring left open
            layers = geopandas.list_layers(opened()).dropna(subset="geometry_type")
            return [
                geopandas.read_file(opened(), layer=number, rows=MOST_FEATURES + 1, on_invalid="fix")
                for number in layers.index
            ]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError) as error:
        cause = "it is damaged, or in no GIS format" if "not recognized" in str(error) else str(error)
        raise InputError(f"Cannot read {label} as places ({cause}). Export it again.") from None


def _in_degrees(shapes: Any) -> Any:
    """Without a coordinate system they are taken as they are, and refused later if they are no degrees."""
    if shapes.crs is None or shapes.crs.equals("EPSG:4326", ignore_axis_order=True):
        return shapes
    if shapes.crs.is_projected:
        shapes = shapes.segmentize((shapes.length / _EDGE_PIECES).fillna(0).clip(lower=1).to_numpy())
    return shapes.to_crs(4326)
