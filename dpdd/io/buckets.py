"""How S3 is reached for reading: with the user's keys, or anonymously where there are none."""

from typing import Any

import fsspec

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
