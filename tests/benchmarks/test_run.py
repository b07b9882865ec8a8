import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from simulate import ou_trajectory

from dpdd import DpddError, InputError
from dpdd.benchmarks.experiment import Experiment
from dpdd.benchmarks.run import MODULES, run_benchmark

pytestmark = pytest.mark.slow


def results_of(name, out, figures, **options):
    folder = run_benchmark(name, out, quick=True, **options)
    assert folder == out / name
    for figure in figures:
        assert imread(folder / f"{figure}.png").std() > 0.05
    return json.loads((folder / "results.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)


def test_double_well(tmp_path):
    results = results_of(
        "double-well", tmp_path, ["densities-from-normal", "densities-from-stationary", "errors"]
    )
    errors = results["relative_l2_error"]["normal"]
    assert np.less(errors["best"]["median"], errors["paper"]["median"]).all()
    assert results["targets"]


def test_a_target_is_met_up_to_its_limit_and_never_by_nan(tmp_path):
    experiment = Experiment(tmp_path, seed=0, quick=True)
    for value in 0.5, 1, 1.001, np.nan:
        experiment.aim("error", value, at_most=1)
    assert [target["met"] for target in experiment.targets] == [True, True, False, False]


def test_ou(tmp_path):
    results = results_of("ou", tmp_path, ["eigenfunctions", "densities", "moments"])
    np.testing.assert_allclose(results["eigenvalues"]["best_pairs"]["median"], [-1, -2], rtol=0.2)
    assert set(results["methods"]) == {"paper", "best", "diffusion", "default", "literal_diffusion"}


@pytest.mark.parametrize("name", ["turbulence", "lorenz63"])
def test_comparisons(name, tmp_path):
    methods = results_of(name, tmp_path, ["densities", "moments", "cpu-time"])["methods"]
    assert (tmp_path / name / "densities-3d.png").exists() == (name == "lorenz63")
    best, paper = (methods[key]["moment_rmse"]["median"][0] for key in ("best", "paper"))
    assert best < paper
    assert methods["best"]["density_error"]["median"][0] < methods["paper"]["density_error"]["median"][0]
    assert methods["diffusion"]["fit_cpu_seconds"]["median"] > 0


def test_systems(tmp_path):
    dates = pd.date_range("1980", periods=400, freq="MS")
    pd.DataFrame({"x": ou_trajectory(400, 0.2)}, dates).to_csv(tmp_path / "mine.csv")
    results = results_of("systems", tmp_path, ["scores", "real-series"], source=str(tmp_path / "mine.csv"))
    systems = results["systems"]
    assert len(results["real_series"]["nile"]["crps_over_rival"]) == 2
    chaotic = systems["Ricker map"]["crps_over_var"]
    assert set(chaotic) == {"dpdd", "true", "analogue", "msm"}
    assert chaotic["dpdd"][0] < 0.3 and all(ratios[0] < 1 for ratios in chaotic.values())
    np.testing.assert_allclose(systems["mine"]["crps_over_var"]["dpdd"], 1, atol=0.1)


def test_a_seed_decides_the_numbers(tmp_path):
    first, other = (results_of("convergence", tmp_path, ["convergence"], seed=seed) for seed in (0, 1))
    only = {"convergence": MODULES["convergence"]}
    again = run_benchmark("all", tmp_path / "all", only, quick=True) / "convergence" / "results.json"
    assert json.loads(again.read_text(encoding="utf-8")) == first
    assert other["slope_against_pairs"] != first["slope_against_pairs"]


def test_sst(ocean, tmp_path):
    ocean.to_dataset(name="sst").to_netcdf(tmp_path / "ocean.nc")
    results = results_of(
        "sst", tmp_path, ["densities", "sst-2020-02", "anomaly-2022-12"], source=str(tmp_path / "ocean.nc")
    )
    assert results["training"] == ["1975-01", "2020-12"]
    assert "rmse" not in results["maps"]["2022-12"]  # the record ends before it
    for scores in results["scores"].values():
        assert scores["crps"]["forecast"][0] < scores["crps"]["trend"][0]


def test_refusals(ocean, tmp_path):
    ocean[:100].to_dataset(name="sst").to_netcdf(tmp_path / "short.nc")
    with pytest.raises(InputError, match="longer --source"):
        run_benchmark("sst", tmp_path, source=str(tmp_path / "short.nc"))
    with pytest.raises(InputError, match="'double-well'"):
        run_benchmark("lorenz96", tmp_path)
    with pytest.raises(DpddError, match="another --out"):
        run_benchmark("ou", tmp_path / "short.nc")
