import numpy as np
import pytest
import xarray as xr
from scipy.signal import detrend

from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.errors import InputError
from dpdd.io.netcdf.record import digest
from dpdd.screening.arrays import as_record
from dpdd.screening.source import open_sst

ICE = np.float32(-1.8)


def anomaly(sst):
    return sst.groupby("time.month") - sst.groupby("time.month").mean()


def test_the_default_grid_is_ersst_s():
    sst = generate_ocean("2000-01", "2000-02")
    np.testing.assert_array_equal(sst.lat, np.arange(-88, 89, 2))
    np.testing.assert_array_equal(sst.lon, np.arange(0, 360, 2))
    assert 0.6 < sst.notnull().mean() < 0.75


def test_a_later_end_leaves_earlier_months_unchanged(ocean):
    xr.testing.assert_identical(generate_ocean("1975-01", "1980-03", resolution=8), ocean[:63])
    assert not generate_ocean("1975-01", "1980-03", resolution=8, seed=1).equals(ocean[:63])


def test_there_is_permanent_and_seasonal_ice(ocean):
    frozen = (ocean == ICE).mean("time")
    assert ocean.min() == ICE
    assert (frozen == 1).sum() > 20
    assert ((frozen > 0.2) & (frozen < 0.8)).sum() > 20


def test_seasons_are_opposite_in_the_hemispheres_and_the_ocean_warms(ocean):
    cycle = ocean.sel(lon=176).groupby("time.month").mean()
    assert cycle.sel(lat=40).idxmax() == 8
    assert cycle.sel(lat=-40).idxmax() == 2
    assert ocean[-120:].mean() - ocean[:120].mean() > 0.15


def test_the_nino_box_oscillates():
    ocean = generate_ocean("1800-01", "2020-12", resolution=22)
    nino = anomaly(ocean.sel(lat=slice(-5, 5), lon=slice(190, 240)).mean(["lat", "lon"])).to_series()
    nino[:] = detrend(nino.values)
    assert 0.5 < nino.std() < 1.2
    assert nino.autocorr(1) > 0.85
    assert nino.autocorr(23) < -0.1


def test_weather_is_coherent_in_space(ocean):
    row = anomaly(ocean.sel(lat=-40))
    assert xr.corr(row.sel(lon=200), row.sel(lon=208)) > 0.7
    assert xr.corr(row.sel(lon=200), row.sel(lon=64)) < 0.4


def test_files_read_back_the_same_and_stay_marked_synthetic(ocean, tmp_path):
    write_ersst_files(ocean[:14], tmp_path)
    assert len(list(tmp_path.iterdir())) == 14
    sst = open_sst(tmp_path)
    assert digest(sst) == digest(ocean[:14])
    assert (sst.attrs["product"], sst.attrs["synthetic"]) == ("synthetic ocean", 1)
    with xr.open_dataset(tmp_path / "ersst.v5.197501.nc") as file:
        assert file.sst.dims == ("time", "lev", "lat", "lon")
        assert as_record(file.sst).attrs["synthetic"] == 1


@pytest.mark.parametrize("arguments", [{"end": "1949-12"}, {"resolution": 0}])
def test_an_impossible_ocean_is_refused(arguments):
    with pytest.raises(InputError):
        generate_ocean(**arguments)
