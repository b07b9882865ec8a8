"""Our own writing of chunks, against Zarr's reading."""

import numpy as np
import pytest
import zarr

from dpdd.io.publish.chunks import ChunkWriter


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
    ChunkWriter(tmp_path).write(region, values)
    np.testing.assert_array_equal(array[:], expected)


@pytest.mark.parametrize("region", [np.s_[0, 1:4], np.s_[..., 0:6]])
def test_a_region_that_cuts_a_chunk_is_refused(array, tmp_path, region):
    with pytest.raises(ValueError, match="cuts the chunks"):
        ChunkWriter(tmp_path).write(region, np.array(0))
