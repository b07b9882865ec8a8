"""The forecast of a gridded SST record."""
