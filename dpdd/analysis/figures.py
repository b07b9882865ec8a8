"""What the plots of forecasts and of modes share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, RED = "#2166ac", "#b2182b"


def axes_or_new(ax: Axes | None, height: float = 5) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # only for someone who wants a figure shown

    return pyplot.subplots(figsize=(8, height), layout="compressed")[1]


def titled(ax: Axes, title: str) -> Figure:
    """The whole figure that holds `ax`, which now has that title."""
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure
