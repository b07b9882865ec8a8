"""The classic formats, through scipy for small files and through the NetCDF library for large ones."""

import netCDF4
import numpy as np
import pytest

from dpdd.io.netcdf import opening as netcdf
from dpdd.io.netcdf.opening import DamagedFileError, open_netcdf

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@pytest.fixture(autouse=True, params=["small", "large"])
def _size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(netcdf, "_SMALL_BYTES", 0)


def write(path, form, types, unlimited):
    rng = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts({"title": "Températures", "empty": "", "pair": np.int16([1, -2]), "one": 0.5})
        for name, size in {"t": None if unlimited else 4, "y": 3, "x": 5}.items():
            file.createDimension(name, size)
        file.createVariable("scalar", "f8")[...] = 7
        for kind in types:
            variable = file.createVariable(f"v{kind}", kind, ("t", "y", "x"))
            variable.units = kind
            variable[:] = rng.integers(-100, 100, (4, 3, 5))


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("types", [["i2"], ["i1", "i2", "i4", "f4", "f8"]])
@pytest.mark.parametrize("unlimited", [True, False])
def test_it_reads_what_the_library_reads(tmp_path, form, types, unlimited):
    write(path := tmp_path / "a.nc", form, types, unlimited)
    with netCDF4.Dataset(path) as expected, open_netcdf(path, "a") as found:
        np.testing.assert_equal(dict(found.attrs), expected.__dict__)
        assert list(found.variables) == list(expected.variables)
        for name, variable in expected.variables.items():
            ours = found.variables[name]
            assert (ours.dims, ours.attrs) == (variable.dimensions, variable.__dict__)
            np.testing.assert_array_equal(ours[...], variable[...].data, strict=True)
            if variable.ndim:
                np.testing.assert_array_equal(ours[1:3, 2], variable[1:3, 2])


@pytest.mark.parametrize("form", [*FORMATS, "NETCDF4"])
@pytest.mark.parametrize("unlimited", [True, False])
def test_a_file_cut_anywhere_is_refused(tmp_path, form, unlimited):
    write(path := tmp_path / "a.nc", form, ["i2", "f4"], unlimited)
    whole = path.read_bytes()
    for size in [*range(0, len(whole), len(whole) // 40), len(whole) - 1]:
        path.write_bytes(whole[:size])
        with pytest.raises(DamagedFileError, match="truncated"), open_netcdf(path, "a"):
            pass
