"""Targets that have their own thermometer. docs/stations.md has the method."""
