"""Where dpdd reads, computes and writes. No form in the UI can change these."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from dpdd.compute.scratch import Scratch
from dpdd.errors import InputError
from dpdd.io.config import Config
from dpdd.scrubbing import remember, remember_whole

AUTO, NONE = "auto", "none"
"""The values of `scores` that are no path."""

_PREDICTOR = re.compile(
    r"""
    (?: \w+:/ | [\w.-]+:[^/\s]+@ | [^,;\s]+\?\w+= )  # a URL, even without its scheme,
    .*? (?= [,;]\s | [,;]\w+:// | [,;]?$ )           # up to its end
    | [^,;\s] [^,;\n]*                               # or a path
    """,
    re.VERBOSE | re.MULTILINE,
)


class OperatorSettings(Config):
    """Each field is a DPDD_* variable. A command's flag of the same name overrides it."""

    source: str | None = None
    sst_variable: str | None = None
    region: str | None = None
    ocean: str | None = None
    out: str | None = None
    scores: str | None = None
    targets: str | None = None
    observations: Annotated[tuple[str, ...], NoDecode] = ()
    observations_may_fail: bool = False  # then one that cannot be used stops no run. Deployments set it
    predictor: Annotated[tuple[str, ...], NoDecode] = ()
    guidance: str | None = None
    scheduler: str | None = None
    workers: int | None = Field(default=None, ge=1)
    webhook_url: SecretStr | None = None
    pages_url: str | None = None  # where a browser finds the output folder's pages
    schedule: str = "0 6 5-12 * *"  # cron, UTC. NOAA adds a month around the 3rd, sometimes later

    @field_validator("predictor", mode="before")
    @classmethod
    def _split_predictors(cls, value: Any) -> Any:
        """In the environment they are a JSON list, or are parted by commas, semicolons or lines.

        A URL may hold commas and semicolons itself, so one ends it only before a space or another URL.
        """
        if not isinstance(value, str):
            return value
        if value.startswith("["):
            return json.loads(value)
        return [each.strip() for each in _PREDICTOR.findall(value)]

    @field_validator("observations", mode="before")
    @classmethod
    def _split_observations(cls, value: Any) -> Any:
        """As predictors are. Where there are several lines, each is one entry, and names may hold commas."""
        if not isinstance(value, str):
            return value
        if value.startswith("["):
            return json.loads(value)
        entries = value.splitlines() if "\n" in value else _parted_observations(value)
        return [each.strip() for each in entries if each.strip()]

    @model_validator(mode="after")
    def _remember_secrets(self) -> Self:
        for _, value in self:
            for each in value if isinstance(value, tuple) else [value]:
                if isinstance(each, str):
                    remember(each)
        for each in self.observations:
            remember(each.partition("=")[2])
        if self.webhook_url:
            remember_whole(self.webhook_url.get_secret_value())
        return self

    @property
    def scores_path(self) -> str | None:
        return None if self.scores in (AUTO, NONE) else self.scores

    @property
    def prefect_home(self) -> Path:
        return self.data_dir.absolute() / "prefect"

    @property
    def scratch(self) -> Scratch:
        """With a cluster even a small record goes to a file, which the workers may read for themselves."""
        return Scratch(self.data_dir / "scratch", memory=0 if self.scheduler else None)

    def folder(self, default: str) -> str:
        return self.out or str(self.data_dir / default)


def _parted_observations(line: str) -> list[str]:
    """A comma or semicolon stays in a URL unless a space, another URL or, before any query, NAME= follows."""
    entries = [""]
    for piece in re.split(r"(?=[,;])", line):
        begins_entry = piece[1:2] == " " or "://" in piece or ("=" in piece and "?" not in entries[-1])
        if "://" in entries[-1] and not begins_entry:
            entries[-1] += piece
        else:
            entries.append(piece.lstrip(",;"))
    return entries


def given(flags: Mapping[str, object]) -> dict[str, Any]:
    """The flags that have a value. An empty one is likely an unset shell variable, and is refused."""
    for name, value in flags.items():
        if value == "" or (isinstance(value, list) and "" in value):
            raise InputError(f"--{name.replace('_', '-')} is empty. Give it a value, or leave it out.")
    return {name: value for name, value in flags.items() if value is not None}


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
