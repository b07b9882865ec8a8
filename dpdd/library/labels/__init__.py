"""Names, dates and delays: between pandas or xarray objects and plain arrays."""
