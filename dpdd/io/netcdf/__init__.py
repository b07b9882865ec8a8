"""Read gridded SST from NetCDF files, Zarr stores and xarray objects."""
