"""The names of what is published. A store's holds everything that decides its values."""

import hashlib
import json
import re

import numpy as np

STORE_NAME = re.compile(r"(?P<kind>forecast|hindcast)-(?P<init>\d{4}-\d\d)(-\d{4}-\d\d)?-[0-9a-f]{12}\.zarr")


def store_name(kind: str, inits: np.ndarray, **ingredients: object) -> str:
    """`forecast-2022-06-<digest>.zarr` or `hindcast-2001-01-2021-12-<digest>.zarr`.

    The digest is of `ingredients`, which JSON must be able to hold.
    """
    span = inits[0] if kind == "forecast" else f"{inits[0]}-{inits[-1]}"
    return f"{kind}-{span}-{digest_of(**ingredients)}.zarr"


def digest_of(**ingredients: object) -> str:
    return hashlib.sha256(json.dumps(ingredients, sort_keys=True).encode()).hexdigest()[:12]


def page_name(store: str) -> str:
    """The name of the outlook page that is published beside a store."""
    return store.removesuffix(".zarr") + ".html"
