"""Koopman density forecasts of sea surface temperature and other stochastic systems.

The names in `__all__` are public and keep working in later releases. Submodules are internal.
"""

from importlib.metadata import version as _version

import dpdd.accessor  # noqa: F401  (registers `ds.dpdd`)
from dpdd.core.dictionaries import RBF, Functions, Hermite, Monomials
from dpdd.errors import DataWarning, DpddError, InputError
from dpdd.io.stores.issued import open_forecasts
from dpdd.io.stores.opening import open_forecast
from dpdd.library.estimators import DPDD, DiffusionForecast
from dpdd.library.loading import load_model
from dpdd.ocean_modes.api import modes
from dpdd.scoring.skill import open_scores, with_skill
from dpdd.scoring.verify import verify
from dpdd.screening.source import open_sst
from dpdd.sst.api import forecast, hindcast

__version__ = _version("dpdd")

__all__ = [
    "DPDD",
    "RBF",
    "DataWarning",
    "DiffusionForecast",
    "DpddError",
    "Functions",
    "Hermite",
    "InputError",
    "Monomials",
    "forecast",
    "hindcast",
    "load_model",
    "modes",
    "open_forecast",
    "open_forecasts",
    "open_scores",
    "open_sst",
    "verify",
    "with_skill",
]
