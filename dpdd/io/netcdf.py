"""Open NetCDF files safely."""

from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

NETCDF_LOCK = NETCDF4_PYTHON_LOCK
"""The NetCDF library crashes when two threads use it. This is xarray's lock, so its threads wait too."""
