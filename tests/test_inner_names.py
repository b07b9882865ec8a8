"""What dpdd takes from other libraries beyond their public API. `.ci/newest` runs this on their newest."""

import inspect
import threading

import netCDF4
import numpy as np
import xarray as xr

from dpdd.compute.scratch import DiskArray, for_xarray
from dpdd.io.netcdf.opening import NETCDF_LOCK, open_netcdf
from dpdd.io.stores.layout import write_dataset


def test_xarray_waits_for_our_netcdf_lock(tmp_path):
    xr.Dataset({"a": ("x", [1.0])}).to_netcdf(path := tmp_path / "a.nc", engine="netcdf4")
    reader = threading.Thread(target=lambda: xr.load_dataset(path, engine="netcdf4"))
    with NETCDF_LOCK:
        reader.start()
        reader.join(1)
        assert reader.is_alive()
    reader.join()


def test_scipy_gives_the_attributes_of_a_classic_file(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.title = "ours"
        file.createVariable("a", "f4").units = "K"
    with open_netcdf(path, "a.nc") as (variables, attrs, *_):
        assert (attrs, variables["a"].attrs) == ({"title": "ours"}, {"units": "K"})


def test_xarray_indexes_our_arrays_lazily(tmp_path):
    array = DiskArray(tmp_path, (3, 2))
    lazy = xr.DataArray(for_xarray(array))[1]
    array[:] = np.arange(6).reshape(3, 2)
    assert lazy.values.tolist() == [2, 3]


def test_xarray_reads_the_coordinates_that_we_lay_out(tmp_path):
    dataset = xr.Dataset({"a": ("x", [1.0])}, {"label": ("x", [7])})
    write_dataset(dataset, tmp_path / "a.zarr")
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "a.zarr", consolidated=False).load(), dataset)


def test_prefect_has_what_the_service_calls():
    from prefect import flow_engine, task_engine
    from prefect.events.worker import EventsWorker
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    assert all(map(callable, [EventsWorker.drain_all, create_app, provide_database_interface]))
    # The run's log is filtered by these words.
    assert "Finished in state" in inspect.getsource(task_engine)
    assert all(words in inspect.getsource(flow_engine) for words in ("Finished in state", "View at"))
