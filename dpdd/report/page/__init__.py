"""The outlook page."""
