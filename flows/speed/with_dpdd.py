"""What `with_deeptime.py` does, with dpdd's library. Run as `python with_dpdd.py SOURCE OUT`."""

import sys

import dpdd

if __name__ == "__main__":
    source, out = sys.argv[1:]
    sst = dpdd.open_sst(source)
    forecast = dpdd.forecast(sst, method="local", variables=["sst_mean", "sst_std", "sst_quantile"])
    forecast.to_zarr(out, zarr_format=2)
