"""The `dpdd` command. It imports nothing heavy until a command runs, so that `--help` is quick."""

import logging
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

from cyclopts import App, CycloptsPanel, Parameter

from dpdd_flows.tuning import import_without_collecting, tune_process


def _parsing_error(error: Exception) -> Any:
    """It quotes the arguments, which may hold secrets."""
    from dpdd.scrubbing import scrubbed

    return CycloptsPanel(scrubbed(str(error)))


app = App(
    name="dpdd",
    help="Koopman density forecasts of sea surface temperature.",
    version=lambda: version("dpdd"),
    default_parameter=Parameter(negative=()),
    error_formatter=_parsing_error,
    result_action="return_value",
)

Method = Annotated[
    str | None,
    Parameter(
        help="coupled, the default, sees the whole ocean; local, the paper's model, only its own cell."
    ),
]
Leads = Annotated[str | None, Parameter(help="Months ahead, such as 1,3,6; else the next twelve.")]
Normal = Annotated[
    str | None, Parameter(help="Normal period, such as 1991-2020; else the newest complete one.")
]
Store = Annotated[str, Parameter(help="A store, or a folder of forecasts.")]
Scores = Annotated[str | None, Parameter(help="Scores from `dpdd verify`, to mark where there is skill.")]
NoPrefect = Annotated[bool, Parameter(help="Run the same steps without Prefect.", show_default=False)]
Degrees = Parameter(allow_leading_hyphen=True)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Input:
    source: str | None = None
    """A mirror's URL, a folder of monthly files, a NetCDF file or a Zarr store; else NOAA."""
    sst_variable: str | None = None
    """The variable to read, where that is in doubt."""
    ersst_version: str | None = None
    """v5 (the default) or v6."""
    sst_units: str | None = None
    """degC, K or degF, where the source's own are absent or wrong."""
    stamps: str | None = None
    """start or end: which edge of its month a time stamp marks, where that is in doubt."""
    land_mask: str | None = None
    """A variable, FILE or FILE#VARIABLE that tells land from sea; add =1 if 1 is the sea."""
    ice_level: Annotated[float | None, Degrees] = None
    """The temperature that stands for ice, in °C; else it is found from the values."""
    accept_months: str | None = None
    """Months to take as they are, whatever screening says, such as 2023-07,2023-08."""
    accept_doubts: str | None = None
    """What screening doubts of the whole source, but is meant: some of depth,geography,seasons."""


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Regional(Input):
    region: Annotated[str | None, Degrees] = None
    """south,north,west,east in degrees, such as -45,-35,140,155: only these cells."""
    ocean: str | None = None
    """A global record for a regional source to see ENSO in: a path, a URL, or ersst for NOAA's."""


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Production(Regional):
    out: str | None = None
    """A folder or s3://bucket/folder to publish in; else a folder under DPDD_DATA_DIR."""
    scores: str | None = None
    """To mark skill: auto, which scores these settings once a year; a path from `dpdd verify`; or none."""
    targets: str | None = None
    """GeoJSON of named polygons and points, or a CSV of name, lat, lon: places to forecast too."""
    observations: list[str] | None = None
    """NAME=FILE_OR_URL[#column]: a target's own temperatures; or a table of many. May be repeated."""
    predictor: list[str] | None = None
    """A file or URL of monthly series to join the dictionary; FILE#column picks one. May be repeated."""
    guidance: str | None = None
    """Other models' forecasts of the indices: a CSV of model, init, lead and indices, or NetCDF."""
    scheduler: str | None = None
    """Address of a dask.distributed scheduler to fit on."""
    workers: int | None = None
    """Local threads; else one for each core."""


@app.command(sort_key=1)
def forecast(
    *,
    init: str | None = None,
    method: Method = None,
    leads: Leads = None,
    normal: Normal = None,
    no_page: Annotated[bool, Parameter(show_default=False)] = False,
    take_latest: Annotated[bool, Parameter(show_default=False)] = False,
    flags: Production | None = None,
    no_prefect: NoPrefect = False,
) -> None:
    """Fetch, fit and publish a forecast and its outlook page.

    Args:
        init: The last observed month that the forecast may use, YYYY-MM; else the newest.
        no_page: Publish the store alone.
        take_latest: Move `latest` to it, even from another normal, a later issue or a later init.
    """
    choices = {"method": method, "leads": leads, "normal": normal}
    _run("forecast", no_prefect, flags, init=init, no_page=no_page, take_latest=take_latest, **choices)


