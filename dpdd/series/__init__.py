"""The library as users hold it: the core's estimators and models, with labels, evaluation and saving."""

from dpdd.series.estimators import DPDD, DiffusionForecast
from dpdd.series.models import load_model

__all__ = ["DPDD", "DiffusionForecast", "load_model"]
