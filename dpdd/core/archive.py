"""Saved models: an .npz file of arrays, with a JSON tree that says how they fit together. No pickle.

The tree names the classes and their fields. Renaming one calls for a new version, and a reader for the old.
"""

import json
import uuid
import zipfile
import zlib
from dataclasses import fields, is_dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dpdd.core.basis import Basis
from dpdd.core.dictionaries import Bumps, Functions, Polynomials
from dpdd.core.diffusion_maps import DiffusionBasis
from dpdd.core.mixture import Mixture
from dpdd.core.operator import Operator
from dpdd.core.snapshots import Scaling
from dpdd.core.space import Space
from dpdd.errors import DpddError, InputError

VERSION = 1

_PARTS = (Basis, Bumps, DiffusionBasis, Mixture, Operator, Polynomials, Scaling, Space)


def write(model: Any, path: str | PathLike[str]) -> None:
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = value
            return {"array": name}
        if isinstance(value, tuple):
            return [encode(item) for item in value]
        if is_dataclass(value) and (value is model or isinstance(value, _PARTS)):
            parts = {field.name: encode(getattr(value, field.name)) for field in fields(value)}
            return {"class": type(value).__name__, "fields": parts}
        return {"class": "Functions"} if callable(value) else value

    header = json.dumps({"dpdd_model_version": VERSION, "model": encode(model)})
    target = Path(path)
    aside = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        with aside.open("wb") as file:
            np.savez(file, header=header, **arrays)
        aside.replace(target)
    except OSError as error:
        raise DpddError(f"Cannot write {target}: {error.strerror}.") from None
    finally:
        aside.unlink(missing_ok=True)


def read(path: str | PathLike[str], models: tuple[type, ...], dictionary: Functions | None) -> Any:
    classes = {kind.__name__: kind for kind in (*models, *_PARTS)}

    def decode(node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(decode, node))
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return arrays[node["array"]]
        if node["class"] != "Functions":
            return classes[node["class"]](**{name: decode(part) for name, part in node["fields"].items()})
        if not isinstance(dictionary, Functions):
            raise InputError(
                f"{path} was fitted with your own functions. Pass dictionary=Functions(...) again."
            )
        return dictionary

    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(str(arrays["header"]))
            if (version := header["dpdd_model_version"]) != VERSION:
                raise InputError(
                    f"{path} has model format {version}, and this dpdd reads {VERSION}. Upgrade it."
                )
            return decode(header["model"])
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} is not a model that dpdd saved, or is damaged. Fit and save it again."
        ) from None
