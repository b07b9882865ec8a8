"""Saved models: an .npz file of arrays, with a JSON tree that says how they fit together. No pickle.

The tree holds tags, which never change, so classes and fields can be renamed. Formats 2 and 3 added
fields, whose defaults stand for what the earlier ones lack; `_upgraded` sets those that cannot.
"""

import json
import zipfile
import zlib
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dpdd.core.basis import Basis
from dpdd.core.dictionaries import Bumps, Functions, Polynomials
from dpdd.core.operator import Operator
from dpdd.core.snapshots import Scaling, Snapshots
from dpdd.errors import DpddError, InputError
from dpdd.formats import VERSIONS, check_version
from dpdd.io.files import atomically
from dpdd.library.density.bounds import Bounds
from dpdd.library.density.diffusion_maps import DiffusionBasis
from dpdd.library.density.mixture import Mixture
from dpdd.library.density.representation import Representation
from dpdd.library.history.adjustment import Adjustment
from dpdd.library.history.encoding import Encoding
from dpdd.library.history.memory import Memory
from dpdd.library.history.volatility import Volatility
from dpdd.library.labels.clock import Spacing
from dpdd.library.labels.labels import Labels
from dpdd.library.labels.record import Record
from dpdd.library.paths.dynamics import Dynamics, FitSettings, Prior
from dpdd.library.selection.contest import Candidate

_PARTS: dict[str, type] = {
    "Adjustment": Adjustment,
    "Basis": Basis,
    "Bounds": Bounds,
    "Bumps": Bumps,
    "Candidate": Candidate,
    "DiffusionBasis": DiffusionBasis,
    "Dynamics": Dynamics,
    "Encoding": Encoding,
    "Memory": Memory,
    "Mixture": Mixture,
    "Operator": Operator,
    "Polynomials": Polynomials,
    "Prior": Prior,
    "Record": Record,
    "Recipe": FitSettings,
    "Labels": Labels,
    "Step": Spacing,
    "Scaling": Scaling,
    "Snapshots": Snapshots,
    "Volatility": Volatility,
    "Space": Representation,
}
_FIELDS = {"_space": "_representation", "recipe": "settings", "carrier": "propagator"}
"""The tags of fields that have another name. Any other field's tag is its name."""


def write(model: Any, tag: str, path: str | PathLike[str]) -> None:
    """`tag` names the model's class."""
    arrays: dict[str, Any] = {}
    names: dict[int, str] = {}  # an array that two parts share is stored once
    tags = {named: key for key, named in ({tag: type(model)} | _PARTS | _FIELDS).items()}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := names.setdefault(id(value), f"array{len(arrays)}")] = value
            return {"array": name}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, tuple):
            return [encode(item) for item in value]
        if type(value) in tags:
            parts = {tags.get(f.name, f.name): encode(getattr(value, f.name)) for f in fields(value)}
            return {"class": tags[type(value)], "fields": parts}
        return {"class": "Functions"} if callable(value) else value

    header = json.dumps({"dpdd_model_version": VERSIONS["model"], "model": encode(model)})
    try:
        with atomically(Path(path)) as aside, aside.open("wb") as file:
            np.savez(file, header=header, **arrays)
    except OSError as error:
        raise DpddError(f"Cannot write {path}: {error.strerror}.") from None


def read(path: str | PathLike[str], models: dict[str, type], dictionary: Functions | None) -> Any:
    """`models` are the classes of model, by their tags."""
    classes = models | _PARTS

    def decode(node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(decode, node))
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return arrays[node["array"]]
        if node["class"] != "Functions":
            parts = {_FIELDS.get(key, key): decode(part) for key, part in node["fields"].items()}
            return classes[node["class"]](**parts)
        if not isinstance(dictionary, Functions):
            raise InputError(
                f"{path} was fitted with your own functions. Pass dictionary=Functions(...) again."
            )
        return dictionary

    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(str(arrays["header"]))
            check_version("model", header["dpdd_model_version"], path)
            return decode(header["model"] if header["dpdd_model_version"] > 2 else _upgraded(header["model"]))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} is not a model that dpdd saved, or is damaged. Fit and save it again."
        ) from None


def _upgraded(model: dict[str, Any]) -> dict[str, Any]:
    """The tree of format 1 or 2, whose delays were among the labels, and whose paths kept within range."""
    parts = model["fields"]
    if labels := parts.get("_labels"):
        memory = {"delays": labels["fields"].pop("delays"), "lag": labels["fields"]["lag"]}
        parts["_encoding"] = {
            "class": "Encoding",
            "fields": {"memory": {"class": "Memory", "fields": memory}},
        }
    if dynamics := parts.get("_dynamics"):
        dynamics["fields"]["recipe"]["fields"]["within_range"] = True
    return model
