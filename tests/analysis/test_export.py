import codecs
import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import dpdd
from dpdd.analysis.export import export
from dpdd.errors import InputError

pytestmark = pytest.mark.slow

BOX = (-10, 10, 160, -170)


@pytest.fixture(scope="module")
def forecast(ocean_forecast):
    return ocean_forecast.sel(lead=[1, 2, 3], lat=slice(-20, 70), lon=slice(150, 270)).compute()


@pytest.fixture(scope="module")
def store(forecast, tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "forecast.zarr"
    forecast.drop_encoding().to_zarr(path, zarr_format=2)
    return path


def test_a_points_table_holds_the_stores_values(store, forecast, tmp_path):
    table = pd.read_csv(export(store, tmp_path / "new" / "point.CSV", point=(0, -150)))
    cell = forecast.dpdd.point(0, 210).isel(init=0)
    assert table.valid_time.tolist() == ["2022-07-01", "2022-08-01", "2022-09-01"]
    for column, expected in {
        "lon": cell.lon,
        "sst_mean": cell.sst_mean,
        "sst_quantile_0.10": cell.sst_quantile.sel(quantile_level=0.1),
        "tercile_probability_above": cell.tercile_probability.sel(tercile="above"),
        "anomaly_part_enso": cell.anomaly_part.sel(driver="enso"),
    }.items():
        np.testing.assert_allclose(table[column], expected, rtol=1e-5)


def test_a_hindcasts_region_has_a_row_for_each_init_and_lead(ocean, tmp_path):
    pacific = ocean.sel(lat=slice(-20, 20), lon=slice(150, 200))
    hindcast = dpdd.hindcast(pacific, "2020-01", "2020-02", leads=[1, 3], variables=["sst_member"])
    table = pd.read_csv(hindcast.dpdd.to_csv(tmp_path / "box.csv", box=BOX))
    assert table.valid_time.tolist() == ["2020-02-01", "2020-04-01", "2020-03-01", "2020-05-01"]
    assert set(table.region) == {"10S to 10N, 160E to 170W"}
    medians = hindcast.dpdd.region(BOX).sst_member.median("member")
    np.testing.assert_allclose(table["sst_quantile_0.50"], medians.values.ravel(), rtol=1e-5)


def test_indices_alone_need_no_place(ocean_forecast, tmp_path):
    names = ["index_mean", "index_quantile", "enso_probability", "index_part"]
    indices = ocean_forecast[names].assign_coords(lat=ocean_forecast.lat, lon=ocean_forecast.lon)
    table = pd.read_csv(indices.dpdd.to_csv(tmp_path / "indices.csv"))
    for column, expected in {
        "index_part_dmi_enso": indices.index_part.sel(climate_index="dmi", index_driver="enso"),
        "index_mean_dmi": indices.index_mean.sel(climate_index="dmi"),
        "index_quantile_oni_0.05": indices.index_quantile.sel(climate_index="oni", quantile_level=0.05),
        "enso_probability_roni_el_nino": indices.enso_probability.sel(enso_index="roni", phase="el_nino"),
    }.items():
        np.testing.assert_allclose(table[column], expected.values.ravel(), rtol=1e-5)


@pytest.mark.parametrize("text", ["=1+1", "\t@SUM(A1)", '-2,"x"\r=3'])
def test_text_from_the_input_is_no_formula(forecast, tmp_path, text):
    path = forecast.assign_attrs(product=text).dpdd.to_csv(tmp_path / "point.csv", point=(0, 210))
    with path.open(newline="") as file:
        assert [row["product"] for row in csv.DictReader(file)] == ["'" + " ".join(text.split())] * 3


def test_a_predictors_name_is_one_heading_that_excel_can_read(forecast, tmp_path):
    named = forecast.assign_coords(driver=[*forecast.driver.values[:-1], '=é,"x"\n@y'])
    path = named.dpdd.to_csv(tmp_path / "box.csv", box=BOX)
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    table = pd.read_csv(path)
    assert 'anomaly_part_=é,"x" @y' in table
    np.testing.assert_allclose(table.filter(like="anomaly_part").sum(axis=1), table.anomaly_mean, atol=1e-4)


@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
@pytest.mark.parametrize("place", [{}, {"point": (0, -150)}, {"box": BOX}], ids=["whole", "point", "box"])
def test_netcdf_passes_the_cf_checker(store, tmp_path, place):
    path, verdict = export(store, tmp_path / "forecast.nc", **place), tmp_path / "verdict.txt"
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, "strict", output_filename=str(verdict)
    )
    assert passed, verdict.read_text()
    assert not crashed


def test_netcdf_keeps_every_value(store, forecast, tmp_path):
    with xr.open_dataset(export(store, tmp_path / "forecast.nc"), decode_timedelta=False) as exported:
        for name, values in forecast.variables.items():
            kept = exported[name if name in exported.variables else f"{name}_name"]
            np.testing.assert_array_equal(kept.transpose(*values.dims), values)
        assert exported.set_xindex("tercile_name").sel(tercile_name="above").tercile_probability.ndim == 4


@pytest.mark.parametrize(
    ("name", "place", "message"),
    [
        ("old.docx", {}, r"\.csv or \.nc"),
        ("old.csv", {}, "Give a point or a box"),
        ("old.csv", {"point": (0, 210), "box": BOX}, "not both"),
        ("old.csv/inside.nc", {"point": (0, 210)}, "Cannot write"),
    ],
)
def test_a_refused_export_leaves_what_was_there(store, tmp_path, name, place, message):
    (tmp_path / "old.csv").write_text("kept")
    with pytest.raises(InputError, match=message):
        export(store, tmp_path / name, **place)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_nothing_is_written_into_a_store(store):
    with pytest.raises(InputError, match="never changes"):
        export(store, store / "tables" / "point.csv", point=(0, 210))
    assert not (store / "tables").exists()
