"""Targets that have their own thermometer. docs/target-method.md has the method."""
