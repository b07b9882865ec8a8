"""Describe the SST in a file, a store or an array, without reading its values."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dpdd.errors import InputError
from dpdd.io.netcdf.axes import find_grid, find_times
from dpdd.io.netcdf.grid import Grid
from dpdd.io.netcdf.meaning import NoSstError, choose_variable, depth_of, nearly_sst, refuse_other_quantities
from dpdd.io.netcdf.options import ReadOptions, option
from dpdd.io.netcdf.provenance import Product, identify, plain
from dpdd.io.netcdf.stamps import Dating
from dpdd.io.netcdf.values import Coding, coding_of, refuse_stale_packing, unpack

_ALL = slice(None)
_VERSIONS = "expver"  # ERA5's final and preliminary values, each missing where the other is given


class Contents(NamedTuple):
    """Variables with xarray's `dims`, `shape`, `attrs`, `encoding` and indexing; and global attributes."""

    variables: Mapping[Any, Any]
    attrs: Mapping[Any, Any]
    groups: Mapping[str, "Contents"] = {}


@dataclass(frozen=True)
class Field:
    """An SST variable whose values have not been read yet."""

    label: str
    name: str
    variable: Any
    beside: Mapping[Any, Any]  # the variables of its file
    dims: tuple[str | None, str, str]  # of time, latitude and longitude; a single month may have no time
    dating: Dating
    grid: Grid
    product: Product
    coding: Coding
    depth: float = 0  # metres

    @property
    def months(self) -> np.ndarray:
        """Of each time step, in the variable's order."""
        return self.dating.months

    @property
    def chunks(self) -> list[int]:
        """How many steps, rows and columns are stored together."""
        sizes = getattr(self.variable, "chunksizes", None) or self.variable.encoding.get(
            "preferred_chunks", {}
        )
        return [int(np.max(sizes.get(dim, 1))) for dim in self.dims]

    def stored(
        self, steps: slice = _ALL, rows: slice = _ALL, columns: slice = _ALL, version: int = 0
    ) -> np.ndarray:
        """The numbers as they are stored, (time, lat, lon)."""
        wanted = dict(zip(self.dims, (steps, rows, columns), strict=True))
        key = tuple(wanted.get(dim, version if dim == _VERSIONS else 0) for dim in self.variable.dims)
        order = [dim for dim in self.variable.dims if dim in wanted]
        block = np.asarray(self.variable[key]).transpose([order.index(dim) for dim in self.dims if dim])
        return block if self.dims[0] else block[None]

    def unpacked(self, steps: slice = _ALL, rows: slice = _ALL, columns: slice = _ALL) -> np.ndarray:
        """The numbers that the stored ones stand for, (time, lat, lon), NaN where they are missing."""

        def read(version: int) -> np.ndarray:
            stored = self.stored(steps, rows, columns, version)
            with about(self.label):
                refuse_stale_packing(stored, self.variable.attrs, self.variable.encoding)
            return unpack(stored, self.variable.attrs)

        count = dict(zip(self.variable.dims, self.variable.shape, strict=True)).get(_VERSIONS, 1)
        return reduce(lambda first, then: np.where(np.isnan(first), then, first), map(read, range(count)))


@contextmanager
def about(label: str) -> Iterator[None]:
    """Say what a refusal is about. It may quote the file, so it is made plain."""
    try:
        yield
    except InputError as error:
        raise type(error)(plain(f"Cannot use {label}: {error}")) from None


def find_field(
    contents: Contents, options: ReadOptions, label: str, month: np.datetime64 | None = None
) -> Field:
    """Describe the SST in `contents`, reading its axes only. `month` is the one in the file's name."""
    with about(label):
        (variables, attrs, _), name = _locate(contents, options.variable)
        sst = variables[name]
        refuse_other_quantities(name, sst.attrs | ({"units": options.sst_units} if options.sst_units else {}))
        dims, grid = find_grid(variables, sst)
        time_dim, dating = find_times(variables, sst, options.stamps, month)
        for dim, size in zip(sst.dims, sst.shape, strict=True):
            if dim not in (time_dim, *dims) and size != 1 and not (dim == _VERSIONS and 0 < size <= 3):
                raise InputError(
                    f"{name!r} has {size} entries along {dim!r}. Select one, such as the surface."
                )
        coding = coding_of(sst.attrs, sst.encoding, options.sst_units, nearly_sst(name, sst.attrs))
        product = identify({**attrs, **sst.attrs})
        depth = depth_of(variables, sst)
        return Field(
            label, plain(str(name)), sst, variables, (time_dim, *dims), dating, grid, product, coding, depth
        )


def _locate(contents: Contents, name: str | None) -> tuple[Contents, Any]:
    """The group that holds the SST, and its name there. A `name` may be a path, such as ocean/sst."""
    try:
        return contents, choose_variable(contents.variables, name)
    except NoSstError:
        if not contents.groups:
            raise
    wanted, _, last = (name or "").strip("/").rpartition("/")
    groups, found = dict(_groups(contents)), {}
    for path, group in groups.items():
        if not wanted or path == f"{wanted}/":
            with suppress(NoSstError):
                key = choose_variable(group.variables, last or None)
                found[f"{path}{key}"] = group, key
    if len(found) != 1:
        everything = (path + key for path, group in groups.items() for key in group.variables)
        raise NoSstError(
            "it is not clear which variable is the SST. Name one of its own "
            f"({', '.join(found or everything)}) with {option('sst_variable')}."
        )
    return next(iter(found.values()))


def _groups(parent: Contents, path: str = "") -> Iterator[tuple[str, Contents]]:
    """Each group at any depth, with the axes and attributes that it inherits."""
    inherited = {key: each for key, each in parent.variables.items() if len(each.dims) < 3}
    for name, (variables, attrs, groups) in parent.groups.items():
        group = Contents(ChainMap(dict(variables), inherited), {**parent.attrs, **attrs}, groups)
        yield f"{path}{name}/", group
        yield from _groups(group, f"{path}{name}/")
