"""Maps and targets for a GIS, and workbooks. Each is read back by GDAL or a spreadsheet library."""

import sys

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import dpdd
from dpdd.analysis.writers import workbook
from dpdd.errors import DataWarning, InputError
from dpdd_flows.cli import app

NAMES = ["=1+1", "#N/A", "007", "Récif"]


def numbered(lats, lons):
    """A forecast in which no two values are alike."""
    coords = {"init": pd.to_datetime(["2022-06"]), "lead": [1, 3], "lat": lats, "lon": lons}
    values = np.arange(2 * len(lats) * len(lons), dtype="f4").reshape(1, 2, len(lats), -1)
    forecast = xr.Dataset({"sst_mean": (list(coords), values)}, coords)
    forecast.lat.attrs = {"units": "degrees_north", "standard_name": "latitude"}
    forecast.lon.attrs = {"units": "degrees_east", "standard_name": "longitude"}
    return forecast


WORLD = numbered(np.arange(-88.0, 89, 2), np.arange(0.0, 360, 2))
FINE = numbered(np.arange(-20.125, -15, 0.25, "f4"), np.arange(175.125, 185, 0.25, "f4"))


@pytest.fixture(scope="module")
def forecast(basin):
    places = [(2, -157), (-10, -120), shapely.box(175, -10, 195, 10), (20, -140)]
    return dpdd.forecast(basin, leads=[1, 2, 3], targets=dict(zip(NAMES, places, strict=True)))


@pytest.fixture(scope="module")
def with_days(forecast):
    """Variables of targets that have no lead."""
    paths = np.random.default_rng(0).normal(size=(1, 4, 3, 500)).astype("f4")
    return forecast.drop_dims("day", errors="ignore").assign(
        target_day_member=(("init", "target", "day", "draw"), paths),
        target_mmm=(("init", "target"), np.float32([[27, 28, np.nan, 29]])),
    )


@pytest.mark.parametrize("ending", ["tif", "nc"])
@pytest.mark.parametrize(
    ("grid", "box", "inside", "outside"),
    [
        (WORLD, None, [(0.2, -150.3), (50.9, 0.9), (-17.5, 179.5), (-17.5, -179.5), (-87.2, -0.9)], []),
        (WORLD, (-25, -10, 170, -170), [(-17.5, 179.5), (-10.1, -170.1), (-24.1, 170.1)], [(-17.5, 0)]),
        (WORLD, (48, 62, 350, 10), [(48.1, -9.9), (61.9, 9.9)], [(50, 12), (46, 0)]),
        (WORLD, (9, 11, -41, -39), [(10.9, -40.9), (9.1, -39.1)], [(8, -40), (10, -42), (10, -38)]),
        (FINE, None, [(-20.2, 175.05), (-16.1, 179.9), (-16.1, -179.9), (-15.1, -175.1)], [(-17, 174.9)]),
        (WORLD.sel(lon=[356, 358, 0, 2]), None, [(0.1, -4.1), (0.1, 2.1)], [(0, 4)]),
    ],
    ids=["world", "across 180", "across Greenwich", "one cell", "regional grid", "selected"],
)
def test_gdal_finds_each_value_at_its_place(tmp_path, ending, grid, box, inside, outside):
    with rasterio.open(grid.dpdd.export(tmp_path / f"map.{ending}", variables="sst_mean", box=box)) as file:
        assert (file.crs.to_epsg(), file.count) == (4326, 2)
        assert np.isnan(file.nodata)
        assert -181 <= file.bounds.left < file.bounds.right <= 181
        for lat, lon in inside:
            row, column = abs(grid.lat.values - lat), abs((grid.lon.values - lon + 180) % 360 - 180)
            expected = grid.sst_mean.values[0, :, row.argmin(), column.argmin()]
            np.testing.assert_array_equal(next(file.sample([(lon, lat)])), expected)
        for lat, lon in outside:
            assert np.isnan(next(file.sample([(lon, lat)]))).all()


