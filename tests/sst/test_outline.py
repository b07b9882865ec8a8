"""What a store says of its own values."""

import numpy as np


def test_temperatures_are_means_over_bounded_months(ocean_forecast):
    first = ocean_forecast.isel(init=0, lead=0)
    bounds = first[first.valid_time.bounds]
    np.testing.assert_array_equal(bounds, np.array(["2022-07-01", "2022-08-01"], "M8[ns]"))
    assert first.sst_mean.cell_methods == first.sst_quantile.cell_methods == "time: mean"
    assert "three months" in first.season_mean.cell_methods
    assert "cell_methods" not in first.tercile_probability.attrs
