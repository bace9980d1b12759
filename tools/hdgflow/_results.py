"""A simulation's numbers, under the names and in the order that its files give them."""
from __future__ import annotations

import csv
import math
import os
from array import array
from ctypes import c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._native import Total, call, check

Array = NDArray[np.float64]
Table = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A whole run, on every rank: summary.json, and the columns of cells.csv and history.csv."""

    summary: dict[str, Any]
    cells: Table
    history: Table
    notes: list[str]
    output: Path | None

    def __repr__(self) -> str:
        return "<hdgflow.Result: {status} at {time:g} s, {cells} cells>".format(**self.summary)


def read_totals(sim: c_void_p) -> list[Total]:
    totals = (Total * call("hdgflow_py_totals", sim, None))()
    call("hdgflow_py_totals", sim, totals)
    return list(totals)


def path_of(total: Total) -> list[str]:
    return [os.fsdecode(part) for part in (total.group, total.port, total.name) if part]


def nested_totals(sim: c_void_p) -> dict[str, Any]:
    root: dict[str, Any] = {"boundaries": {}, "wells": {}}
    for total in read_totals(sim):
        *parents, name = path_of(total)
        node = root
        for parent in parents:
            node = node.setdefault(parent, {})
        is_count = name.endswith("steps") or parents == ["iterations"]
        node[name] = int(total.value) if is_count else total.value
    return root


def read_rows(path: Path) -> list[float]:
    with path.open(newline="", errors="replace") as file:
        return [float(value) for row in list(csv.reader(file))[1:] for value in row]


class History:
    def __init__(self, sim: c_void_p, earlier: list[float]) -> None:
        self.sim = sim
        self.names = ["step", *(".".join(path_of(total)) for total in read_totals(sim)
                                if total.in_history)]
        self.values = array("d", earlier)
        self.step = call("hdgflow_total", sim, "steps")

    def record(self) -> None:
        step = call("hdgflow_total", self.sim, "steps")
        if step > self.step:
            self.step = step
            self.values.extend([step, *(total.value for total in read_totals(self.sim)
                                        if total.in_history)])

    def table(self) -> Table:
        return to_table(self.names, np.array(self.values).reshape(-1, len(self.names)))


def to_table(names: list[str], rows: Array) -> Table:
    return {name: column.astype(int if name in ("step", "i", "j", "k") else float)
            for name, column in zip(names, rows.T)}


def dimension_of(sim: c_void_p) -> int:
    return int(call("hdgflow_total", sim, "dimension"))


def components(sim: c_void_p, field: str) -> tuple[int, ...]:
    return (dimension_of(sim),) if field == "velocity" else ()


def gather(sim: c_void_p, own: Array) -> Array:
    whole = np.empty((int(call("hdgflow_total", sim, "cells")), *own.shape[1:]))
    check("hdgflow_py_gather", sim, math.prod(own.shape[1:]), own.ctypes, whole.ctypes)
    return whole


def own_means(sim: c_void_p, field: str) -> Array:
    means = np.empty((call("hdgflow_cell_count", sim), *components(sim, field)))
    check("hdgflow_cell_means", sim, field, means.ctypes)
    return means


def cell_table(sim: c_void_p) -> Table:
    count, dimension = call("hdgflow_cell_count", sim), dimension_of(sim)
    centroids, sizes, indices = np.empty((count, dimension)), np.empty(count), np.empty((count, 3))
    call("hdgflow_cell_geometry" + "_3d" * (dimension == 3), sim, centroids.ctypes, sizes.ctypes)
    names = ["x", "y", "area"] if dimension == 2 else ["x", "y", "z", "volume"]
    names += ["saturation", "pressure"]
    columns = [centroids, sizes, own_means(sim, "saturation"), own_means(sim, "pressure")]
    if call("hdgflow_py_grid_indices", sim, indices.ctypes):
        names += ["i", "j", "k"]
        columns.append(indices)
    return to_table(names, gather(sim, np.ascontiguousarray(np.column_stack(columns))))


def probe(sim: c_void_p, field: str, points: ArrayLike) -> Array:
    places, dimension = np.ascontiguousarray(points, dtype=float), dimension_of(sim)
    if places.shape[-1] != dimension:
        raise InputError(f"the points have the shape {places.shape}; allowed: (..., {dimension})")
    values = np.empty(places.shape[:-1] + components(sim, field))
    check("hdgflow_probe" + "_3d" * (dimension == 3), sim, field, places.size // dimension,
          places.ctypes, values.ctypes)
    return values
