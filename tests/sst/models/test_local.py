"""`--method local` is the library's DPDD, cell by cell."""

import numpy as np
from scipy.signal import lfilter

import dpdd
from dpdd.sst.models.local import fit_cells, hermite


def test_a_cells_eigenvalues_and_coefficients_are_the_librarys():
    noise = np.random.default_rng(0).normal(size=(3, 600))
    paths = np.array(
        [lfilter([1], [1, -memory], row) for memory, row in zip((0.5, 0.8, 0.9), noise, strict=True)]
    )
    deviates = ((paths + 0.05 * paths**2) / paths.std(axis=1, keepdims=True)).astype(np.float32)
    leads = np.array([1, 3, 12])
    spectrum, _ = fit_cells(deviates)
    coefficients = spectrum.coefficients(hermite(deviates[:, -1:]), leads)[..., 0]

    for cell, series in enumerate(deviates):
        model = dpdd.DPDD(dpdd.Hermite(2), reversible=True).fit(series)
        law = model.forecast(series[-1], leads)
        np.testing.assert_allclose(spectrum.operator.rates[cell], model.eigenvalues, atol=1e-4)
        np.testing.assert_allclose(coefficients[:, cell], law.coefficients, atol=1e-4)
