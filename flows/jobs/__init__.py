"""What each command does. Prefect's flows and `--no-prefect` both come here, through `run`.

Modules that draw are imported where they are used, so that a forecast does not wait for matplotlib.
"""

from dpdd_flows.jobs.exports import export, report
from dpdd_flows.jobs.forecasts import demo, forecast, hindcast, monthly, prune
from dpdd_flows.jobs.research import Benchmark, benchmark, modes
from dpdd_flows.jobs.running import run
from dpdd_flows.jobs.scores import score, verify, verify_published
from dpdd_flows.jobs.sources import check, fetch

__all__ = [
    "Benchmark",
    "benchmark",
    "check",
    "demo",
    "export",
    "fetch",
    "forecast",
    "hindcast",
    "modes",
    "monthly",
    "prune",
    "report",
    "run",
    "score",
    "verify",
    "verify_published",
]
