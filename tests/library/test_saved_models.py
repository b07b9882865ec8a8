import json

import numpy as np
import pytest
from scipy import stats
from simulate import ou_trajectory

from dpdd import (
    DPDD,
    RBF,
    DiffusionForecast,
    DpddError,
    Functions,
    Hermite,
    InputError,
    Monomials,
    load_model,
)

PATH = ou_trajectory(600, 0.3)
POINTS = np.linspace(-3, 3, 13)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: DPDD(Monomials(3), reversible=np.True_).fit(PATH, dt=np.float32(0.3)),
        lambda: DPDD(Hermite(3), stationary=lambda x: np.exp(-x * x / 2), literal=True).fit(PATH, dt=0.3),
        lambda: DPDD(RBF(8)).fit(PATH, dt=0.3),
        lambda: DPDD(Monomials(2)).fit_windows(PATH, dt=0.3, window=60),
        lambda: DiffusionForecast(5).fit(PATH, dt=0.3),
    ],
)
def test_a_loaded_model_forecasts_the_same(fit, tmp_path):
    model = fit()
    model.save(tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    np.testing.assert_array_equal(loaded.eigenvalues, model.eigenvalues)
    np.testing.assert_allclose(
        *(m.forecast(stats.norm(1, 0.5), [0.4, 1]).pdf(POINTS) for m in (loaded, model))
    )
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    with np.load(tmp_path / "model", allow_pickle=False) as arrays:
        assert all(array.dtype != object for array in arrays.values())


def test_own_functions_must_be_passed_again(tmp_path):
    dictionary, file = Functions(np.sin, np.cos), tmp_path / "model.npz"
    model = DPDD(dictionary).fit(PATH, dt=0.3)
    model.save(file)
    with pytest.raises(InputError, match="dictionary=Functions"):
        load_model(file)
    with pytest.raises(InputError, match="not those that the model was fitted with"):
        load_model(file, dictionary=Functions(np.cos, np.sin))
    assert load_model(file, dictionary=dictionary).forecast(1.0, 1).moment(1) == model.forecast(
        1.0, 1
    ).moment(1)


def test_format_1_keeps_loading(tmp_path):
    """Written out in full, so that renaming a class or a field fails here."""
    arrays = {}

    def node(kind, **fields):
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                fields[name] = {"array": f"array{len(arrays)}"}
                arrays[f"array{len(arrays)}"] = value
        return {"class": kind, "fields": fields}

    states = stats.norm.ppf(np.linspace(0.001, 0.999, 200))[:, None]
    unit = node("Scaling", mean=np.zeros(1), matrix=np.eye(1))
    powers = node("Polynomials", scaling=unit, exponents=np.array([[1], [2]]), hermite=True)
    space = node(
        "Space",
        basis=node("Basis", observables=powers, mean=np.zeros(2), whitening=np.diag([1, 0.5**0.5])),
        stationary=node(
            "Mixture", centres=states, widths=np.full(200, 0.1), weights=np.full(200, 0.005), scaling=unit
        ),
        data=states,
        given=None,
    )
    operator = node("Operator", matrix=np.diag(np.exp([0, -1, -2])), step=1.0, reversible=True)
    model = node("Model", _space=space, _operator=operator, _literal=False)
    np.savez(tmp_path / "old.npz", header=json.dumps({"dpdd_model_version": 1, "model": model}), **arrays)
    assert load_model(tmp_path / "old.npz").forecast(1.0, 0.5).moment(1).item() == pytest.approx(np.exp(-0.5))


def test_files_that_are_no_model_are_refused(tmp_path):
    model = DPDD(Monomials(1)).fit(PATH, dt=0.3)
    model.save(tmp_path / "whole.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "whole.npz").read_bytes()[:2000])
    (tmp_path / "empty.npz").touch()
    np.save(tmp_path / "array.npy", PATH)
    np.savez(tmp_path / "other.npz", path=PATH)
    np.savez(tmp_path / "newer.npz", header=json.dumps({"dpdd_model_version": 4}))
    for name in "cut.npz", "empty.npz", "array.npy", "other.npz":
        with pytest.raises(InputError, match=f"{name} is not a model"):
            load_model(tmp_path / name)
    with pytest.raises(InputError, match="model format 4"):
        load_model(tmp_path / "newer.npz")
    with pytest.raises(InputError, match="No such file"):
        load_model(tmp_path / "absent.npz")
    with pytest.raises(DpddError, match="Cannot write"):
        model.save(tmp_path / "absent" / "model.npz")
