"""From Python's values to a case, and from a case to the files that repeat its run.

A case goes to the library as JSON, which is YAML with no ambiguous words. Arrays go as .npy files,
so that one reader decides what they mean, in this run and in its repetition.
"""
from __future__ import annotations

import json
import numbers
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import InputError

ARRAY_FILE = r"repeat_([\w.]*)\.npy"
# The keys that take a value for each cell. Under any other, an array is a list.
FIELD = re.compile(r"rock\.(regions\.\d+\.)?(permeability(\.[xyz]{2})?|porosity|active|saturation)"
                   r"|rock\.(type|net_to_gross|pore_volume_multiplier)"
                   r"|initial\.(saturation|pressure|oil_pressure)|mesh\.multipliers\.[xyz]-?")


def to_yaml(value: Any, indent: int | None = None) -> str:
    # YAML refuses JSON's pairs of surrogates, and a few characters that JSON leaves bare.
    return re.sub("[\x7f-\x9f\u2028\u2029\ufeff]", lambda match: f"\\u{ord(match[0]):04x}",
                  json.dumps(value, ensure_ascii=False, indent=indent))


def save_array(array: Any, key: str, folder: Path) -> str:
    if array.dtype.kind not in "biufO":
        raise InputError(f"{key}: the array holds {array.dtype}; allowed: real numbers")
    try:
        values = np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{key}: the array holds more than numbers: {error}") from None
    name = re.sub(r"[^\w.]", "_", key.removesuffix(".file"), flags=re.ASCII)
    path = folder / f"repeat_{name}.npy"
    np.save(path, np.asarray(values))
    return str(path)


def plain_array(array: Any, key: str, folder: Path | None) -> Any:
    if array.ndim > 0 and folder and key.endswith(".file"):
        return save_array(array, key, folder)
    if array.ndim > 0 and folder and FIELD.fullmatch(key):
        unit = {"unit": "Pa"} if key.endswith("pressure") else {}
        return {"file": save_array(array, key, folder), **unit}
    if array.dtype.kind == "f":
        return array.astype(float).tolist()
    if array.dtype.kind not in "biuUO":
        raise InputError(f"{key}: a case cannot hold a value of the type {array.dtype}")
    return plain(array.tolist(), key, folder)


def plain(value: Any, key: str, folder: Path | None = None) -> Any:
    """The value at a dotted key, in JSON's types. Its fields are saved in the folder."""
    dot = key + "." if key else ""
    if value is None or isinstance(value, (str, bool, int, float)):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(name): plain(item, f"{dot}{name}", folder) for name, item in value.items()}
    if hasattr(value, "__array__"):
        return plain_array(np.asanyarray(value), key, folder)
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return [plain(item, f"{dot}{index}", folder) for index, item in enumerate(value)]
    if isinstance(value, numbers.Real):
        return float(value)
    raise InputError(f"{key}: a case cannot hold a {type(value).__name__}; allowed: numbers, text, "
                     "paths, lists, dicts and arrays")


def as_given(message: str) -> str:
    """Leaves out the files and lines that the user has never seen."""
    message = re.sub(r"^(case(:\d+)?|--set|control): ", "", message)
    message = re.sub(rf"/[^:]*/hdgflow-\w+/{ARRAY_FILE}", r"\1", message)
    return re.sub(r"^(\S+: )\1", r"\1", message)


def named_files(node: Any, parent: str = "") -> list[dict[str, Any]]:
    """The maps of a case that have the key `file`."""
    if isinstance(node, list):
        return [found for item in node for found in named_files(item)]
    if not isinstance(node, dict):
        return []
    own = [node] if isinstance(node.get("file"), str) and parent != "boundary" else []
    return own + [found for key, item in node.items() for found in named_files(item, key)]


def collect_arrays(settings: str, origin: Path, folder: Path) -> str:
    """Adds the arrays of a repeated case to the folder. Returns settings that name no folder."""
    case = json.loads(settings)
    for entry in named_files(case):
        path = origin / entry["file"]
        if re.fullmatch(ARRAY_FILE, path.name):
            entry["file"] = path.name
            if not (folder / path.name).exists():
                shutil.copyfile(path, folder / path.name)
    return to_yaml(case)


def write_repeat(settings: str, origin: Path, output: Path) -> None:
    """A case that stands beside its arrays, and finds its other files where they are."""
    case = json.loads(settings)
    for entry in named_files(case):
        if not re.fullmatch(ARRAY_FILE, entry["file"]):
            entry["file"] = str(origin / entry["file"])
    draft = output / "repeat.yaml.part"
    draft.write_bytes(os.fsencode(to_yaml(case, indent=2) + "\n"))
    draft.replace(output / "repeat.yaml")
