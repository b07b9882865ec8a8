"""Bring NOAA's files, or a mirror's, into a local cache."""
