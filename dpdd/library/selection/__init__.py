"""Choosing a model's settings on held-out data, and checking the fit."""
