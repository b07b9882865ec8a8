"""Open NetCDF files safely, and without xarray, which is slow on a thousand small ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from dpdd.errors import InputError
from dpdd.io.field import Contents
from dpdd.io.netcdf3 import MAGIC_NUMBERS, read_netcdf3

NETCDF_LOCK = NETCDF4_PYTHON_LOCK
"""The NetCDF library crashes when two threads use it. This is xarray's lock, so its threads wait too."""

SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")


class DamagedFileError(InputError):
    """A file that is cut short, or is not NetCDF."""


@contextmanager
def open_netcdf(path: Path, label: str) -> Iterator[Contents]:
    """The undecoded contents of a whole file. Messages call it `label`."""
    try:
        with path.open("rb") as stream:
            if stream.read(4) in MAGIC_NUMBERS:
                yield read_netcdf3(stream)
                return
        with NETCDF_LOCK, netCDF4.Dataset(path.absolute()) as file:
            file.set_auto_maskandscale(False)
            yield Contents({name: _Variable(each) for name, each in file.variables.items()}, file.__dict__)
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the file and its rights.") from None
    except (OSError, EOFError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise DamagedFileError(
            f"{label} is truncated, damaged or not NetCDF ({cause}). Download or copy it again."
        ) from None


class _Variable:
    """A netCDF4 variable with the look of xarray's. Attributes are slow to read, so they wait until asked."""

    def __init__(self, variable: netCDF4.Variable) -> None:
        self._variable = variable

    @cached_property
    def dims(self) -> tuple[str, ...]:
        return self._variable.dimensions

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self._variable.shape

    @cached_property
    def attrs(self) -> dict[str, Any]:
        return self._variable.__dict__

    @cached_property
    def encoding(self) -> dict[str, Any]:
        chunks = self._variable.chunking()
        if not isinstance(chunks, list):
            return {}
        self._variable.set_var_chunk_cache(size=0)  # each chunk is read once
        return {"preferred_chunks": dict(zip(self.dims, chunks, strict=True))}

    def __getitem__(self, key: Any) -> np.ndarray:
        return self._variable[key]
