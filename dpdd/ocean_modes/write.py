"""What `dpdd modes` leaves in its folder."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from dpdd.analysis.maps import to_png
from dpdd.analysis.writers.netcdf import write_netcdf
from dpdd.io.files import for_the_user
from dpdd.ocean_modes.plots import plot_cycle, plot_spectrum


def write_modes(modes: xr.Dataset, folder: Path) -> Path:
    """modes.nc, whose path is returned; spectrum.png; and mode-1.png onward."""
    figures = {"spectrum.png": plot_spectrum(modes, Figure((8, 4.5), layout="compressed").add_subplot())}
    figures |= {f"mode-{number}.png": plot_cycle(modes, number, Figure()) for number in modes.mode.values}
    for name, figure in figures.items():
        with for_the_user(folder / name) as aside:
            aside.write_bytes(to_png(figure))
    # An earlier run may have found more modes.
    number = modes.mode.size
    while (stale := folder / f"mode-{(number := number + 1)}.png").is_file():
        stale.unlink()
    return write_netcdf(modes, folder / "modes.nc")
