"""The indices' variables in a store, for one init."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from dpdd.constants import OBSERVED_MONTHS, QUANTILE_LEVELS
from dpdd.errors import InputError
from dpdd.sst.dataset import LABELS
from dpdd.sst.indices import Indices
from dpdd.sst.indices_fit import IndexFit
from dpdd.sst.plan import Plan
from dpdd.sst.variables import DIFFERENCE, NUMBER, Variable

PHASE_EDGE = 0.5  # °C
_THRESHOLDS = np.arange(-4, 5) / 2

INDEX_VARIABLES = {
    "index_mean": Variable("forecast mean of the climate index", DIFFERENCE, ("lead", "climate_index")),
    "index_quantile": Variable(
        "forecast quantile of the climate index", DIFFERENCE, ("lead", "climate_index", "quantile_level")
    ),
    "enso_probability": Variable("probability of each ENSO phase", NUMBER, ("lead", "enso_index", "phase")),
    "enso_exceedance": Variable(
        "probability that the index is at or above the threshold", NUMBER, ("lead", "enso_index", "threshold")
    ),
    "observed_index": Variable("observed climate index", DIFFERENCE, ("lag", "climate_index"), False),
}


def check_covered(indices: Indices, names: Sequence[str]) -> None:
    """Refuse a forecast of the index variables in `names` alone, if it would be empty."""
    only_enso = all("enso_index" in INDEX_VARIABLES[name].dims for name in names)
    if not (indices.is_enso.any() if only_enso else indices.names):
        raise InputError(
            f"The grid covers the box of no index that {', '.join(names)} could hold. "
            "Use a source that covers the tropics, or choose other variables."
        )


def index_variables(fit: IndexFit, plan: Plan, which: int, period: range, names: Sequence[str]) -> xr.Dataset:
    """The variables in `names` at the plan's init number `which`, as anomalies from the columns in `period`.

    A variable for which the grid covers no index is left out.
    """
    indices, init = fit.indices, plan.inits[which]
    valid = init + plan.leads
    normal = indices.smoothed(indices.normal(period, valid[-1] + 2))[:, valid]
    scale = indices.scale(period)
    mean = (scale * (fit.mean[..., which] - normal)).T[..., None]
    spread = (scale * fit.spread[..., which]).T[..., None]

    def reaching(thresholds: np.ndarray) -> np.ndarray:
        return ndtr((mean - thresholds) / spread)[:, indices.is_enso]

    values = {
        "index_mean": mean[..., 0],
        "index_quantile": mean + spread * ndtri(QUANTILE_LEVELS),
        "enso_probability": np.abs(np.diff(reaching(np.array([-np.inf, -PHASE_EDGE, PHASE_EDGE, np.inf])))),
        "enso_exceedance": reaching(_THRESHOLDS),
        "observed_index": indices.observed(period, init + 1)[:, -OBSERVED_MONTHS:].T,
    }
    labels = {
        **LABELS,
        "climate_index": (indices.names, {"long_name": "climate index"}),
        "enso_index": (np.array(indices.names)[indices.is_enso], {"long_name": "index of ENSO"}),
        "phase": (["la_nina", "neutral", "el_nino"], {"long_name": "phase of ENSO"}),
        "threshold": (_THRESHOLDS, {"long_name": "value of the index", **DIFFERENCE}),
    }
    specs = {name: spec for name, spec in INDEX_VARIABLES.items() if name in names and values[name].size}
    return xr.Dataset(
        {
            name: (
                ("init", *spec.dims),
                values[name][None].astype(np.float32),
                {"long_name": spec.long_name, **spec.attrs},
                {"chunks": (1, *values[name].shape)},
            )
            for name, spec in specs.items()
        },
        {dim: (dim, *labels[dim]) for spec in specs.values() for dim in spec.dims if dim in labels},
    )
