"""Verify a store and write the results: a Zarr of scores, a table and figures."""

import shutil
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import xarray as xr
from filelock import FileLock

from dpdd.errors import InputError
from dpdd.io.store import METADATA, Location, locate
from dpdd.months import MonthLike
from dpdd.report.maps import to_png
from dpdd.report.verification_figures import FIGURES
from dpdd.report.verification_table import long_table, markdown_table
from dpdd.scoring.matching import open_past_forecasts
from dpdd.scoring.skill import SCORES_NAME
from dpdd.scoring.verify import verify


def write_verification(
    store: Location,
    sst: xr.DataArray,
    out: Path,
    *,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    baselines: str | Iterable[str] | None = None,
) -> Path:
    """Score a hindcast, one forecast or a folder of forecasts, and return the path of the scores' Zarr.

    The results go to a folder in `out` that is named after `store`, and after the range of inits if one is
    given. Verifying again replaces them, so a folder of forecasts keeps one path as observations arrive.
    """
    out = Path(out).absolute()
    if out.is_file() or (out / METADATA).exists():
        raise InputError(f"Cannot write into {out}, which is a file or a store. Give a folder.")
    forecasts = open_past_forecasts(store, sst.attrs.get("product", ""))
    out.mkdir(parents=True, exist_ok=True)  # fails now, rather than after the work
    scores = verify(forecasts, sst, start=start, end=end, baselines=baselines)
    name = PurePosixPath(locate(store)[1]).name.removesuffix(".zarr")
    if start is not None or end is not None:
        name += f"-from-{scores.first_init}-to-{scores.last_init}"
    return _publish(scores, out / f"{name}-verification")


def _publish(scores: xr.Dataset, folder: Path) -> Path:
    """Write everything aside, then move it in. Files that are not ours are left alone."""
    aside = folder / ".new"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / ".lock"):
        shutil.rmtree(aside, ignore_errors=True)
        aside.mkdir()
        try:
            _write(scores, aside)
            for name in FIGURES:
                (folder / name).unlink(missing_ok=True)
            for file in aside.glob("*.*"):
                if file.is_file():
                    file.replace(folder / file.name)
            if (folder / SCORES_NAME).exists():
                (folder / SCORES_NAME).rename(aside / "old")
            return (aside / SCORES_NAME).rename(folder / SCORES_NAME)
        finally:
            shutil.rmtree(aside, ignore_errors=True)


def _write(scores: xr.Dataset, folder: Path) -> None:
    # Zarr 2 has no settled type for fixed-width text.
    labels = {
        name: values.astype(object) for name, values in scores.coords.items() if values.dtype.kind == "U"
    }
    scores.assign_coords(labels).to_zarr(folder / SCORES_NAME, zarr_format=2, consolidated=True)
    (folder / "scores.md").write_text(markdown_table(scores), encoding="utf-8")
    long_table(scores).to_csv(folder / "scores.csv", index=False, float_format="%.5g")
    observed = scores.sel(lead=scores.init_count > 0)
    for name, draw in FIGURES.items():
        if figure := draw(observed):
            (folder / name).write_bytes(to_png(figure, dpi=90))
