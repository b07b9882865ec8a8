"""`dpdd modes`, and the plots of what it writes."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from planted import planted, wave

import dpdd
from dpdd_flows.cli import main

pytestmark = pytest.mark.slow


def test_modes_and_then_none(tmp_path, capsys):
    def run(modes):
        planted(modes, 0, years=30)[0].assign_attrs(title=r"$\a$").to_netcdf(tmp_path / "sst.nc")
        main(["modes", "--source", str(tmp_path / "sst.nc"), "--out", str(tmp_path / "out"), "--no-prefect"])
        said = capsys.readouterr().out
        return said, xr.load_dataset(said.splitlines()[-1]), {each.name for each in tmp_path.glob("out/*")}

    # The wave peaks at its centre in the first month, and so a quarter of a cycle before the last.
    said, modes, files = run([(359 / 9.25, np.inf, wave(4, 52)), (np.inf, 8, wave(-28, 124, 0.5, None))])
    assert files == {"modes.nc", "spectrum.png", "mode-1.png", "mode-2.png"}
    assert "1 oscillation at 4°N, 52°E  39 (" in said and "cooling through neutral (1.0)" in said
    assert modes.dpdd_format_version == 1 and np.isinf(modes.period.sel(mode=2))
    assert "Mode 2, decay at" in modes.dpdd.plot_cycle(modes.label.values[1]).get_suptitle()
    assert "Mode 2, decay at" in modes.sel(mode=2).dpdd.plot_cycle().get_suptitle()
    with pytest.raises(dpdd.InputError, match=r"no mode 'ENSO'\. Choose from 1: oscillation"):
        modes.dpdd.plot_cycle("ENSO")
    with pytest.raises(dpdd.InputError, match="modes format 2"):
        modes.assign_attrs(dpdd_format_version=2).dpdd.plot_spectrum()

    said, modes, files = run([])
    assert files == {"modes.nc", "spectrum.png"} and "No mode stands out from noise" in said
    assert "No mode" in modes.dpdd.plot_spectrum().axes[0].texts[0].get_text()
    with pytest.raises(dpdd.InputError, match="No mode stands out"):
        modes.dpdd.plot_cycle()
    with pytest.raises(dpdd.InputError, match="holds no modes"):
        xr.Dataset().dpdd.plot_spectrum()
    pyplot.close("all")
