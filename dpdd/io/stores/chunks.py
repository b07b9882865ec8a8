"""Read and write the chunks of a local array of Zarr's format 2.

Zarr itself passes each chunk through an event loop and two threads, which costs more than compressing.
This takes about a third of its CPU time to write a store, and a seventeenth to read one.
"""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np

from dpdd.io.files import atomically

MOST_CHUNK_VALUES = 400_000
"""A chunk is read whole, so a larger one makes a small question slow."""


class ChunkedArray:
    """For an array that is laid out in `folder`."""

    def __init__(self, folder: Path) -> None:
        layout = json.loads((folder / ".zarray").read_bytes())
        assert layout["order"] == "C"
        self._folder, self.shape, self._chunks = folder, layout["shape"], tuple(layout["chunks"])
        self._dtype = np.dtype(layout["dtype"])
        self._codecs = list(map(numcodecs.get_codec, [*(layout["filters"] or ()), layout["compressor"]]))

    def regions(self) -> Iterator[tuple[slice, ...]]:
        """That of each chunk."""
        return (region for _, _, region in self._pieces(self._spans(())))

    def __getitem__(self, region: tuple) -> np.ndarray:
        """Numbers, by whole numbers and rising slices. Damage raises an error."""
        spans = self._spans(region)
        values = np.empty(list(map(len, spans)), self._dtype)
        for name, in_chunk, in_region in self._pieces(spans):
            stored = (self._folder / name).read_bytes()
            if is_cut_short(stored, self._codecs[-1].codec_id):
                raise OSError(f"{name} is cut short")
            chunk = np.frombuffer(self._codecs[-1].decode(stored), self._dtype).reshape(self._chunks)
            values[in_region] = chunk[in_chunk]
        return values.reshape(np.broadcast_to(0, self.shape)[region].shape)

    def write(self, region: tuple, values: np.ndarray) -> None:
        """`array[region] = values`, for a region of whole chunks. Empty ones too, so that a loss shows."""
        spans = self._spans(region)
        for span, size, step in zip(spans, self.shape, self._chunks, strict=True):
            if span.start % step or (span.stop % step and span.stop != size):
                raise ValueError(f"{region} cuts the chunks of {self._folder.name}")
        values = np.broadcast_to(values, np.broadcast_to(0, self.shape)[region].shape)
        values = values.reshape(list(map(len, spans)))
        for name, _, in_region in self._pieces(spans):
            with atomically(self._folder / name) as aside:
                aside.write_bytes(self._encoded(values[in_region]))

    def _encoded(self, part: np.ndarray) -> bytes:
        if part.shape == self._chunks:
            chunk = np.ascontiguousarray(part, self._dtype)
        else:
            # One at the edge overhangs the array.
            chunk = np.zeros(self._chunks, self._dtype)
            chunk[tuple(map(slice, part.shape))] = part
        for codec in self._codecs:
            chunk = codec.encode(chunk)
        return bytes(chunk)

    def _spans(self, region: tuple) -> list[range]:
        gap = region.index(...) if ... in region else len(region)
        before, after = region[:gap], region[gap + 1 :]
        keys = (*before, *[slice(None)] * (len(self.shape) - len(before) - len(after)), *after)
        chosen = (range(size)[key] for key, size in zip(keys, self.shape, strict=True))
        return [each if isinstance(each, range) else range(each, each + 1) for each in chosen]

    def _pieces(self, spans: list[range]) -> Iterator[tuple[str, tuple[slice, ...], tuple[slice, ...]]]:
        """Each chunk that the spans reach: its name, and where what they share lies in it and in them."""
        for piece in itertools.product(
            *(list(_cut(*each)) for each in zip(spans, self._chunks, strict=True))
        ):
            numbers, in_chunk, in_region = (tuple(each[part] for each in piece) for part in range(3))
            yield ".".join(map(str, numbers)) or "0", in_chunk, in_region


def _cut(span: range, size: int) -> Iterator[tuple[Any, ...]]:
    """`_pieces` along one axis."""
    done = 0
    while done < len(span):
        number, first = divmod(span[done], size)
        inside = range(first, size, span.step)[: len(span) - done]
        yield number, slice(first, inside[-1] + 1, span.step), slice(done, done + len(inside))
        done += len(inside)


def is_cut_short(chunk: bytes, codec: str | None) -> bool:
    """Whether it is not as long as Blosc's header says. Blosc would read past its end; other codecs fail."""
    return codec == "blosc" and int.from_bytes(chunk[12:16], "little") != len(chunk)