@app.command(sort_key=2)
def hindcast(
    *,
    start: str,
    end: str,
    variables: str | None = None,
    refit_months: int | None = None,
    method: Method = None,
    leads: Leads = None,
    normal: Normal = None,
    flags: Production | None = None,
    no_prefect: NoPrefect = False,
) -> None:
    """Forecast from every month of a past range. Run it again to resume.

    Args:
        start: The first init, YYYY-MM.
        end: The last init, YYYY-MM.
        variables: What to store, such as sst_mean,sst_quantile.
        refit_months: Months between refits; else twelve.
    """
    choices = {"method": method, "leads": leads, "normal": normal, "variables": variables}
    _run("hindcast", no_prefect, flags, start=start, end=end, refit_months=refit_months, **choices)


@app.command(sort_key=3)
def fetch(*, flags: Input | None = None, no_prefect: NoPrefect = False) -> None:
    """Bring the cache of downloads up to date."""
    _run("fetch", no_prefect, flags)


@app.command(sort_key=3)
def check(*, init: str | None = None, flags: Input | None = None, no_prefect: NoPrefect = False) -> None:
    """Read and screen a source, and say what was made of it. Nothing is fitted.

    Args:
        init: The last month to read, YYYY-MM; else the newest.
    """
    _run("check", no_prefect, flags, init=init)


@app.command(sort_key=4)
def verify(
    store: Store,
    /,
    *,
    out: str | None = None,
    start: str | None = None,
    end: str | None = None,
    baselines: str | None = None,
    observations: list[str] | None = None,
    flags: Regional | None = None,
    no_prefect: NoPrefect = False,
) -> None:
    """Score a hindcast, or past forecasts, against observations and baselines.

    Args:
        out: The folder for scores, table and figures; else DPDD_DATA_DIR/scores.
        start: The first init to score, YYYY-MM.
        end: The last init to score, YYYY-MM.
        baselines: Some of normal,trend,damped,lim,local; else all.
        observations: The targets' own temperatures, as the hindcast had them. May be repeated.
    """
    flags = Production(**asdict(flags or Input()), observations=observations)
    _run("verify", no_prefect, flags, store=store, out=out, start=start, end=end, baselines=baselines)


@app.command(sort_key=5)
def report(
    store: Store, /, *, scores: Scores = None, out: str | None = None, no_prefect: NoPrefect = False
) -> None:
    """Write a forecast's outlook page, one HTML file.

    Args:
        out: The folder for the page; else the store's.
    """
    _run("report", no_prefect, Production(scores=scores), store=store, out=out)


@app.command(sort_key=5)
def modes(
    *,
    init: str | None = None,
    out: str | None = None,
    flags: Input | None = None,
    no_prefect: NoPrefect = False,
) -> None:
    """Find the ocean's Koopman modes, such as ENSO: their periods, decay times, maps and present state.

    Args:
        init: The last month to use, YYYY-MM; else the newest.
        out: The folder for modes.nc and the figures; else DPDD_DATA_DIR/modes.
    """
    _run("modes", no_prefect, flags, init=init, out=out)


@app.command(sort_key=6)
def export(
    store: Store,
    /,
    *,
    out: str,
    point: Annotated[str | None, Degrees] = None,
    box: Annotated[str | None, Degrees, Parameter(alias="--region")] = None,
    target: str | None = None,
    variables: str | None = None,
    nearest: Annotated[bool, Parameter(show_default=False)] = False,
    no_prefect: NoPrefect = False,
) -> None:
    """Write a table, a workbook, NetCDF, or a map or targets for a GIS.

    Args:
        out: The file to write, ending in .csv, .xlsx, .nc, .tif or .gpkg.
        point: lat,lon in degrees, such as 0,-150.
        box: south,north,west,east in degrees, such as -5,5,190,240. Gives its mean, or cuts a map.
        target: A target's name, or all.
        variables: Write a map of these for a GIS, such as anomaly_mean,heatwave_probability.
        nearest: For a point on land, take the nearest ocean cell.
    """
    place = {"point": point, "box": box, "target": target, "nearest": nearest}
    _run("export", no_prefect, None, store=store, out=out, variables=variables, **place)


@app.command(sort_key=7)
def benchmark(
    name: str,
    /,
    *,
    out: str | None = None,
    seed: int = 0,
    quick: bool = False,
    source: str | None = None,
    against: str | None = None,
    no_prefect: NoPrefect = False,
) -> None:
    """Run one of the paper's experiments, score the library on other systems, or measure speed.

    Args:
        name: double-well, ou, turbulence, lorenz63, sst, convergence, systems, speed, daily, regions or all.
        out: The folder for figures and numbers; else DPDD_DATA_DIR/benchmarks.
        seed: Seed of the random numbers.
        quick: Use small sizes, to try it out.
        source: ERSST's files or a mirror's URL, for the benchmarks that need them; else NOAA.
            For `systems`, a CSV file of your own series to score as well. For `daily`, a daily source.
        against: The Python of another install of dpdd, for `speed` to compare with.
    """
    _run(
        "benchmark",
        no_prefect,
        Input(source=source),
        name=name,
        out=out,
        seed=seed,
        quick=quick,
        against=against,
    )


