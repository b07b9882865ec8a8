"""What users can store with the installed dpdd, from synthetic data. `python stored.py RELEASE` records it.

The archive also holds `read.npz`: what that release itself read from each file.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import dpdd
from dpdd.demo import generate_ocean, write_ersst_files

POINTS = np.linspace(-2, 2, 9)
FUNCTIONS = dpdd.Functions(np.sin, np.cos, np.arctan)


def small_ocean():
    return generate_ocean("2000-01", "2022-06", resolution=18).sel(lat=slice(-20, 80), lon=slice(160, 290))


def answers(model):
    """What a model says, as one array."""
    law = model.forecast(0.5, [1, 3])
    return np.concatenate([np.ravel(each) for each in (model.eigenvalues, law.pdf(POINTS), law.moment(1))])


def models():
    series = np.convolve(np.random.default_rng(0).normal(size=640), 0.6 * 0.8 ** np.arange(40), "valid")
    methods = {
        "monomials": dpdd.DPDD(dpdd.Monomials(3)),
        "hermite": dpdd.DPDD(dpdd.Hermite(3), reversible=True, stationary=lambda x: np.exp(-x * x / 2)),
        "literal": dpdd.DPDD(dpdd.Monomials(2), literal=True),
        "rbf": dpdd.DPDD(dpdd.RBF(6), ridge=0.01),
        "functions": dpdd.DPDD(FUNCTIONS),
        "diffusion": dpdd.DiffusionForecast(5),
    }
    windowed = methods["monomials"].fit_windows(series, dt=1, window=300)
    return {name: method.fit(series, dt=1) for name, method in methods.items()} | {"windowed": windowed}


def record(folder, scratch):
    from mirror import Mirror

    def command(*arguments):
        line = [sys.executable, "-P", "-m", "dpdd_flows", *map(str, arguments), "--no-prefect"]
        return subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()[-1]

    os.environ["DPDD_DATA_DIR"] = str(folder)
    write_ersst_files(small_ocean(), scratch / "ocean")
    source = ["--source", scratch / "ocean"]
    hindcast = command("hindcast", "--start", "2021-01", "--end", "2021-03", "--leads", "1,3", *source)
    scores = command("verify", hindcast, *source)
    for figure in Path(scores).parent.glob("*.png"):
        figure.unlink()
    forecast = command("forecast", "--init", "2022-02", "--scores", scores, *source)
    datasets = {
        "forecast": dpdd.open_forecast(forecast),
        "hindcast": dpdd.open_forecast(hindcast),
        "scores": dpdd.open_scores(scores),
    }
    read = {
        f"{kind}/{name}": np.array(data[name].values.tolist())
        for kind, data in datasets.items()
        for name in data.variables
    }

    write_ersst_files(small_ocean()[-3:], scratch / "mirror")
    with Mirror(scratch / "mirror") as mirror:
        read["cache"] = dpdd.open_sst(mirror.url, start="2022-04").values
    (folder / "models").mkdir()
    for name, model in models().items():
        model.save(folder / "models" / f"{name}.npz")
        read[f"models/{name}"] = answers(model)
    np.savez(folder / "read.npz", **read)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1]))
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(temporary, "data"), Path(temporary))
        shutil.make_archive(str(Path(sys.argv[1], "stored")), "xztar", Path(temporary, "data"))
