"""Our own laying out of a store, against xarray's."""

import json

import numcodecs
import numpy as np
import pytest
import xarray as xr
import zarr

from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.layout import write_dataset
from dpdd.io.stores.metadata import METADATA, seal


@pytest.fixture
def dataset():
    values = np.random.default_rng(0).normal(size=(2, 3, 5)).astype(np.float32)
    values[0] = np.nan
    months = np.array(["2020-01", "2020-02"], "M8[ns]")
    return xr.Dataset(
        {
            "eager": (
                ("init", "target", "lon"),
                values,
                {"limits": np.float32([0, 1]), "count": np.int64(3)},
            ),
            "lazy": xr.Variable(("init", "target", "lon"), values).chunk({"init": 1, "lon": 2}),
            "flags": xr.Variable(("init", "lon"), np.zeros((2, 5), np.int8), encoding={"chunks": (1, 3)}),
            "single": 2.5,
        },
        {
            "init": months,
            "valid": xr.Variable(
                "init", months, encoding={"units": "days since 1800-01-01", "dtype": "int32"}
            ),
            "target": ["Øresund", "東シナ海", ""],
            "shape": ("target", np.array(["POINT (1 2)", "", "é"], object)),
            "unused": ("other", [1.0, 2.0]),
        },
        {"title": 'a "quoted" °C', "unknown": np.nan},
    )


def documents(store):
    return json.loads((store / METADATA).read_bytes(), parse_constant=str)["metadata"]


def test_the_store_is_the_one_that_xarray_writes(dataset, tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    write_dataset(dataset, ours)
    seal(ours)
    for variable in dataset.variables.values():
        variable.encoding["compressors"] = [numcodecs.Zstd(level=-5, checksum=True)]
    dataset.to_zarr(theirs, zarr_format=2, write_empty_chunks=True)

    assert find_damage(ours) is None
    assert documents(ours) == documents(theirs)
    for consolidated in True, False:
        xr.testing.assert_identical(xr.open_zarr(ours, consolidated=consolidated), xr.open_zarr(theirs))


def test_lazy_values_can_be_left_for_later(dataset, tmp_path):
    write_dataset(dataset, tmp_path / "store", skip_lazy=True)
    seal(tmp_path / "store")
    assert find_damage(tmp_path / "store") == "lazy/0.0.0 is missing or empty"
    np.testing.assert_array_equal(xr.open_zarr(tmp_path / "store").eager, dataset.eager)


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [((2, 2, 700, 600), (1, 1, 700, 600)), ((2, 360, 12, 100), (1, 333, 12, 100)), ((2, 0, 3), (2, 1, 3))],
)
def test_an_array_is_cut_into_few_chunks_of_whole_maps(tmp_path, shape, chunks):
    values = np.arange(np.prod(shape), dtype=np.float32).reshape(shape)
    write_dataset(xr.Dataset({"values": (list("abcd")[: len(shape)], values)}), tmp_path / "store")
    array = zarr.open_array(tmp_path / "store" / "values")
    assert array.chunks == chunks
    np.testing.assert_array_equal(array[:], values)
