"""What a store holds, in the words that a run prints."""

import numpy as np

from dpdd.earth.months import as_months
from dpdd.formats import Status
from dpdd.io.netcdf.findings import FETCHING, notes
from dpdd.io.stores.opening import open_store


def describe(store: str, *, is_new: bool) -> list[str]:
    """What a store holds, in a few lines."""
    dataset = open_store(store)
    inits, months = (as_months(dataset[name]).ravel() for name in ("init", "valid_time"))
    lines = [
        f"{dataset.kind.capitalize()} from {_span(inits)} for {_span(months)}: {dataset.sizes['lead']} "
        f"lead{'s' * (dataset.sizes['lead'] > 1)}, {dataset.method} method, {dataset.product}."
    ]
    if "status" in dataset:
        cells = np.bincount(dataset.status.isel(init=-1).values.astype(int).ravel(), minlength=4)
        ocean = (f"{cells[each]:,} {each.name.lower().replace('_', ' ')}" for each in list(Status)[1:])
        lines.append(f"Ocean cells{' at the last init' * (inits.size > 1)}: {', '.join(ocean)}.")
    if "target" in dataset.dims:
        stations = int((dataset.target_basis == "observations").sum())
        own = f", of which {stations:,} from their own observations" * bool(stations)
        lines.append(f"Targets: {dataset.sizes['target']:,}{own}.")
    for kind in "predictors", "guidance":
        lines += [
            f"{kind.capitalize().removesuffix('s')} {line}"
            for line in dataset.attrs.get(kind, "").splitlines()
        ]
    if "ocean_product" in dataset.attrs:
        lines.append(f"The whole ocean is seen in {dataset.ocean_product}, from {dataset.ocean_source}.")
    if "ocean_lacking" in dataset.attrs:
        lines.append(dataset.ocean_lacking)
    lines += notes(dataset.attrs, but=FETCHING)
    if dataset.synthetic:
        lines.append("The input is synthetic: this says nothing about the real ocean.")
    if not is_new:
        lines.append("Already published from the same input, settings and code, so nothing was fitted.")
    return lines


def _span(months: np.ndarray) -> str:
    return str(months[0]) if months.size == 1 else f"{months[0]} to {months[-1]}"
