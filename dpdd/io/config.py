"""The operator's settings. Each is also an environment variable: DPDD_DATA_DIR, DPDD_DOWNLOAD_TIMEOUT, ..."""

from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from dpdd.earth.months import parse_month
from dpdd.errors import InputError
from dpdd.io.netcdf.options import ReadKeywords, ReadOptions

READING_SETTINGS = tuple(name for name in ReadKeywords.__annotations__ if name != "sst_variable")


class Config(BaseSettings):
    """Read from the environment each time one is made."""

    model_config = SettingsConfigDict(env_prefix="DPDD_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("data")
    ersst_version: str = "v5"
    record_start: str | None = None  # the first month to read; None is 1950-01
    # What a source cannot say of itself. `open_sst` describes them.
    sst_units: str | None = None
    stamps: str | None = None
    land_mask: str | None = None
    ice_level: float | None = None
    accept_months: str | None = None
    accept_doubts: str | None = None
    fallback_source: str | None = None  # stands in for the default source; None is PSL's copy, "none" nothing
    download_connections: int = Field(default=4, ge=1, le=32)
    download_attempts: int = Field(default=4, ge=1)
    download_timeout: float = Field(default=20, gt=0)  # seconds of silence
    download_wait: float = Field(default=1, ge=0)  # seconds before the first retry; it doubles
    download_longest_wait: float = Field(default=120, ge=0)  # a longer Retry-After counts as an outage
    download_largest_mb: float = Field(default=8000, gt=0)  # of one file; a twentieth of it for one month's

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            name = "DPDD_" + "".join(map(str, fault["loc"][:1])).upper()
            cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
            raise InputError(f"Cannot use the setting {name}: {cause}.") from None

    def options(self, variable: str | None = None) -> ReadOptions:
        return ReadOptions(variable, **{name: getattr(self, name) for name in READING_SETTINGS})

    @field_validator(*READING_SETTINGS)
    @classmethod
    def _check_option(cls, value: Any, info: ValidationInfo) -> Any:
        ReadOptions(**{str(info.field_name): value})
        return value

    @field_validator("data_dir")
    @classmethod
    def _expand_home(cls, value: Path) -> Path:
        return value.expanduser()

    @field_validator("record_start")
    @classmethod
    def _read_month(cls, value: str | None) -> str | None:
        return value and str(parse_month(value))
