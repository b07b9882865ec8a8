"""The layers of a GIS file, as GeoDataFrames. geopandas loads only when needed.

GDAL tells formats by their content, and fetches addresses that some of them hold. So a file must begin as its
suffix says, and the addresses are taken out of GeoJSON and GML before GDAL sees them.
"""

import io
import re
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from dpdd.errors import InputError
from dpdd.io.text import MOST_BYTES, check_file, encoding_of, read_text

_ARCHIVES = (".zip", ".kmz")
_JSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".ndjson")
_BEGINNINGS = {
    ".shp": rb"\x00\x00\x27\x0a",
    ".gpkg": rb"SQLite format 3\x00.{52}GP",
    ".fgb": rb"fgb",
    ".kml": rb".*?<(\w+:)?(kml|Document|Folder|Placemark)\b",
    ".gml": rb".*?opengis\.net/gml",
}
SUFFIXES = (*_BEGINNINGS, *_ARCHIVES, *_JSON)
MOST_FEATURES = 20_000

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_HEAD_BYTES = 65_536
_POINTS_ELSEWHERE = re.compile(rb"OGR(VRT|WFS)DataSource|WFS_Capabilities|gdal_streamed_alg", re.IGNORECASE)
_LINKED_CRS = re.compile(r'"crs"(?=\s*:\s*\{[^{}]*\{[^{}]*"(?:href|url)"\s*:)', re.IGNORECASE)


class Layer(NamedTuple):
    name: str  # for features that have none of their own
    frame: Any


def read_layers(path: Path, label: str) -> list[Layer]:
    """Of an archive, those of every GIS file in it. Any other suffix is taken for GeoJSON."""
    check_file(path, label)
    suffix = path.suffix.lower()
    if suffix in _ARCHIVES:
        return _archive_layers(path, label)
    if suffix not in _BEGINNINGS:
        return json_layers(read_text(path, label), path.stem, label)
    with path.open("rb") as file:
        _check_beginning(file.read(_HEAD_BYTES), _BEGINNINGS[suffix], label)
    if suffix == ".gml":  # from memory, or GDAL would write a .gfs beside it
        return _layers(path.read_bytes().replace(b"schemaLocation", b"unused"), path.stem, label)
    if suffix == ".shp":
        return _shapefile_layers(path, label)
    layers = _layers(path.absolute(), path.stem, label)
    return [Layer(name, _placemarks(frame)) for name, frame in layers] if suffix == ".kml" else layers


def json_layers(text: str, name: str, label: str) -> list[Layer]:
    text = _LINKED_CRS.sub('"unused"', text.strip())
    if text.startswith("["):  # GDAL takes no bare list of features
        text = f'{{"type": "FeatureCollection", "features": {text}}}'
    content = text.encode()
    _check_beginning(content[:_HEAD_BYTES], rb"\{", label)
    return _layers(content, name, label)


def _unreadable(label: str, cause: str = "it is damaged, or in no GIS format") -> InputError:
    return InputError(f"Cannot read {label} as places ({cause}). Export it again.")


def _check_beginning(head: bytes, beginning: bytes, label: str) -> None:
    if _POINTS_ELSEWHERE.search(head):
        raise _unreadable(label, "it only points to data that lie elsewhere")
    if not re.match(beginning, head, re.DOTALL):
        raise _unreadable(label)


def _archive_layers(path: Path, label: str) -> list[Layer]:
    # A .json beside a shapefile is its metadata.
    kinds = {".kml"} if path.suffix.lower() == ".kmz" else set(SUFFIXES) - {".zip", ".json"}
    with tempfile.TemporaryDirectory() as folder:
        files = _unpack(path, {*kinds, *_SHAPEFILE_PARTS}, folder, label)
        files = sorted(file for file in files if file.suffix.lower() in kinds)
        layers = [layer for file in files for layer in read_layers(file, label)]
    if not files:
        raise InputError(f"{label} holds no shapefile or other GIS file. Unpack it, and name the file.")
    return [Layer(path.stem, layers[0].frame)] if len(layers) == 1 else layers


def _unpack(path: Path, suffixes: set[str], folder: str, label: str) -> list[Path]:
    def is_wanted(member: zipfile.ZipInfo) -> bool:
        file = Path(member.filename)
        return file.suffix.lower() in suffixes and not file.name.startswith(".")  # macOS adds hidden twins

    try:
        with zipfile.ZipFile(path) as archive:
            members = list(filter(is_wanted, archive.infolist()))
            if sum(member.file_size for member in members) > MOST_BYTES:
                raise InputError(f"{label} unpacks to over {MOST_BYTES:,} bytes, the limit. Cut it down.")
            return [Path(archive.extract(member, folder)) for member in members]
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError(f"{label} is not a whole zip. Download or copy it again.") from None
    except RuntimeError:  # a password, or a rare compression
        raise InputError(f"Cannot unpack {label}. Unpack it yourself, and name the file.") from None


def _shapefile_layers(path: Path, label: str) -> list[Layer]:
    parts = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
    if ".shx" not in parts:
        raise InputError(f"{label} lacks {path.stem}.shx. Keep all the files of a shapefile together.")
    encoding = _dbf_encoding(parts[".dbf"]) if ".dbf" in parts and ".cpg" not in parts else None
    return _layers(path.absolute(), path.stem, label, encoding)


def _dbf_encoding(path: Path) -> str | None:
    """That which its records seem to have. None if its header names one, which GDAL then uses."""
    check_file(path, path.name)
    content = path.read_bytes()
    header_length, code_page = int.from_bytes(content[8:10], "little"), content[29:30]
    words = content[header_length:].replace(b"\0", b" ").rstrip(b"\x1a").split()
    is_named = code_page not in (b"\x00", b"\x57")  # none, and "that of the machine"
    text = b" ".join(dict.fromkeys(words))
    return None if is_named or text.isascii() else encoding_of(text)


def _placemarks(frame: Any) -> Any:
    """Without Google Earth's pictures, and without the pins that only carry a polygon's label."""
    import shapely

    def without_pin(shape: Any) -> Any:
        if shape is None or shape.geom_type != "GeometryCollection" or not shape.area:
            return shape
        return shapely.GeometryCollection([part for part in shape.geoms if part.geom_type != "Point"])

    if "icon" in frame:
        frame = frame[frame["icon"].isna() | (frame.geom_type == "Point")]
    return frame.set_geometry(list(map(without_pin, frame.geometry)), crs=frame.crs)


def _layers(source: Path | bytes, name: str, label: str, encoding: str | None = None) -> list[Layer]:
    import geopandas
    import pyogrio.errors

    def opened() -> Any:
        return io.BytesIO(source) if isinstance(source, bytes) else source

    options = {"rows": MOST_FEATURES + 1, "on_invalid": "fix", "encoding": encoding}
    try:
        with warnings.catch_warnings(action="ignore"):  # of what GDAL mends, such as a ring left open
            titles = geopandas.list_layers(opened()).dropna(subset="geometry_type")["name"]
            return [
                Layer(title if len(titles) > 1 else name, geopandas.read_file(opened(), layer=at, **options))
                for at, title in titles.items()
            ]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError) as error:
        if "not recognized" in str(error):
            raise _unreadable(label) from None
        raise _unreadable(label, str(error)) from None
