"""What to export, and in which format. The file's ending decides."""

from collections.abc import Callable, Sequence
from pathlib import Path

import xarray as xr

from dpdd.analysis.places import at_places
from dpdd.analysis.region import region_forecast
from dpdd.analysis.target import all_targets, target_forecast
from dpdd.analysis.writers.geopackage import write_geopackage
from dpdd.analysis.writers.geotiff import write_geotiff
from dpdd.analysis.writers.netcdf import write_netcdf
from dpdd.analysis.writers.raster import as_raster
from dpdd.analysis.writers.table import write_csv
from dpdd.analysis.writers.workbook import write_workbook
from dpdd.earth.geography import Box
from dpdd.errors import InputError
from dpdd.io.stores.opening import Location, open_forecast

Writer = Callable[[xr.Dataset, Path], Path]

_WRITERS: dict[str, Writer] = {
    ".csv": write_csv,
    ".xlsx": write_workbook,
    ".nc": write_netcdf,
    ".tif": write_geotiff,
    ".tiff": write_geotiff,
    ".gpkg": write_geopackage,
}
_UNWRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".shp", ".geojson", ".kml", ".json", ".parquet", ".zarr")
_ENDINGS = ".csv or .nc, or with .xlsx, .tif or .gpkg"


def export(
    store: Location | xr.Dataset,
    out: Path,
    *,
    point: tuple[float, float] | None = None,
    box: Box | None = None,
    target: str | None = None,
    nearest: bool = False,
    variables: str | Sequence[str] | None = None,
) -> Path:
    """See `ds.dpdd.export`."""
    out = Path(out)
    write = _WRITERS.get(out.suffix.lower())
    if write is None:
        raise InputError(f"Cannot tell the format of {out}. End its name with {_ENDINGS}.")
    forecast = store if isinstance(store, xr.Dataset) else open_forecast(store)
    if variables is not None:
        if write not in (write_geotiff, write_netcdf):
            raise InputError("--variables makes a map. End the name with .tif or .nc, or leave it out.")
        if point is not None or target is not None:
            raise InputError("--variables makes a map, not a point or a target. To cut it, give a --box.")
        return write(as_raster(forecast, variables, box), out)
    if write is write_geotiff:
        raise InputError("A GeoTIFF is a map. Say of what, as in --variables anomaly_mean.")
    if write is write_geopackage and (point is not None or box is not None):
        raise InputError("A GeoPackage holds targets. For a point or a box, export to .csv, .xlsx or .nc.")
    is_whole = point is None and box is None and target is None
    if is_whole and write in (write_geopackage, write_workbook) and _holds_targets(forecast):
        return write(all_targets(forecast), out)
    return write(select(forecast, point, box, target, nearest=nearest), out)


def table_writer(path: Path) -> Writer:
    """CSV, or a workbook if the name asks for one."""
    return write_workbook if path.suffix.lower() == ".xlsx" else checked(write_csv, path)


def checked(write: Writer, path: Path) -> Writer:
    """`write`, unless the name would pass its file off as another format."""
    ending = path.suffix.lower()
    if ending in _UNWRITTEN or _WRITERS.get(ending, write) is not write:
        raise InputError(
            f"This would not write a {ending} file, as the name {path.name} says. "
            f"Use ds.dpdd.export, and end the name with {_ENDINGS}."
        )
    return write


def select(
    forecast: xr.Dataset,
    point: tuple[float, float] | None,
    box: Box | None,
    target: str | None = None,
    *,
    nearest: bool = False,
) -> xr.Dataset:
    """The point, the box's mean, the target or "all" of them, or with none of these the whole."""
    if point is not None and box is not None:
        raise InputError("Give a point or a box, not both.")
    if target is not None:
        if point is not None or box is not None:
            raise InputError("Give a target, or a point or a box, not both.")
        is_all = target == "all" and target not in forecast.indexes.get("target", [])
        return all_targets(forecast) if is_all else target_forecast(forecast, target)
    if point is not None:
        return at_places(forecast.drop_dims(["target", "draw"], errors="ignore"), *point, nearest=nearest)
    return forecast if box is None else region_forecast(forecast, box)


def _holds_targets(forecast: xr.Dataset) -> bool:
    """A point keeps the targets of the forecast that it was taken from, but is not about them."""
    is_point = "lat" in forecast.coords and "lat" not in forecast.dims
    return not is_point and any(str(name).startswith("target_") for name in forecast)
