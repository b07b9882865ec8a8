"""Maps. The world is centred on the Pacific and shows the grid's own land; a region has real coasts."""

import io
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from dpdd.analysis.coasts import CREDIT, draw_coasts
from dpdd.analysis.layers import LAND_COLOUR, NO_VALUE_COLOUR
from dpdd.analysis.places import pacific_centred
from dpdd.analysis.views import in_view
from dpdd.earth.geography import Box, cell_area, cell_edges, circles_globe, latitude_name, longitude_name

_BAR_WIDTH, _BAR_HEIGHT, _BAR_DROP = 6, 0.14, 0.48  # inches, whatever the map's shape
_MOST_CELLS = 300_000  # more than a figure has pixels for


def draw_map(
    ax: Axes, field: xr.DataArray, *, land: xr.DataArray | None = None, view: Box | None = None, **style: Any
) -> QuadMesh:
    """Draw a (lat, lon) field, or the `view` of it; `style` goes to `pcolormesh` (cmap, vmin, vmax, norm).

    On a map of the world every NaN is drawn as land, unless `land` says which are. Sea that has no value
    gets a pale tint, or in a region is hatched.
    """
    is_world = view is None and circles_globe(field.lon.values)
    field = _as_drawn(field, view)
    x, y = cell_edges(field.lon.values), cell_edges(field.lat.values).clip(-90, 90)
    ax.set_facecolor(NO_VALUE_COLOUR)
    mesh = ax.pcolormesh(x, y, field.values, rasterized=True, **style)
    south, north, west, east = y[0], y[-1], x[0], x[-1]
    if view is not None:
        south, north = np.clip(view[:2], south, north)
        west, east = np.clip(view[2:], west, east)
    if is_world:
        is_land = (field.isnull() if land is None else _as_drawn(land, view)).values
        ax.pcolorfast(x, y, np.where(is_land, 1, np.nan), cmap=ListedColormap([LAND_COLOUR]), zorder=1)
        coast = LineCollection([_coast(x, y, is_land)], colors="0.25", linewidths=0.4)
        ax.add_collection(coast, autolim=False)
    else:
        draw_coasts(ax, (south, north, west, east))
        _mark_gaps(ax, has_gaps=bool(field.isnull().any()))
    ax.set(xlim=(west, east), ylim=(south, north), aspect=_aspect(south, north))
    is_narrow = (north - south) * _aspect(south, north) > 1.5 * (east - west)
    for axis, name, count in (ax.xaxis, longitude_name, 3 if is_narrow else 6), (ax.yaxis, latitude_name, 6):
        axis.set_major_locator(MaxNLocator(count, steps=_tick_steps(east - west)))
        axis.set_major_formatter(FuncFormatter(lambda value, _, name=name: name(value)))
    ax.tick_params(labelsize=8 if is_world else 9, length=2)
    return mesh


def draw_outline(ax: Axes, lines: list[np.ndarray]) -> None:
    """Draw lines (points, 2) of longitude and latitude on a map. A line of one point is a dot."""
    west, east = ax.get_xlim()
    style = {"color": "k", "linewidth": 1.3, "markeredgecolor": "white", "scalex": False, "scaley": False}
    for line, turn in itertools.product(lines, (-360, 0, 360)):
        lons, lats = line[:, 0] + turn, line[:, 1]
        if lons.max() >= west and lons.min() <= east:
            ax.plot(lons, lats, "o" if len(line) == 1 else "-", **style)  # type: ignore[arg-type]


def bar_below(ax: Axes, left: float, width: float) -> Axes:
    """Axes for a colour bar under a map. `left` and `width` are shares of the room for its legend."""
    room = min(_BAR_WIDTH, ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi)
    foot = ScaledTranslation(0.5, 0, ax.transAxes)  # type: ignore[arg-type]
    bounds = (room * (left - 0.5), -_BAR_DROP, room * width, _BAR_HEIGHT)
    return ax.inset_axes(bounds, transform=ax.figure.dpi_scale_trans + foot)


def _mark_gaps(ax: Axes, *, has_gaps: bool) -> None:
    """Hatch what shows through between the cells and the coast, since a tint could be read as a value."""
    ax.patch.set(facecolor="white", edgecolor="0.7", hatch="////")
    note = f"Hatched: no value. {CREDIT}" if has_gaps else CREDIT
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    corner: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "right"}
    ax.annotate(note, (1, 0), (-3, 3), fontsize=6.5, bbox=backing, in_layout=False, **corner)


def _as_drawn(field: xr.DataArray, view: Box | None) -> xr.DataArray:
    field = field if view is None else in_view(field, view, rim=1)
    thinned = dict.fromkeys(("lat", "lon"), slice(None, None, math.ceil(math.sqrt(field.size / _MOST_CELLS))))
    field = field.isel(thinned).compute().transpose("lat", "lon")
    return pacific_centred(field) if view is None else field


def _tick_steps(degrees: float) -> list[int]:
    return [1, 2, 3, 6, 10] if degrees > 100 else [1, 2, 5, 10]


def _aspect(south: float, north: float) -> float:
    """A degree of longitude shrinks toward the poles; this keeps a region's shape."""
    return 1 / max(cell_area((south + north) / 2), 0.3)


def _coast(x: np.ndarray, y: np.ndarray, is_land: np.ndarray) -> np.ndarray:
    """The edges between land and sea, (points, 2): one line broken by NaN, which is quick to draw."""
    rows, columns = np.nonzero(is_land[:, 1:] != is_land[:, :-1])
    upright = [[x[columns + 1], y[rows]], [x[columns + 1], y[rows + 1]]]
    rows, columns = np.nonzero(is_land[1:] != is_land[:-1])
    level = [[x[columns], y[rows + 1]], [x[columns + 1], y[rows + 1]]]
    edges = np.concatenate([upright, level], axis=-1).transpose(2, 0, 1)
    return np.pad(edges, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)


def map_figure(
    fields: Mapping[str, xr.DataArray],
    *,
    label: str,
    title: str = "",
    columns: int = 2,
    extend: str = "neither",
    land: xr.DataArray | None = None,
    **style: Any,
) -> Figure:
    """A panel for each titled field, on one scale, with a colour bar whose `label` gives the units."""
    if "norm" not in style:
        style.setdefault("vmin", min(float(field.min()) for field in fields.values()))
        style.setdefault("vmax", max(float(field.max()) for field in fields.values()))
    columns = min(columns, len(fields))
    rows = -(-len(fields) // columns)
    width = 8 if columns == 1 and rows == 1 else 5.5
    figure = Figure(figsize=(width * columns, 0.56 * width * rows + 0.8), layout="compressed")
    for number, (name, field) in enumerate(fields.items(), start=1):
        ax = figure.add_subplot(rows, columns, number)
        mesh = draw_map(ax, field, land=land, **style)
        ax.set_title(name, fontsize=10, loc="left", parse_math=False)
    figure.colorbar(
        mesh, ax=figure.axes, label=label, extend=extend, location="bottom", shrink=0.6, aspect=35, pad=0.03
    )
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def to_png(figure: Figure, *, dpi: int = 110, trim: bool = True) -> bytes:
    """The figure as a PNG file's bytes. To `trim` its margins takes one more drawing."""
    buffer = io.BytesIO()
    if not trim and (layout := figure.get_layout_engine()):
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight" if trim else None)
    return buffer.getvalue()