def test_the_command_writes_bands_that_say_what_they_are(forecast, tmp_path):
    forecast.drop_dims("target").drop_encoding().chunk(lead=2).to_zarr(
        store := tmp_path / "store.zarr", zarr_format=2
    )
    names, out = "sst_quantile_0.95, tercile_probability,status", tmp_path / "map.tif"
    app(
        [
            "export",
            str(store),
            "--variables",
            names,
            "--box",
            "-20,20,200,240",
            f"--out={out}",
            "--no-prefect",
        ]
    )
    cell = forecast.dpdd.point(0, -140).isel(init=0)
    odds = cell.tercile_probability.transpose("tercile", "lead").values.ravel()
    with rasterio.open(out) as file:
        expected = [*cell.sst_quantile.sel(quantile_level=0.95), *odds, cell.status]
        np.testing.assert_array_equal(next(file.sample([(cell.lon - 360, cell.lat)])), expected)
        assert file.descriptions[2] == "sst_quantile_0.95 2022-09 (lead 3 from 2022-06)"
        assert file.tags(12)["variable"] == "tercile_probability_above"
        assert file.units[0] == "degree_Celsius"


@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
def test_a_map_passes_the_cf_checker(forecast, tmp_path):
    names = ["sst_quantile_0.05", "sst_quantile_0.95", "tercile_probability", "status"]
    path, verdict = forecast.dpdd.export(tmp_path / "map.nc", variables=names), tmp_path / "verdict.txt"
    CheckSuite.load_all_available_checkers()
    passed, _ = ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, "strict", output_filename=str(verdict)
    )
    assert passed, verdict.read_text()
    with rasterio.open(f"netcdf:{path}:tercile_probability") as file:
        assert (file.crs.to_epsg(), file.count) == (4326, 9)


def test_a_geopackage_holds_the_targets(with_days, tmp_path):
    path = with_days.dpdd.export(tmp_path / "targets.gpkg")
    features = geopandas.read_file(path, layer="targets")
    first = features[features.lead == 1]
    assert (features.crs.to_epsg(), first.target.tolist()) == (4326, NAMES)
    assert first.geometry.iloc[0] == shapely.Point(-157, 2)
    assert first.geometry.iloc[2].contains(shapely.MultiPoint([(179, 0), (-170, 0)]))
    np.testing.assert_array_equal(features.sst_mean, with_days.target_mean[0].T.values.ravel())
    np.testing.assert_array_equal(first.mmm, with_days.target_mmm[0])
    days = pyogrio.read_dataframe(path, layer="day_member")
    np.testing.assert_array_equal(days.day_member_500, with_days.target_day_member[..., -1].values.ravel())


def test_a_workbook_holds_the_targets_with_names_as_text(with_days, tmp_path):
    path = with_days.dpdd.to_csv(tmp_path / "targets.xlsx", target="all")
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "d"}
    sheets = pd.read_excel(path, None, dtype={"target": str}, keep_default_na=False)
    assert sheets["Forecast"].target.unique().tolist() == NAMES
    assert sheets["Forecast"].mmm.tolist()[::3] == [27, 28, "", 29]
    members = with_days.target_member[0].transpose("target", "lead", "draw").values.reshape(12, 500)
    np.testing.assert_array_equal(sheets["sst_member"].filter(like="sst_member").astype("f4"), members)
    assert set(with_days.dpdd.target("007")) <= set(sheets["About"].Name)

    assert "synthetic" in book["Summary"]["A2"].value
    summary = pd.read_excel(path, header=3, nrows=4, dtype={"Place": str}, keep_default_na=False)
    season = with_days.isel(init=0).sel(lead=2, quantile_level=0.95, tercile="above")
    assert (summary.Place.tolist(), set(summary.When)) == (NAMES, {"July to September 2022"})
    np.testing.assert_allclose(summary["High, °C"], season.target_season_quantile, 1e-6)
    np.testing.assert_allclose(
        summary["Chance of being warm"], season.target_season_tercile_probability, 1e-6
    )


