"""Plots of the ocean's Koopman modes, as `dpdd.modes` gives them."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dpdd.analysis.figures import BLUE, RED, axes_or_new, titled
from dpdd.analysis.maps import draw_map
from dpdd.earth.months import as_months, month_name
from dpdd.ocean_modes.words import NO_MODES, checked, one_mode, origin, stage, time_scales_in_words

_PERIOD_TICKS = (2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72, 120)
_DECAY_TICKS = (1, 2, 3, 6, 12, 24, 48, 120)
_SHORTEST_DECAY, _LONGEST_DECAY = 0.8, 240  # months; modes beyond are drawn at the edge
_RECENT = 24  # months on the dial


def plot_spectrum(modes: xr.Dataset, ax: Axes | None) -> Figure:
    """See `ds.dpdd.plot_spectrum`."""
    modes, ax = checked(modes), axes_or_new(ax, 4.5)

    def place(period: xr.DataArray, decay: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        """By frequency, so that the modes that only decay lie at 0."""
        return 1 / period.values, decay.values.clip(_SHORTEST_DECAY, _LONGEST_DECAY)

    shown = modes.candidate_decay_time > _SHORTEST_DECAY
    x, y = place(modes.candidate_period[shown], modes.candidate_decay_time[shown])
    ax.plot(x, y, ".", color="0.7", label="Eigenvalues of all the fits")
    fastest, longest = max(1 / 16, *x[y > 2], 0), max(24, *y, 0)
    if (background := float(modes.background_decay_time)) > _SHORTEST_DECAY:
        ax.axhline(background, color="0.5", linestyle=":", label="Background red noise")
    for number in modes.mode.values:
        mode = modes.sel(mode=number)
        x, y = place(mode.period, mode.decay_time)
        left, low = place(mode.period_high, mode.decay_time_low)
        right, high = place(mode.period_low, mode.decay_time_high)
        colour, size = RED if mode.label == "ENSO" else BLUE, 10 + 14 * np.sqrt(float(mode.variance_share))
        cross = np.array([[left, right, np.nan, x, x], [y, y, np.nan, low, high]])
        ax.plot(*cross, color=colour, linewidth=1.2, alpha=0.7)
        ax.plot(x, y, "o", color=colour, markersize=size, zorder=3, label=f"{number}: {mode.label.item()}")
        ax.text(
            float(x), float(y), number, color="w", ha="center", va="center_baseline", size=8, weight="bold"
        )
        # The range of periods of a mode that only decays may be vast, so it runs off the edge.
        fastest, longest = max(fastest, float(right) if x else 0), max(longest, float(high))
    if not modes.mode.size:
        ax.text(0.5, 0.85, NO_MODES, transform=ax.transAxes, ha="center", size=12)

    ticks = [np.inf]
    for period in reversed(_PERIOD_TICKS):
        ticks += [period] if 1 / period - 1 / ticks[-1] > fastest / 14 else []
    ax.set_xticks(1 / np.array(ticks), ["no\ncycle", *map(str, ticks[1:])])
    ax.set_yscale("log")
    ax.set_yticks(_DECAY_TICKS, list(map(str, _DECAY_TICKS)))
    ax.minorticks_off()
    ax.set(xlim=(-0.04 * fastest, 1.08 * fastest), ylim=(_SHORTEST_DECAY, 1.3 * longest))
    ax.set(xlabel="Period, months", ylabel="Decay time, months")
    ax.legend(frameon=False, fontsize=8.5, markerscale=0.6, loc="upper left", bbox_to_anchor=(1, 1))
    return titled(ax, f"Koopman modes{', with 95% intervals' if modes.mode.size else ''}\n{origin(modes)}")


def plot_cycle(modes: xr.Dataset, which: int | str | None, figure: Figure | None = None) -> Figure:
    """See `ds.dpdd.plot_cycle`."""
    mode = one_mode(checked(modes), which)
    if figure is None:
        from matplotlib import pyplot  # only for someone who wants a figure shown

        figure = pyplot.figure()
    turns = bool(np.isfinite(mode.period))
    figure.set_layout_engine("constrained")
    figure.set_size_inches(10, 9 if turns else 7.2)
    above, below = figure.subfigures(2, height_ratios=(6.4 if turns else 5, 2.2), squeeze=False)[:, 0]

    # The second half of a cycle is the first with its sign changed.
    angles, reach = np.pi / 4 * np.arange(4 if turns else 1), float(mode.amplitude.quantile(0.998))
    panels = above.subplots(*(2, 2) if turns else (1, 1), squeeze=False, sharex=True, sharey=True).ravel()
    for ax, angle in zip(panels, angles, strict=True):
        field = mode.amplitude * np.cos(angle - mode.phase)
        mesh = draw_map(ax, field.reset_coords(drop=True), cmap="RdBu_r", vmin=-reach, vmax=reach)
        later = f"{angle / (2 * np.pi) * float(mode.period):.0f} months later" if angle else "Warm peak"
        ax.set_title(f"{later} ({np.degrees(angle):.0f}°)" if turns else "Warm phase", loc="left", size=10)
    label = "°C at a strength of 1" + ("; the other half of the cycle has the opposite sign" if turns else "")
    above.colorbar(mesh, ax=panels, label=label, location="bottom", shrink=0.55, aspect=45, extend="both")

    grid = below.add_gridspec(1, 2, width_ratios=(3, 1))
    _draw_history(below.add_subplot(grid[0] if turns else grid[:]), mode, turns=turns)
    if turns:
        _draw_dial(below.add_subplot(grid[1], projection="polar"), mode)
    title = f"Mode {int(mode.mode)}, {mode.label.item()}: {time_scales_in_words(mode)}\n{origin(modes)}"
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, parse_math=False)
    return figure


def _draw_history(ax: Axes, mode: xr.Dataset, *, turns: bool) -> None:
    times, values = mode.time.values, (mode.strength * np.cos(mode.angle)).values
    for part, colour in (values.clip(min=0), RED), (values.clip(max=0), BLUE):
        ax.fill_between(times, part, color=colour, linewidth=0, alpha=0.8)
    ax.plot(mode.as_of.values, values[times == mode.as_of.values], "ko", markersize=5, clip_on=False)
    ax.set(xlim=(times[0], times[-1]), ylabel="Strength × cos(angle)" if turns else "Strength, with its sign")
    now = f"{month_name(mode.as_of.values)}: {stage(mode)}, strength {float(mode.current_strength):.1f}"
    ax.set_title(now, loc="left", size=10)
    ax.tick_params(labelsize=8)


def _draw_dial(ax: Axes, mode: xr.Dataset) -> None:
    recent = mode.sel(time=slice(None, as_months(mode.as_of.values))).isel(time=slice(-_RECENT, None))
    ax.plot(recent.angle, recent.strength, color="0.5", linewidth=1)
    ax.scatter(recent.angle, recent.strength, s=9, c=range(_RECENT), cmap="Greys", vmin=-8, zorder=3)
    ax.plot(mode.current_angle, mode.current_strength, "ko", markersize=7)
    ax.set_xticks(np.pi / 2 * np.arange(4), ["warm", "cooling", "cold", "warming"], size=8)
    reach = max(2.0, 1.1 * float(recent.strength.max()))
    ax.set_yticks(np.arange(1, reach))
    ax.set_ylim(0, reach)
    ax.tick_params(axis="y", labelsize=7, labelcolor="0.4")
    ax.set_title(f"The last {_RECENT} months", size=10)
