"""Verify a store and write the results: a Zarr of scores, a table and figures."""

from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

import xarray as xr
from filelock import FileLock

from dpdd.analysis.maps import to_png
from dpdd.compute.processes import map_in_processes
from dpdd.compute.scratch import Scratch
from dpdd.earth.months import MonthLike
from dpdd.errors import InputError
from dpdd.io.files import atomically, remove_leftovers, write_text
from dpdd.io.stores.layout import write_dataset
from dpdd.io.stores.locations import Location, file_system_of
from dpdd.io.stores.metadata import METADATA, seal
from dpdd.io.tables.observations import Observations
from dpdd.report.verification.figures import FIGURES
from dpdd.report.verification.tables import long_table, markdown_table
from dpdd.scoring.matching import open_past_forecasts
from dpdd.scoring.skill import SCORES_NAME
from dpdd.scoring.verify import score
from dpdd.sst.prepare.region import as_region


def write_verification(
    store: Location,
    sst: xr.DataArray,
    out: Path,
    scratch: Scratch | None = None,
    *,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    baselines: str | Iterable[str] | None = None,
    observations: Sequence[Observations] = (),
    region: str | None = None,
    ocean: xr.DataArray | None = None,
) -> Path:
    """Score a hindcast, one forecast or a folder of forecasts, and return the path of the scores' Zarr.

    The results go to a folder in `out` that is named after `store`, and after the range of inits and the
    region, if given. Verifying again replaces them, so a folder of forecasts keeps one path.
    """
    out = Path(out).absolute()
    if out.is_file() or (out / METADATA).exists():
        raise InputError(f"Cannot write into {out}, which is a file or a store. Give a folder.")
    forecasts = open_past_forecasts(store, sst.attrs.get("product", ""))
    out.mkdir(parents=True, exist_ok=True)  # fails now, rather than after the work
    scores = score(
        forecasts,
        sst,
        scratch or Scratch(),
        start=start,
        end=end,
        baselines=baselines,
        observations=observations,
        region=region,
        ocean=ocean,
    )
    name = PurePosixPath(file_system_of(store)[1]).name.removesuffix(".zarr")
    if start is not None or end is not None:
        name += f"-from-{scores.first_init}-to-{scores.last_init}"
    if box := as_region(region):
        name += "-in-" + "_".join(f"{edge:g}" for edge in box)
    return write_scores(scores, out / f"{name}-verification")


def write_scores(scores: xr.Dataset, folder: Path, *, figures: bool = True) -> Path:
    """Replace our own files, the Zarr last. Those that are not ours are left alone."""
    # Zarr 2 has no settled type for fixed-width text.
    labels = {
        name: values.astype(object) for name, values in scores.coords.items() if values.dtype.kind == "U"
    }
    folder.mkdir(exist_ok=True)
    with FileLock(folder / ".lock"):
        remove_leftovers(folder)
        with atomically(folder / SCORES_NAME) as aside:
            write_dataset(scores.assign_coords(labels), aside)
            seal(aside)
            write_text(folder / "scores.md", markdown_table(scores))
            write_text(folder / "scores.csv", long_table(scores).to_csv(index=False, float_format="%.5g"))
            for name in FIGURES:
                (folder / name).unlink(missing_ok=True)
            if figures:
                write_figures(scores, folder)
    return folder / SCORES_NAME


def write_figures(scores: xr.Dataset, folder: Path) -> None:
    """Those that the scores allow, and that the folder lacks."""

    def drawn(name: str) -> bytes | None:
        figure = FIGURES[name](observed)
        return to_png(figure, dpi=90, trim=False) if figure else None

    observed = scores.sel(lead=scores.init_count > 0)
    names = [name for name in FIGURES if not (folder / name).exists()]
    with map_in_processes(drawn, names) as pictures:
        for name, picture in zip(names, pictures, strict=True):
            if picture:
                with atomically(folder / name) as aside:
                    aside.write_bytes(picture)
