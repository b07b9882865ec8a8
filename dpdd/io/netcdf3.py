"""Read the classic NetCDF formats, CDF-1, 2 and 5.

The NetCDF library reads the lost end of a truncated file as zeros. Only the header tells where a file should
end, and once that is parsed the values are plain arrays, which numpy reads several times as fast.
"""

import math
import mmap
import struct
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

from dpdd.io.field import Contents

MAGIC_NUMBERS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")

_TYPES = dict(
    enumerate(map(np.dtype, ["i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"]), 1)
)
_TEXT = _TYPES[2]
_FOUR_BYTES, _EIGHT_BYTES = struct.Struct(">I"), struct.Struct(">Q")


@dataclass
class _Variable:
    file: BinaryIO
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    attrs: dict[str, Any]
    dtype: np.dtype
    begin: int
    strides: list[int]
    encoding: dict[str, Any] = field(default_factory=dict)

    @property
    def end(self) -> int:
        last = sum((size - 1) * stride for size, stride in zip(self.shape, self.strides, strict=True))
        return self.begin + last + self.dtype.itemsize if all(self.shape) else 0

    def __getitem__(self, key: Any) -> np.ndarray:
        if not self.end:
            return np.empty(self.shape, self.dtype)[key]
        # Mapped anew each time, so that a large file's pages do not pile up in this process.
        with _mapped(self.file) as data:
            native = self.dtype.newbyteorder("=")
            return np.array(np.ndarray(self.shape, self.dtype, data, self.begin, self.strides)[key], native)


def read_netcdf3(file: BinaryIO) -> Contents:
    """The variables can be indexed while `file` is open. Raises EOFError unless it is whole."""
    with _mapped(file) as data:
        try:
            contents = _Header(data).contents(file)
        except (struct.error, LookupError, ValueError, OverflowError):
            raise EOFError("its header is incomplete") from None
        size = max((variable.end for variable in contents.variables.values()), default=0)
        if len(data) < size:
            raise EOFError(f"it has {len(data):,} of {size:,} bytes")
    return contents


def _mapped(file: BinaryIO) -> mmap.mmap:
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


class _Header:
    def __init__(self, data: mmap.mmap) -> None:
        self._data, self._at = data, 4
        self._count = _EIGHT_BYTES if data[3] == 5 else _FOUR_BYTES
        self._offset = _FOUR_BYTES if data[3] == 1 else _EIGHT_BYTES

    def contents(self, file: BinaryIO) -> Contents:
        records = self._number(self._count)
        dimensions = [(self._name(), self._number(self._count)) for _ in self._entries()]
        attrs = self._attributes()
        variables, in_records = {}, []
        for _ in self._entries():
            name = self._name()
            own = [dimensions[self._number(self._count)] for _ in range(self._number(self._count))]
            own_attrs, dtype = self._attributes(), _TYPES[self._number(_FOUR_BYTES)]
            self._number(self._count)  # its size, which overflows for large variables
            shape = tuple(size or records for _, size in own)  # the unlimited dimension's size is given as 0
            strides = [dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
            dims, begin = tuple(dim for dim, _ in own), self._number(self._offset)
            variables[name] = _Variable(file, dims, shape, own_attrs, dtype, begin, strides)
            if own and not own[0][1]:
                in_records.append(strides)
        if len(in_records) > 1:  # such variables are interleaved, a record at a time
            record_bytes = sum(_padded(strides[0]) for strides in in_records)
            for strides in in_records:
                strides[0] = record_bytes
        return Contents(variables, attrs)

    def _attributes(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {}
        for _ in self._entries():
            name, dtype = self._name(), _TYPES[self._number(_FOUR_BYTES)]
            raw = self._bytes(dtype.itemsize)
            if dtype is _TEXT:
                attrs[name] = raw.decode(errors="replace").rstrip("\0")
            else:
                values = np.frombuffer(raw, dtype)
                attrs[name] = values[0] if values.size == 1 else values
        return attrs

    def _entries(self) -> range:
        self._at += 4  # a tag for the kind of list
        return range(self._number(self._count))

    def _name(self) -> str:
        return self._bytes(1).decode()

    def _bytes(self, item_size: int) -> bytes:
        size = self._number(self._count) * item_size
        begin = self._at
        self._at += _padded(size)
        if self._at > len(self._data):
            raise IndexError
        return self._data[begin : begin + size]

    def _number(self, form: struct.Struct) -> int:
        (value,) = form.unpack_from(self._data, self._at)
        self._at += form.size
        return value


def _padded(size: int) -> int:
    return size + -size % 4
