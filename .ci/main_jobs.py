"""Run the main jobs in the current folder, on a synthetic ocean."""

from pathlib import Path

import s3fs  # noqa: F401  (it must load beside the rest)

from dpdd.demo import generate_ocean, write_ersst_files
from dpdd_flows.cli import main


def run(command):
    main([*command.split(), "--no-prefect"])


write_ersst_files(generate_ocean("1995-01", "2022-06", resolution=12), Path("ocean"))
run("hindcast --start 2020-11 --end 2021-06 --leads 1,3")
run(f"verify {next(Path().glob('data/hindcasts/*.zarr'))}")
run(f"forecast --scores {next(Path().glob('data/scores/*'))}")
run("report data/forecasts")
run("export data/forecasts --box -20,20,190,240 --out box.csv")
run("export data/forecasts --out all.nc")
