"""A forecast distribution, for many cases at once.

Every model and baseline yields a `Distribution`. Stores hold points of its CDF, which `Tabulated` joins up
again, to answer the same questions.
"""

from dpdd.sst.distributions.parametric import Distribution
from dpdd.sst.distributions.tabulated import Tabulated

__all__ = ["Distribution", "Tabulated"]
