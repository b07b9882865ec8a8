"""What was filled in is never published or scored as an observation."""

import numpy as np
import xarray as xr

import dpdd


def test_an_index_is_missing_where_its_box_was_largely_unobserved(ocean):
    gappy = ocean.copy()
    gappy.loc["2021-09":"2021-09", -12:12, 180:250] = np.nan
    gappy.loc["2021-03":"2021-03", -12:12, 198:202] = np.nan  # too little to matter
    observed = dpdd.forecast(gappy, leads=[1], variables=["observed_index"]).observed_index.squeeze("init")
    missing = {
        name: observed.lag[observed.sel(climate_index=name).isnull()].values.tolist()
        for name in ("nino34", "oni", "roni", "dmi")
    }
    assert missing == {"nino34": [-9], "oni": [-10, -9, -8, 0], "roni": [-10, -9, -8, 0], "dmi": []}

    hindcast = dpdd.hindcast(gappy, "2021-07", "2021-08", leads=[1], variables=["index_mean"])
    rmse = [dpdd.verify(hindcast, gappy, end=end).index_rmse for end in ("2021-07", "2021-08")]
    assert np.array_equal(*(each.sel(climate_index="nino34") for each in rmse))
    assert not np.array_equal(*(each.sel(climate_index="dmi") for each in rmse))


def test_the_baselines_of_a_gappy_record_do_not_follow_the_selection(ocean):
    gappy = ocean[:, 8:15].where(np.random.default_rng(0).random(ocean[:, 8:15].shape) > 0.2)
    gappy.loc[:"2009-06", :, :30] = np.nan  # these cells count as sea only in later years
    variables = ["sst_mean", "sst_quantile", "index_mean"]
    early, late = (
        dpdd.hindcast(gappy, f"{year}-02", f"{year}-03", leads=[lead], variables=variables)
        for year, lead in ((2010, 2), (2022, 1))
    )
    # The early forecast is selected too, but adds only a lead that the late one lacks.
    both, alone = dpdd.verify([early, late], gappy).sel(lead=[1]), dpdd.verify(late, gappy)
    for name in "crps", "crps_map", "index_rmse":
        xr.testing.assert_allclose(both[name], alone[name], rtol=1e-5)
