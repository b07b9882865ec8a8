"""Koopman density forecasts of sea surface temperature and other stochastic systems."""