@pytest.mark.parametrize(
    ("part", "heading", "expected"),
    [
        (lambda ds: ds.dpdd.point(0, -150), "Expected, °C", lambda part: part.sst_mean),
        (lambda ds: ds.dpdd.point([0, 9], [210, 220]), "Expected, °C", lambda part: part.season_mean[0, 1]),
        (lambda ds: ds.dpdd.region((-9, 9, 190, 230)), "Normal, °C", lambda part: part.sst_normal),
        (
            lambda ds: ds.dpdd.target("=1+1").dpdd.period("2022-06", "2022-08"),
            "Expected, °C",
            lambda part: part.sst_mean,
        ),
        (lambda ds: ds[["index_mean"]], "ONI, °C", lambda part: part.index_mean.sel(climate_index="oni")),
    ],
    ids=["point", "points", "region", "period", "indices"],
)
def test_the_summary_of_any_table(forecast, tmp_path, part, heading, expected):
    path = part(forecast).dpdd.export(tmp_path / "place.xlsx")
    column = pd.read_excel(path, header=3)[heading].dropna()
    np.testing.assert_allclose(column, expected(part(forecast)).values.ravel(), 1e-6)


def test_the_summary_has_each_targets_own_season_and_threshold(forecast, tmp_path):
    draws = forecast.target_member.isel(init=0, target=0).sel(lead=[2, 3])
    threshold = float(draws.median())
    own = forecast.assign(target_threshold=(("init", "target"), [[threshold, np.nan, np.nan, np.nan]]))
    own = own.assign_coords(target_season=("target", ["Aug-Sep", "Jan-Mar", "", ""]))
    path = own.dpdd.export(tmp_path / "own.xlsx")
    first, second = (row for _, row in pd.read_excel(path, header=10, nrows=2).iterrows())
    assert (first.Place, first.When) == ("=1+1", "August to September 2022")
    assert first["Expected, °C"] == pytest.approx(float(draws.mean()), abs=0.01)
    passes = draws > threshold if first.Threshold.startswith("above") else draws < threshold
    month_odds = float(passes.any("lead").mean())
    assert first["Chance that a month still to come passes it"] == pytest.approx(month_odds, abs=0.005)
    assert second.Note == "This forecast does not hold all of its season, January to March 2023."


def test_a_workbook_says_what_it_leaves_out(with_days, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_VALUES", 1000)
    with pytest.warns(DataWarning, match="leaves out"):
        path = with_days.dpdd.export(tmp_path / "one.xlsx", target="007")
    assert "too large" in pd.read_excel(path, "About", index_col=0).Meaning["day_member"]


def test_netcdf_and_csv_carry_what_has_no_lead(with_days, tmp_path):
    with xr.open_dataset(with_days.dpdd.export(tmp_path / "all.nc", target="all")) as exported:
        np.testing.assert_array_equal(
            np.sort(exported.day_member, None), np.sort(with_days.target_day_member, None)
        )
    assert set(pd.read_csv(with_days.dpdd.export(tmp_path / "one.csv", target="Récif")).mmm) == {29}


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda ds: ds.dpdd.export("x.tif"), "--variables anomaly_mean"),
        (lambda ds: ds.dpdd.export("x.tif", variables="sst_man"), "nearest names are sst_mean"),
        (lambda ds: ds.dpdd.export("x.tif", variables="index_mean"), "no map of"),
        (lambda ds: ds.dpdd.export("x.tif", variables=""), "Name the variables"),
        (lambda ds: ds.dpdd.export("x.csv", variables="sst_mean"), "makes a map"),
        (lambda ds: ds.dpdd.export("x.nc", variables="sst_mean", point=(0, 210)), "give a --box"),
        (lambda ds: ds.dpdd.export("x.nc", variables="sst_mean", box=(0, 9, 0, 9)), "No cell"),
        (lambda ds: ds.isel(lat=[0, 1, 4]).dpdd.export("x.tif", variables="sst_mean"), "evenly spaced"),
        (lambda ds: ds.drop_dims("target").dpdd.export("x.gpkg"), "--targets"),
        (lambda ds: ds.dpdd.to_csv("x.xls", point=(0, 210)), "would not write"),
        (lambda ds: ds.dpdd.to_csv("x.nc", point=(0, 210)), "would not write"),
        (lambda ds: ds.dpdd.to_netcdf("x.tif"), "would not write"),
    ],
)
def test_refusals(forecast, tmp_path, monkeypatch, write, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        write(forecast)
    assert not list(tmp_path.iterdir())


def test_without_rasterio_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="pip install rasterio"):
        WORLD.dpdd.export(tmp_path / "map.tif", variables="sst_mean")
