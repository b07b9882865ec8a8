"""A module for each format that a forecast is exported in."""
