"""Writes a case as YAML, and arrays in Eclipse's syntax."""
from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from .places import DeckError
from .units import Array

WIDTH = 100
# A key that is set removes those beside it that it excludes, as with `hdgflow run --set`.
RIVALS = [[{"step"}, {"steps"}], [{"file"}, {"cells", "size", "spacing"}],
          [{"table"}, {"corey"}, {"brooks_corey"}], [{"at"}, {"path"}, {"segments"}],
          [{"saturation", "oil_pressure"}, {"equilibrium"}],
          [{"pressure"}, {"rate", "oil_rate", "water_rate", "liquid_rate", "pressure_limit"}]]


class Verbatim(str):
    """YAML that the user wrote."""


def inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)}: {inline(value[key])}" for key in value) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    if not isinstance(value, str):
        return f"{value + 0:.13g}"
    plain = isinstance(value, Verbatim) or (re.fullmatch(r"-?\w([\w ./+-]*[\w-])?", value)
                                            and value.lower() != "null")
    return value if plain else json.dumps(value, ensure_ascii=False)


def yaml_lines(tree: dict[str, Any] | list[Any], indent: str = "") -> list[str]:
    """Each part stands on one line if it fits."""
    lines = []
    for key, value in tree.items() if isinstance(tree, dict) else ((None, one) for one in tree):
        head = indent + ("-" if key is None else f"{inline(key)}:")
        line = f"{head} {inline(value)}"
        if len(line) <= WIDTH or not isinstance(value, (dict, list)):
            lines.append(line)
        elif key is None:
            first, *others = yaml_lines(value, indent + "  ")
            lines += [f"{head} {first.lstrip()}", *others]
        elif isinstance(value, list) and not any(isinstance(one, (dict, list)) for one in value):
            rows = [inline(value[start:start + 7])[1:-1] for start in range(0, len(value), 7)]
            lines.append(f"{head} [" + f",\n{' ' * len(head)}  ".join(rows) + "]")
        else:
            lines += [head, *yaml_lines(value, indent + "  ")]
    return lines


def override(tree: dict[str, Any], setting: str) -> None:
    """Applies a KEY=VALUE."""
    key, equals, value = (part.strip() for part in setting.partition("="))
    *parents, name = key.split(".")
    if not (equals and value and all([*parents, name])) or "\n" in value:
        raise DeckError(f"--set {setting}: expected KEY=VALUE, on one line")
    node: Any = tree
    try:
        for part in parents:
            node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
        if isinstance(node, list):
            if not 0 <= int(name) <= len(node):
                raise IndexError
            node[int(name):int(name) + 1] = [] if value == "null" else [Verbatim(value)]
        elif value == "null":
            node.pop(name, None)
        else:
            for sides in (sides for sides in RIVALS if any(name in side for side in sides)):
                for rival in set().union(*(side for side in sides if name not in side)):
                    node.pop(rival, None)
            node[name] = Verbatim(value)
    except (AttributeError, IndexError, TypeError, ValueError):
        raise DeckError(f"--set {setting}: the case has no place for {key}") from None


def array_text(name: str, array: Array) -> str:
    """With N*value for repeats."""
    values = np.ravel(array).astype(float)
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    words = [f"{value:.13g}" if count == 1 else f"{count}*{value:.13g}" for value, count
             in zip(values[starts].tolist(), np.diff(starts, append=values.size).tolist())]
    rows = (" ".join(words[start:start + 6]) for start in range(0, len(words), 6))
    return "\n".join([name, *rows, "/\n"])
