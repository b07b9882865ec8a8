import numpy as np
import pytest
from scipy.signal import lfilter

from dpdd.core.components import principal_components
from dpdd.sst.observables.block import running_mean


@pytest.mark.parametrize("length", [1, 32, 33, 250, 40_000])
@pytest.mark.parametrize("months", [1, 6, 24, 5000])
def test_the_running_mean_matches_scipys_filter(length, months):
    series = np.random.default_rng(0).normal(size=(3, length))
    expected = lfilter([1 / months], [1, 1 / months - 1], series)
    np.testing.assert_allclose(running_mean(series, months), expected, atol=1e-12)


def test_components_are_those_of_the_training_months():
    field = np.random.default_rng(0).normal(size=(40, 100)) * 0.8 ** np.arange(40)[:, None]
    patterns, sizes, _ = np.linalg.svd(field[:, :80])
    expected = patterns[:, :5].T @ field * np.sqrt(80) / sizes[0]
    np.testing.assert_allclose(abs(principal_components(field.astype("f4"), 80, 5)), abs(expected), atol=1e-4)
