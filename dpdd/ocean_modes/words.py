"""The ocean's Koopman modes in words, for plots and for the command's table."""

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.formats import check_version

NO_MODES = "No mode stands out from noise."
_WEAK = 0.5  # of a strength; below it, the angle says little
_STAGES = (
    *("at its warm peak", "warm and cooling", "cooling through neutral", "cold and cooling"),
    *("at its cold peak", "cold and warming", "warming through neutral", "warm and warming"),
)


def checked(modes: xr.Dataset) -> xr.Dataset:
    if modes.attrs.get("kind") != "modes":
        raise InputError("This dataset holds no modes. Make one with dpdd.modes(sst).")
    check_version("modes", modes.attrs.get("dpdd_format_version"), "This dataset")
    return modes if "mode" in modes.dims else xr.concat([modes], "mode", data_vars=[], coords=["label"])


def one_mode(modes: xr.Dataset, which: int | str | None) -> xr.Dataset:
    """By its number or its label; by default the first."""
    if not modes.mode.size:
        raise InputError(f"{NO_MODES} There is no cycle to draw.")
    listed = list(zip(modes.mode.values, modes.label.values, strict=True))
    for number, label in listed:
        if which is None or str(which).casefold() in (str(number), label.casefold()):
            return modes.sel(mode=number)
    raise InputError(f"There is no mode {which!r}. Choose from {'; '.join(f'{n}: {s}' for n, s in listed)}.")


def origin(modes: xr.Dataset) -> str:
    return f"{modes.attrs['product']}, {modes.attrs['training_start']} to {modes.attrs['training_end']}"


def stage(mode: xr.Dataset) -> str:
    """Where the ocean now stands in one mode's cycle."""
    angle = float(mode.current_angle)
    if mode.current_strength < _WEAK:
        return "near neutral"
    if np.isinf(mode.period):
        return "warm" if np.cos(angle) > 0 else "cold"
    return _STAGES[round(angle / (np.pi / 4)) % 8]


def time_scales_in_words(mode: xr.Dataset) -> str:
    period = f"period {_with_range(mode, 'period')} months, " if np.isfinite(mode.period) else ""
    return f"{period}decay time {_with_range(mode, 'decay_time')} months"


def table(modes: xr.Dataset) -> list[str]:
    """Lines to print."""
    if not modes.mode.size:
        return [f"{origin(modes)}. {NO_MODES}"]
    now = f"In {modes.as_of.values.astype('datetime64[M]')} (strength)"
    rows = [("Mode", "Period", "Decay time", "Variance", "Residual", "Recurs", now)]
    rows += [
        (
            f"{int(mode.mode)} {mode.label.item()}",
            _with_range(mode, "period") if np.isfinite(mode.period) else "none",
            _with_range(mode, "decay_time"),
            f"{float(mode.variance_share):.0%}",
            f"{float(mode.residual):.2f}",
            f"{float(mode.recurrence):.0%}",
            f"{stage(mode)} ({float(mode.current_strength):.1f})",
        )
        for mode in (modes.sel(mode=number) for number in modes.mode.values)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return [f"{origin(modes)}. Times are in months, with 95% intervals.", *lines]


def _with_range(mode: xr.Dataset, name: str) -> str:
    values = (float(mode[name + end]) for end in ("", "_low", "_high"))
    value, low, high = (f"{each:.{int(each < 9.95)}f}" for each in values)
    ends = f"over {low}" if high == "inf" else f"{low} to {high}"
    return f"{'endless' if value == 'inf' else value} ({ends})"