@app.command(sort_key=8)
def serve(
    *, port: int = 4200, host: str = "127.0.0.1", schedule: str | None = None, flags: Production | None = None
) -> None:
    """Forecast every month, and on demand from Prefect's UI.

    Args:
        port: The port of the UI and the outlook pages. When PREFECT_API_URL names a server to join, the
            pages take the next port.
        host: The address to listen on. Beyond loopback, set PREFECT_SERVER_API_AUTH_STRING.
        schedule: When to look for new data, as cron in UTC; else daily from the 5th to the 12th.
    """
    from dpdd.scrubbing import scrub_logs
    from dpdd_flows.serve import serve
    from dpdd_flows.settings import given

    scrub_logs()
    serve(host, port, given({"schedule": schedule, **asdict(flags or Production())}))


@app.command(sort_key=9)
def demo(*, out: str | None = None, no_prefect: NoPrefect = False) -> None:
    """Run the monthly flow offline, on a synthetic ocean.

    Args:
        out: The folder to publish in; else DPDD_DATA_DIR/demo.
    """
    _run("demo", no_prefect, None, out=out)


@app.command(sort_key=10)
def prune(*, keep: int, out: str | None = None, dry_run: bool = False, no_prefect: NoPrefect = False) -> None:
    """Delete old forecasts and their pages. The latest one always stays.

    Args:
        keep: How many of the newest inits to keep.
        out: The folder of forecasts; else DPDD_DATA_DIR/forecasts.
        dry_run: Only list what would go.
    """
    _run("prune", no_prefect, Production(out=out), keep=keep, dry_run=dry_run)


def _run(job: str, no_prefect: bool, flags: Input | None, /, **parameters: Any) -> None:
    import_without_collecting("dpdd")
    from dpdd.compute import progress
    from dpdd.errors import InputError
    from dpdd.scrubbing import remember, scrub_logs
    from dpdd_flows.settings import AUTO, OperatorSettings, given

    scrub_logs()
    for value in parameters.values():
        remember(str(value))
    # STORE and NAME are no flags, and have no default to fall back on.
    arguments = {name: parameters.pop(name) for name in ("store", "name") if name in parameters} | given(
        parameters
    )
    settings = OperatorSettings(**given(asdict(flags or Input())))
    if getattr(flags, "scores", None):
        if settings.scores == AUTO and job != "forecast":
            raise InputError(f"--scores auto is for `forecast` and `serve`. Give `{job}` a path, or none.")
        arguments |= {} if job == "report" else {"needs_scores": True}
    with progress.shown():
        if no_prefect:
            from dpdd_flows import jobs

            outcome = jobs.run(getattr(jobs, job), settings, **arguments)
        else:
            from dpdd_flows.service.server import prefect_for_one_run

            with prefect_for_one_run(
                settings, while_starting=lambda: import_module("dpdd_flows.ui.runs")
            ) as embedded:
                from dpdd_flows.ui.runs import run_once

                outcome = run_once(job, settings, arguments, embedded=embedded)
    print(*outcome.summary, outcome.path, sep="\n")


class _StandardError(logging.Handler):
    """Looks the stream up each time, since a progress bar replaces it to keep its own line."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr)


@contextmanager
def _logging_to_standard_error(name: str) -> Iterator[None]:
    logger, handler = logging.getLogger(name), _StandardError()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False  # Prefect gives the root a handler of its own
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
        logger.propagate = True


def _print_traceback(kind: type[BaseException], error: BaseException, _: object) -> None:
    from dpdd.scrubbing import scrubbed

    print(scrubbed("".join(traceback.format_exception(error))), end="", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:  # the process is ours, and no caller's
        tune_process()
        sys.excepthook = _print_traceback
    try:
        with _logging_to_standard_error("dpdd"), _logging_to_standard_error("dpdd_flows"):
            app(arguments)
    except Exception as error:
        from dpdd.scrubbing import scrubbed
        from dpdd_flows.outcome import explain

        if (message := explain(error)) is None:
            raise
        print(f"Error: {scrubbed(message)}", file=sys.stderr)
        sys.exit(1)
