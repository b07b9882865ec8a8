"""A store's name, which holds everything that decides its values."""

import functools
import hashlib
import importlib.metadata
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np


def store_name(kind: str, inits: Sequence[np.datetime64], **ingredients: object) -> str:
    """`forecast-2022-06-<digest>.zarr` or `hindcast-2001-01-2021-12-<digest>.zarr`.

    The digest is of `ingredients`, which JSON must be able to hold, and of the code.
    """
    span = inits[0] if kind == "forecast" else f"{inits[0]}-{inits[-1]}"
    recipe = json.dumps([code_digest(), ingredients], sort_keys=True)
    return f"{kind}-{span}-{_digest([recipe.encode()])[:12]}.zarr"


@functools.cache
def code_digest(package: Path = Path(__file__).parents[1]) -> str:
    """Of the version and the source, since a checkout changes under one version number."""
    sources = (path.read_text("utf-8").encode() for path in sorted(package.rglob("[!.]*.py")))
    return _digest([importlib.metadata.version("dpdd").encode(), *sources])


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()
