"""Open NetCDF files safely, and without xarray, which is slow on a thousand small ones."""

import errno
import gzip
import mmap
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import netCDF4
import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from dpdd.errors import InputError
from dpdd.io.netcdf.field import Contents

NETCDF_LOCK = NETCDF4_PYTHON_LOCK
"""The NetCDF library crashes when two threads use it. This is xarray's lock, so its threads wait too."""

PLAIN_SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")
SUFFIXES = (*PLAIN_SUFFIXES, *(f"{suffix}.gz" for suffix in PLAIN_SUFFIXES), ".zip")
GRIB_SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb2")

MOST_UNPACKED_BYTES = 16 * 10**9

File = Path | zipfile.Path

_SMALL_BYTES = 2**25
_NETCDF, _GZIP, _ZIP = (b"CDF", b"\x89HDF"), b"\x1f\x8b", b"PK\x03\x04"
_thread = threading.local()


class DamagedFileError(InputError):
    """A file that is cut short, or is not NetCDF."""


@contextmanager
def open_netcdf(file: File, label: str) -> Iterator[Contents]:
    """The undecoded contents of a file, gzipped or not; of a zip, its first. Messages call it `label`."""
    with _explained(label), _unpacked(file, label) as (path, magic):
        # scipy is three times as fast as the NetCDF library, but reads all of a file, and not CDF-5.
        if magic in (b"CDF\x01", b"CDF\x02") and path.stat().st_size <= _SMALL_BYTES:
            yield _read_whole(path)
            return
        with _locked():
            if magic.startswith(b"CDF"):
                _check_length(path)
            with netCDF4.Dataset(path.absolute()) as dataset:
                dataset.set_auto_maskandscale(False)
                yield _contents(dataset)


def members(file: File, label: str) -> list[File]:
    """The NetCDF files in a zip, whatever it is named; else the file itself."""
    with _explained(label):
        if not isinstance(file, Path) or _magic(file) != _ZIP:
            return [file]
        archive = zipfile.ZipFile(file)
    inside = [zipfile.Path(archive, name) for name in sorted(archive.namelist())]
    if found := [each for each in inside if is_netcdf(each) and not each.name.lower().endswith(".zip")]:
        return list(found)
    if any(each.name.lower().endswith(GRIB_SUFFIXES) for each in inside):
        raise grib_refusal(label)
    raise InputError(f"{label} is a zip with no NetCDF files in it. Give one of .nc files.")


def is_netcdf(file: File) -> bool:
    """By its name. Hidden files and editors' backups are not."""
    return file.name.lower().endswith(SUFFIXES) and not file.name.startswith((".", "~"))


def grib_refusal(label: str) -> InputError:
    return InputError(
        f"{label} is GRIB, and dpdd reads NetCDF. Convert it with `cdo -f nc copy in.grib out.nc` "
        "or `grib_to_netcdf -o out.nc in.grib`."
    )


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the file and its rights.") from None
    except (OSError, EOFError, RuntimeError, UnicodeError, zipfile.BadZipFile, zlib.error) as error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            raise
        cause = getattr(error, "strerror", None) or error
        raise DamagedFileError(
            f"{label} is truncated, damaged or not NetCDF ({cause}). Download or copy it again."
        ) from None


@contextmanager
def _locked() -> Iterator[None]:
    """The lock is not re-entrant, and a mask's file is opened while the SST's is open."""
    if getattr(_thread, "holds_lock", False):
        yield
        return
    with NETCDF_LOCK:
        _thread.holds_lock = True
        try:
            yield
        finally:
            _thread.holds_lock = False


def _magic(file: File) -> bytes:
    with file.open("rb") as stream:
        return stream.read(4)


@contextmanager
def _unpacked(file: File, label: str) -> Iterator[tuple[Path, bytes]]:
    """The file itself, or a temporary copy of what is packed; and its first bytes."""
    if (magic := _magic(file)) == _ZIP:
        magic = _magic(file := members(file, label)[0])
    if magic == b"GRIB":
        raise grib_refusal(label)
    if isinstance(file, Path) and not magic.startswith(_GZIP):
        yield file, magic
        return
    with tempfile.TemporaryDirectory(prefix="dpdd-") as folder:
        with file.open("rb") as packed, (path := Path(folder) / "unpacked.nc").open("wb") as copy:
            _copy(gzip.open(packed) if magic.startswith(_GZIP) else packed, copy, label)  # noqa: SIM115
        yield path, _magic(path)


def _copy(source: Any, copy: IO[bytes], label: str) -> None:
    block = source.read(2**20)
    if not block.startswith(_NETCDF):
        raise grib_refusal(label) if block.startswith(b"GRIB") else EOFError("it holds something else")
    while block:
        if copy.tell() + len(block) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{label} unpacks past the limit of {MOST_UNPACKED_BYTES / 1e9:g} GB. Unpack it first."
            )
        copy.write(block)
        block = source.read(2**20)


def _contents(group: netCDF4.Dataset) -> Contents:
    variables = {name: _Lazy(each) for name, each in group.variables.items()}
    return Contents(variables, group.__dict__, {name: _contents(each) for name, each in group.groups.items()})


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
