"""Koopman density forecasts of sea surface temperature and other stochastic systems.

The names in `__all__` are public and keep working in later releases. Submodules are internal.
"""

from importlib.metadata import version as _version

import dpdd.analysis.accessor  # noqa: F401  (registers `ds.dpdd`)
from dpdd.core import RBF, DataWarning, Functions, Hermite, Monomials
from dpdd.errors import DpddError, InputError
from dpdd.io.publish.stores import open_forecast
from dpdd.io.source import open_sst
from dpdd.scoring.skill import open_scores, with_skill
from dpdd.scoring.verify import verify
from dpdd.series import DPDD, DiffusionForecast, load_model
from dpdd.spectrum.api import modes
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
    "open_scores",
    "open_sst",
    "verify",
    "with_skill",
]
