"""Write whole chunks of a local array of Zarr's format 2.

Zarr's own writer passes each chunk through an event loop and two threads, which costs more than compressing.
"""

import itertools
import json
import uuid
from pathlib import Path

import numcodecs
import numpy as np

UNFINISHED = ".partial"
"""The suffix of a chunk that is being written, here as in Zarr."""


class ChunkWriter:
    """For an array of numbers that Zarr has laid out in `folder`."""

    def __init__(self, folder: Path) -> None:
        layout = json.loads((folder / ".zarray").read_bytes())
        assert (layout["order"], layout["filters"]) == ("C", None)
        self._folder, self._shape, self._chunks = folder, layout["shape"], layout["chunks"]
        self._dtype, self._codec = np.dtype(layout["dtype"]), numcodecs.get_codec(layout["compressor"])

    def write(self, region: tuple, values: np.ndarray) -> None:
        """`array[region] = values`, for a region of whole chunks. Empty ones too, so that a loss shows."""
        spans = self._spans(region)
        values = np.broadcast_to(values, np.broadcast_to(0, self._shape)[region].shape)
        values = values.reshape([len(span) for span in spans])
        for corner in itertools.product(
            *(span[::size] for span, size in zip(spans, self._chunks, strict=True))
        ):
            places = list(zip(corner, spans, self._chunks, strict=True))
            part = values[tuple(slice(at - span.start, at - span.start + size) for at, span, size in places)]
            chunk = np.zeros(self._chunks, self._dtype)  # one at the edge overhangs the array
            chunk[tuple(map(slice, part.shape))] = part
            name = ".".join(str(at // size) for at, _, size in places)
            aside = self._folder / f"{name}.{uuid.uuid4().hex}{UNFINISHED}"
            aside.write_bytes(self._codec.encode(chunk))
            aside.replace(self._folder / name)

    def _spans(self, region: tuple) -> list[range]:
        gap = region.index(...) if ... in region else len(region)
        before, after = region[:gap], region[gap + 1 :]
        keys = (*before, *[slice(None)] * (len(self._shape) - len(before) - len(after)), *after)
        spans = [
            range(size)[key if isinstance(key, slice) else slice(key, key + 1)]
            for key, size in zip(keys, self._shape, strict=True)
        ]
        for span, size, step in zip(spans, self._shape, self._chunks, strict=True):
            if span.start % step or (span.stop % step and span.stop != size):
                raise ValueError(f"{region} cuts the chunks of {self._folder.name}")
        return spans
