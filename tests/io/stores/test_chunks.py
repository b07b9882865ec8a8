"""Our own reading and writing of chunks, against Zarr's."""

import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

from dpdd.io.stores.chunks import ChunkedArray


@pytest.fixture
def array(tmp_path):
    layout = {"shape": (3, 4, 7, 9), "chunks": (1, 2, 3, 4), "dtype": "f4", "fill_value": -1}
    return zarr.create_array(tmp_path, zarr_format=2, **layout)


@pytest.mark.parametrize("region", [(1,), np.s_[0:2, ..., 3:6, 4:12], np.s_[2:3, :, 6:9], np.s_[1, 2:4]])
@pytest.mark.parametrize("is_scalar", [False, True])
def test_zarr_reads_what_was_written(array, tmp_path, region, is_scalar):
    expected = np.full(array.shape, -1, np.float32)
    values = np.array(np.nan) if is_scalar else np.random.default_rng(0).normal(size=expected[region].shape)
    expected[region] = values
    ChunkedArray(tmp_path).write(region, values)
    np.testing.assert_array_equal(array[:], expected)


@pytest.mark.parametrize("region", [np.s_[0, 1:4], np.s_[..., 0:6]])
def test_a_region_that_cuts_a_chunk_is_refused(array, tmp_path, region):
    with pytest.raises(ValueError, match="cuts the chunks"):
        ChunkedArray(tmp_path).write(region, np.array(0))


def along(size):
    ends = st.none() | st.integers(-size - 1, size + 1)
    return st.integers(-size, size - 1) | st.builds(slice, ends, ends, st.integers(1, 5))


def test_any_region_of_what_zarr_wrote_is_read(tmp_path):
    expected = np.random.default_rng(0).normal(size=(3, 7, 9)).astype(np.float32)
    zarr.create_array(tmp_path, data=expected, chunks=(1, 3, 4), zarr_format=2, compressors={"id": "blosc"})

    @settings(derandomize=True, deadline=None, database=None)
    @given(st.tuples(*map(along, expected.shape)))
    def check(region):
        np.testing.assert_array_equal(ChunkedArray(tmp_path)[region], expected[region], strict=True)

    check()
