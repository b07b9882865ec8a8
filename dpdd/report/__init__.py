"""Figures, exports and the outlook page."""
