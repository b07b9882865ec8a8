"""The jobs that only fetch or read a source."""

from dpdd.earth.months import parse_month
from dpdd.io.addresses import public_address
from dpdd.io.download import fetch as download
from dpdd.io.netcdf.summary import summarise
from dpdd.production.steps import StepRunner
from dpdd_flows.jobs import summaries
from dpdd_flows.jobs.resources import record_of
from dpdd_flows.outcome import Outcome
from dpdd_flows.settings import OperatorSettings


def fetch(settings: OperatorSettings, step: StepRunner) -> Outcome:
    fetched = step(
        "fetch",
        lambda: download.fetch(settings.source, variable=settings.sst_variable, config=settings),
    )
    line = f"{fetched.source} reaches {fetched.newest}. New or revised files: {len(fetched.changed)}."
    outcome = Outcome(fetched.path, [line], fetched.warnings)
    summaries.add_freshness(outcome, fetched)
    return outcome


def check(settings: OperatorSettings, step: StepRunner, *, init: str | None = None) -> Outcome:
    record, fetched = record_of(settings, step, parse_month(init) if init else None)
    return Outcome(public_address(fetched.path), summarise(record), fetched.warnings)
