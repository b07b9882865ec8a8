"""Local paths and fsspec addresses, handled alike."""

import os
from pathlib import Path

import fsspec

from dpdd.errors import DpddError, InputError
from dpdd.io.buckets import S3_OPTIONS, is_refusal, options_to_read

Location = str | os.PathLike[str]


def file_system_of(path: Location, *, to_write: bool = False) -> tuple[fsspec.AbstractFileSystem, str]:
    """The file system of a path or address, and the absolute path within it.

    Where there are no AWS keys, a bucket is read anonymously.
    """
    text = os.fspath(path)
    try:
        if "://" not in text:
            return fsspec.filesystem("file"), Path(
                os.path.normpath(Path(text).expanduser().absolute())
            ).as_posix()
        options = {} if not text.startswith("s3") else S3_OPTIONS if to_write else options_to_read()
        fs, root = fsspec.url_to_fs(text, **options)
    except ImportError as error:
        cure = "Install dpdd with its `s3` extra." if text.startswith("s3") else str(error)
        raise DpddError(f"A package is missing to reach {text}. {cure}") from None
    except ValueError:
        raise InputError(f"Cannot use the address {text}. Give a folder or s3://bucket/folder.") from None
    return fs, root.rstrip("/")


def address(fs: fsspec.AbstractFileSystem, path: str) -> str:
    """The inverse of `file_system_of`."""
    return path if is_local(fs) else fs.unstrip_protocol(path)


def is_local(fs: fsspec.AbstractFileSystem) -> bool:
    return "file" in fs.protocol


def read_file(fs: fsspec.AbstractFileSystem, path: str) -> bytes | None:
    """None if there is no such file."""
    try:
        return fs.cat_file(path)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except Exception as error:
        if is_refusal(error) and not _would_tell_of_absence(fs, path):
            return None
        raise


def _would_tell_of_absence(fs: fsspec.AbstractFileSystem, path: str) -> bool:
    """Only whoever may list a bucket is told that a key is absent. Others are refused."""
    if "s3" not in fs.protocol:
        return is_local(fs)
    bucket, _, key = path.partition("/")
    try:
        fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=key, MaxKeys=1)
    except PermissionError:
        return False
    return True


def exists(fs: fsspec.AbstractFileSystem, path: str) -> bool:
    """False too where a server will not say."""
    try:
        return fs.exists(path)
    except PermissionError:
        return False
