"""Targets as a GeoPackage: their shapes, with the forecast as attributes."""

import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from dpdd.analysis.views import target_outlines
from dpdd.analysis.writers.table import main_table, side_table, side_variables
from dpdd.errors import InputError, warn
from dpdd.io.files import for_the_user

MOST_VALUES = 50_000_000
"""In one table without shapes. The daily paths of 200 targets fit."""


def write_geopackage(targets: xr.Dataset, path: Path) -> Path:
    """The layer `targets` has a feature for each target, init and lead. Plain tables hold the rest."""
    if not {"target_shape", "region"} <= set(targets.coords):
        raise InputError(
            "A GeoPackage holds targets, and this dataset has none. Make the forecast with --targets FILE."
        )
    import geopandas
    import pyogrio.errors

    names = targets.region.values.ravel().tolist()
    if len(names) != targets.target_shape.size:
        raise InputError("A target's shape differs between these forecasts. Choose one init.")
    table = main_table(targets)
    shapes = geopandas.GeoSeries.from_wkt(target_outlines(targets), index=names, crs="EPSG:4326")
    features = geopandas.GeoDataFrame(_as_fields(table), geometry=shapes.loc[table.target].values)
    about = {name: str(targets.attrs[name]) for name in ("title", "citation") if name in targets.attrs}
    # Later versions of the format make older programs warn, and nothing here needs them.
    options = {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}
    with for_the_user(path) as aside, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*extension", RuntimeWarning)  # of the hidden name
        try:
            pyogrio.write_dataframe(features, aside, "targets", dataset_metadata=about, **options)
            for name in side_variables(targets):
                if targets[name].count() > MOST_VALUES:
                    warn(f"{path.name} leaves out {name}, which is too large. A .nc file holds it.")
                else:
                    side = _as_fields(side_table(targets, name))
                    pyogrio.write_dataframe(side, aside, str(name), **options)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(error) from None
    return path


def _as_fields(table: pd.DataFrame) -> pd.DataFrame:
    """SQLite ignores the case of a heading, so one that differs from another only by case gets a number."""
    headings = table.columns.to_series()
    repeats = headings.groupby(headings.str.casefold()).cumcount()
    return table.rename(columns={name: f"{name}_{count + 1}" for name, count in repeats.items() if count})
