"""The mathematics, on arrays alone."""

from dpdd.core.dictionaries import RBF, Functions, Hermite, Monomials
from dpdd.core.estimators import DPDD, DiffusionForecast
from dpdd.errors import DataWarning

__all__ = [
    "DPDD",
    "RBF",
    "DataWarning",
    "DiffusionForecast",
    "Functions",
    "Hermite",
    "Monomials",
]
