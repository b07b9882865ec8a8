"""What users can store with the installed dpdd, from synthetic data. `python stored.py RELEASE` records it.

The archive also holds `read.npz`: what that release itself read from each file.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import dpdd
from dpdd.demo import generate_ocean, write_ersst_files

POINTS = np.linspace(-2, 2, 9)
FUNCTIONS = dpdd.Functions(np.sin, np.cos, np.arctan)
SITES = "name,lat,lon\nKiritimati,1.9,-157.4\nRécif,36,-162\n"
SEA = {"type": "Polygon", "coordinates": [[[-170, -10], [-120, -10], [-120, 20], [-170, 20], [-170, -10]]]}


def small_ocean(start="2000-01"):
    return generate_ocean(start, "2022-06", resolution=18).sel(lat=slice(-20, 80), lon=slice(160, 290))


def answers(model):
    """What a model says, as one array."""
    start = pd.Series([0.1, 0.5], pd.date_range("2030-01", periods=2, freq="MS"), name="level")
    law = model.forecast(start if model.names == ("level",) else 0.5, [1, 3])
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
        "default": dpdd.DPDD(),
    }
    fitted = {name: method.fit(series, dt=1) for name, method in methods.items()}
    fitted["windowed"] = methods["monomials"].fit_windows(series, dt=1, window=300)
    fitted["nonlinear"] = dpdd.DPDD().fit(np.tanh(3 * series) + series / 10)
    dated = pd.Series(series, pd.date_range("1970-01", periods=len(series), freq="MS"), name="level")
    fitted["delays"] = dpdd.DPDD(dpdd.Monomials(2), delays=1).fit(dated)
    return fitted


def datasets(folder):
    """Each store and each set of scores in a folder of data, by the name that `read.npz` knows it by."""
    (hindcast,) = folder.glob("hindcasts/*.zarr")
    found = {"forecast": dpdd.open_forecast(folder / "forecasts"), "hindcast": dpdd.open_forecast(hindcast)}
    for scores in folder.glob("scores/*/"):
        found["automatic" if scores.name.startswith("auto-") else "scores"] = dpdd.open_scores(scores)
    return found


def record(folder, scratch):
    from loopback import free_port
    from mirror import Mirror

    def command(*arguments, check=True, **settings):
        line = [sys.executable, "-P", "-m", "dpdd_flows", *map(str, arguments), "--no-prefect"]
        done = subprocess.run(line, stdout=subprocess.PIPE, text=True, check=check, env=os.environ | settings)
        return done.stdout.strip().rpartition("\n")[2]

    os.environ["DPDD_DATA_DIR"] = str(folder)
    write_ersst_files(small_ocean(), scratch / "ocean")
    write_ersst_files(small_ocean("1997-01"), scratch / "longer")
    features = [{"type": "Feature", "properties": {"name": "Open sea"}, "geometry": SEA}]
    for name, lat, lon in (line.split(",") for line in SITES.splitlines()[1:]):
        site = {"type": "Point", "coordinates": [float(lon), float(lat)]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": site})
    folder.mkdir()
    (folder / "places.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    source, targets = ["--source", scratch / "ocean"], ["--targets", folder / "places.geojson"]

    inits = ["--start", "2021-01", "--end", "2021-03", "--leads", "1,3"]
    scores = command("verify", command("hindcast", *inits, *source, *targets), *source)
    command("forecast", "--init", "2022-02", "--scores", scores, *source, *targets)
    elsewhere = ["--source", scratch / "longer", "--out", scratch / "unkept", "--leads", "1"]
    command("forecast", "--init", "2022-02", "--scores", "auto", *elsewhere, *targets)
    for picture in [*folder.glob("scores/*/*.png"), *folder.glob("forecasts/*.html")]:
        picture.unlink()
    read = {
        f"{kind}/{name}": np.array(data[name].values.tolist())
        for kind, data in datasets(folder).items()
        for name in data.variables
    }

    # A run fails while its webhook is down, and so leaves an alert waiting.
    nobody = f"http://127.0.0.1:{free_port()}"
    command("forecast", "--init", "2001-01", *source, check=False, DPDD_WEBHOOK_URL=nobody)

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
