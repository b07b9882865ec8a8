"""Open NetCDF files safely, and without xarray, which is slow on a thousand small ones."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from dpdd.errors import InputError
from dpdd.io.read.field import Contents

NETCDF_LOCK = NETCDF4_PYTHON_LOCK
"""The NetCDF library crashes when two threads use it. This is xarray's lock, so its threads wait too."""

SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")

_SMALL_BYTES = 2**25


class DamagedFileError(InputError):
    """A file that is cut short, or is not NetCDF."""


@contextmanager
def open_netcdf(path: Path, label: str) -> Iterator[Contents]:
    """The undecoded contents of a whole file. Messages call it `label`."""
    try:
        with path.open("rb") as stream:
            magic = stream.read(4)
        # scipy is three times as fast as the NetCDF library, but reads all of a file, and not CDF-5.
        if magic in (b"CDF\x01", b"CDF\x02") and path.stat().st_size <= _SMALL_BYTES:
            yield _read_whole(path)
            return
        with NETCDF_LOCK:
            if magic.startswith(b"CDF"):
                _check_length(path)
            with netCDF4.Dataset(path.absolute()) as file:
                file.set_auto_maskandscale(False)
                yield Contents({name: _Lazy(each) for name, each in file.variables.items()}, file.__dict__)
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the file and its rights.") from None
    except (OSError, EOFError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise DamagedFileError(
            f"{label} is truncated, damaged or not NetCDF ({cause}). Download or copy it again."
        ) from None


def _read_whole(path: Path) -> Contents:
    from scipy.io import netcdf_file

    try:
        with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
            return Contents({name: _Loaded(each) for name, each in file.variables.items()}, _attributes(file))
    except (ValueError, TypeError, LookupError, OverflowError, MemoryError):
        raise EOFError("it ends too soon") from None


def _check_length(path: Path) -> None:
    """From a classic file, the library reads a lost end as zeros. From memory, it fails."""
    with path.open("rb") as stream:
        mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        with netCDF4.Dataset("mapped", memory=mapped) as file:
            for variable in (each for each in file.variables.values() if each.size):
                variable[(-1,) * variable.ndim]
    except (OSError, RuntimeError):
        raise EOFError("it ends too soon") from None


def _attributes(holder: Any) -> dict[str, Any]:
    pairs = holder._attributes.items()
    return {
        name: value.decode(errors="replace") if isinstance(value, bytes) else value for name, value in pairs
    }


class _Loaded:
    """A variable of scipy's, with the look of xarray's."""

    def __init__(self, variable: Any) -> None:
        self.dims, self.shape, self.attrs = variable.dimensions, variable.shape, _attributes(variable)
        self.encoding: dict[str, Any] = {}
        self._values = variable.data

    def __getitem__(self, key: Any) -> np.ndarray:
        return np.asarray(self._values[key], self._values.dtype.newbyteorder("="))


class _Lazy:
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
