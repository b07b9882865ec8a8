"""How S3 is reached for reading: with the user's keys, or anonymously where there are none."""

from typing import Any

import fsspec
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.storage import FsspecStore

# Other runs write there too, so a cached listing would mislead.
S3_OPTIONS: dict[str, Any] = {"use_listings_cache": False}


def options_to_read() -> dict[str, Any]:
    """For s3fs. Raises `ImportError` without it."""
    s3 = fsspec.filesystem("s3", **S3_OPTIONS)
    from botocore.exceptions import NoCredentialsError

    try:
        s3.sign("bucket/key")  # sends nothing
    except NoCredentialsError:
        return S3_OPTIONS | {"anon": True}
    return S3_OPTIONS


def is_refusal(error: BaseException) -> bool:
    """Whether a server answered 403. A bucket says that of an absent key to whoever may not list it."""
    return isinstance(error, PermissionError) or getattr(error, "status", None) == 403


def remote_store(address: str) -> FsspecStore:
    """The Zarr store at an address, to read."""
    options = options_to_read() if address.startswith("s3://") else None
    return _UnlistedStore.from_url(address, storage_options=options, read_only=True)


class _UnlistedStore(FsspecStore):
    """Takes a refused key for an absent one, as long as the store itself may still be read."""

    _readable: str | None = None  # a key that was read

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        try:
            content = await super().get(key, prototype, byte_range)
        except Exception as error:
            if not is_refusal(error):
                raise
            if self._readable:  # this raises if our keys have expired
                await super().get(self._readable, prototype)
            return None
        if content is not None and self._readable is None:
            self._readable = key
        return content
