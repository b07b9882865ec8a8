"""Where an installation reads, computes and writes. No form in the UI can change these."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from pydantic import Field, SecretStr

from dpdd.errors import InputError
from dpdd.io.config import Config


class Site(Config):
    """Each field is a DPDD_* variable. A command's flag of the same name overrides it."""

    source: str | None = None
    sst_variable: str | None = None
    out: str | None = None
    scores: str | None = None
    scheduler: str | None = None
    workers: int | None = Field(default=None, ge=1)
    webhook_url: SecretStr | None = None
    schedule: str = "0 6 5-12 * *"  # cron, UTC. NOAA adds a month around the 3rd, sometimes later

    def folder(self, default: str) -> str:
        return self.out or str(self.data_dir / default)


def refuse_empty(flags: Mapping[str, object]) -> None:
    """An empty value is likely an unset shell variable, which must not select the default."""
    for name, value in flags.items():
        if value == "":
            raise InputError(f"--{name.replace('_', '-')} is empty. Give it a value, or leave it out.")


def as_variables(**flags: object) -> dict[str, str]:
    """Flags reach a flow as variables, because a served flow runs in a process of its own."""
    refuse_empty(flags)
    return {f"DPDD_{name.upper()}": str(value) for name, value in flags.items() if value is not None}


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables for this process and those it starts."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
