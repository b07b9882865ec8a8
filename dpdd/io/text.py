"""Users' text files."""

from pathlib import Path

import chardet

from dpdd.errors import InputError

MOST_BYTES = 100_000_000

_ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "cp1252",
    "cp1251",
    "cp932",
    "gb18030",
]


def check_file(path: Path, label: str) -> None:
    """Refuse a file that cannot be read, or is past the limit. Messages call it `label`."""
    try:
        with path.open("rb") as file:
            size = file.seek(0, 2)
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}. Check the path.") from None
    if size > MOST_BYTES:
        raise InputError(f"{label} has {size:,} bytes, past the limit of {MOST_BYTES:,}. Cut it down.")


def encoding_of(raw: bytes) -> str | None:
    """None if it is no text."""
    return chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=_ENCODINGS)["encoding"]


def read_text(path: Path, label: str) -> str:
    check_file(path, label)
    raw = path.read_bytes()
    encoding = encoding_of(raw)
    if encoding is None:
        raise InputError(f"{label} is not a text file. Unpack it, or save it as CSV.")
    return raw.decode(encoding, "replace")
