"""Open NetCDF files safely, and ten times as fast as xarray does."""

import math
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
from dpdd.io.field import Contents

NETCDF_LOCK = NETCDF4_PYTHON_LOCK
"""The NetCDF library crashes when two threads use it. This is xarray's lock, so its threads wait too."""

SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")

_TYPE_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


class DamagedFileError(InputError):
    """A file that is cut short, or is not NetCDF."""


@contextmanager
def open_netcdf(path: Path, label: str) -> Iterator[Contents]:
    """The undecoded contents of a whole file. Messages call it `label`."""
    cure = "Download or copy it again."
    try:
        if _is_cut_short(path):
            raise DamagedFileError(f"{label} is truncated. {cure}")
        with NETCDF_LOCK, netCDF4.Dataset(path.absolute()) as file:
            file.set_auto_maskandscale(False)
            yield Contents({name: _Variable(each) for name, each in file.variables.items()}, file.__dict__)
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the file and its rights.") from None
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise DamagedFileError(f"{label} is truncated, damaged or not NetCDF ({cause}). {cure}") from None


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


def _is_cut_short(path: Path) -> bool:
    """The library reads the lost end of a NetCDF3 file as zeros. It notices that of a NetCDF4 file itself."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            return not magic
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            try:
                return len(data) < _promised_size(data, version=magic[3])
            except (EOFError, IndexError):
                return True


def _promised_size(data: mmap.mmap, version: int) -> int:
    """Where the last value ends, by a NetCDF3 header. The library does not tell."""
    at, count_bytes = 4, 8 if version == 5 else 4

    def number(size: int = count_bytes) -> int:
        nonlocal at
        at += size
        if at > len(data):
            raise EOFError
        return int.from_bytes(data[at - size : at])

    def skip(item_bytes: int = 1) -> None:
        nonlocal at
        size = number() * item_bytes
        at += size + -size % 4

    def named_entries() -> Iterator[None]:
        number(4)
        for _ in range(number()):
            yield skip()

    def skip_attributes() -> None:
        for _ in named_entries():
            skip(_TYPE_BYTES[number(4)])

    records = number()
    lengths = [number() for _ in named_entries()]  # 0 for the unlimited dimension
    skip_attributes()
    ends, in_record = [0], []
    for _ in named_entries():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_BYTES[number(4)] * math.prod(filter(None, shape))
        number()
        begin = number(4 if version == 1 else 8)
        if 0 in shape:
            in_record.append((begin, size))
        else:
            ends.append(begin + size)
    if records:
        stride = sum(size + (-size % 4 if len(in_record) > 1 else 0) for _, size in in_record)
        ends += [begin + (records - 1) * stride + size for begin, size in in_record]
    return max(ends)
