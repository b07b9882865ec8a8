"""Read users' places from GIS files, tables of sites and Python objects."""
