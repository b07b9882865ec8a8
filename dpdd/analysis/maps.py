"""Pacific-centred maps. The data's own land mask draws the coasts, so nothing is downloaded."""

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

from dpdd.analysis.layers import LAND_COLOUR, NO_VALUE_COLOUR
from dpdd.analysis.places import pacific_centred
from dpdd.earth.geography import cell_area, cell_edges, latitude_name, longitude_name

_MARGIN = 8  # degrees of latitude around a target
_MOST_CELLS = 300_000  # more than a figure has pixels for


def draw_map(ax: Axes, field: xr.DataArray, *, land: xr.DataArray | None = None, **style: Any) -> QuadMesh:
    """Draw a (lat, lon) field; `style` goes to `pcolormesh` (cmap, vmin, vmax, norm).

    Every NaN is drawn as land, unless `land` says which are: the others then get a pale tint.
    """
    thinned = dict.fromkeys(("lat", "lon"), slice(None, None, math.ceil(math.sqrt(field.size / _MOST_CELLS))))
    field = pacific_centred(field.isel(thinned).compute()).transpose("lat", "lon")
    is_land = (
        field.isnull()
        if land is None
        else pacific_centred(land.isel(thinned).compute()).transpose("lat", "lon")
    )
    x, y = cell_edges(field.lon.values), cell_edges(field.lat.values).clip(-90, 90)
    ax.set_facecolor(NO_VALUE_COLOUR)
    mesh = ax.pcolormesh(x, y, field.values, rasterized=True, **style)
    ax.pcolorfast(x, y, np.where(is_land, 1, np.nan), cmap=ListedColormap([LAND_COLOUR]), zorder=1)
    coast = LineCollection([_coast(x, y, is_land.values)], colors="0.25", linewidths=0.4)
    ax.add_collection(coast, autolim=False)
    ax.set_aspect(_aspect(y[0], y[-1]))
    for axis, name in (ax.xaxis, longitude_name), (ax.yaxis, latitude_name):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 6, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _, name=name: name(value)))
    ax.tick_params(labelsize=8, length=2)
    return mesh


def draw_outline(ax: Axes, wkt: str, *, close_in: bool) -> None:
    """Outline a target on a drawn map, and show just its surroundings if asked to."""
    from dpdd.earth.shapes import outline_of

    (west, east), (south, north), lines = ax.get_xlim(), ax.get_ylim(), outline_of(wkt)
    for line, turn in itertools.product(lines, (-360, 0, 360)):
        if (line[:, 0] + turn).max() >= west and (line[:, 0] + turn).min() <= east:
            ax.plot(line[:, 0] + turn, line[:, 1], "o-" if len(line) == 1 else "-", color="k", linewidth=1.3)
    if close_in and lines:
        lon, lat = np.concatenate(lines).T
        lon = west + (lon - west) % 360
        west, east = max(west, lon.min() - 2 * _MARGIN), min(east, lon.max() + 2 * _MARGIN)
        south, north = max(south, lat.min() - _MARGIN), min(north, lat.max() + _MARGIN)
    ax.set(xlim=(west, east), ylim=(south, north), aspect=_aspect(south, north))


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
