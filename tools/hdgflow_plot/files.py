"""Readers of a run's tables and snapshots."""
from __future__ import annotations

import csv
import xml.etree.ElementTree as ElementTree
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Table = dict[str, Array]

VTK_LAGRANGE_QUADRILATERAL = 70
# By dimension, the corners, edges, faces and interior in the order in which the file lists their
# points. Each is spelt by its reference coordinates: at an end, or * for all that lie between.
PARTS = {2: "00 10 11 01 *0 1* *1 0* **",
         3: "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* "
            "0** 1** *0* *1* **0 **1 ***"}
GATHERED_VALUES = 1 << 20  # at a time, when evaluating


def read_table(path: Path) -> Table:
    """The columns of a CSV file that a run may still be adding to."""
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(line for line in file if line.endswith("\n"))
    return dict(zip(header, np.array(rows, dtype=float).reshape(-1, len(header)).T))


def read_series(folder: Path) -> list[tuple[float, Path]]:
    """The time and the file of each snapshot."""
    entries = ElementTree.parse(folder / "solution.pvd").iter("DataSet")
    return [(float(entry.attrib["timestep"]), folder / entry.attrib["file"]) for entry in entries]


def inflate(data: memoryview) -> bytes:
    blocks = int(np.frombuffer(data, np.uint64, 1)[0])
    sizes = np.frombuffer(data, np.int64, blocks, offset=24)
    ends = 8 * (3 + blocks) + np.cumsum(sizes)
    return b"".join(zlib.decompress(data[end - size:end]) for size, end in zip(sizes, ends))


def grid_order(dimension: int, side: int) -> Array:
    """[j, i] or [k, j, i]: the number that the file gives to that point of a cell."""
    spans = {"0": slice(0, 1), "1": slice(-1, None), "*": slice(1, -1)}
    order, count = np.empty((side,) * dimension, dtype=int), 0
    for part in PARTS[dimension].split():
        points = order[tuple(spans[letter] for letter in reversed(part))]
        points[...] = count + np.arange(points.size).reshape(points.shape)
        count += points.size
    return order


class Snapshot:
    """A .vtu file as hdgflow writes it."""

    def __init__(self, path: Path) -> None:
        content = path.read_bytes()
        end = content.index(b"<AppendedData")
        self.xml = ElementTree.fromstring(content[:end] + b"</VTKFile>")
        self.data = memoryview(content)[content.index(b"_", end) + 1:]
        self.cells = len(self.array("types"))
        self.dimension = 2 if self.array("types")[0] == VTK_LAGRANGE_QUADRILATERAL else 3
        self.side = round(int(self.array("offsets")[0]) ** (1 / self.dimension))
        self.decoded: Table = {}

    def array(self, name: str) -> Array:
        pieces = self.xml.iterfind(f".//Piece/*/DataArray[@Name='{name}']")
        return np.concatenate([np.frombuffer(inflate(self.data[int(piece.attrib["offset"]):]),
                                             piece.attrib["type"].lower()) for piece in pieces])

    def well_paths(self) -> list[Array]:
        """[point, axis] for each well, in the case's order."""
        text = self.xml.findtext(".//FieldData/DataArray[@Name='wells']", "")
        rows = np.array(text.split(), dtype=float).reshape(-1, 4)
        return [rows[rows[:, 0] == number, 1:] for number in np.unique(rows[:, 0])]

    def nodes(self, name: str) -> Array:
        """[cell, (k,) j, i, component]: a point array."""
        if name not in self.decoded:
            values = self.array(name).reshape(self.cells, self.side ** self.dimension, -1)
            self.decoded[name] = values[:, grid_order(self.dimension, self.side)]
        return self.decoded[name]

    def basis(self, places: Array) -> Array:
        """[place, i]: the Lagrange polynomials of a line."""
        vandermonde = np.polynomial.legendre.legvander
        return vandermonde(2 * places - 1, self.side - 1) @ np.linalg.inv(
            vandermonde(np.linspace(-1, 1, self.side), self.side - 1))

    def sample(self, name: str, places: Array, component: int = 0,
               cells: Array | slice = slice(None)) -> Array:
        """[cell, (k,) j, i]: a point array where each reference coordinate is among the places."""
        values = self.nodes(name)[cells, ..., component]
        for _ in range(self.dimension):
            values = np.tensordot(values, self.basis(places), (1, 1))
        return values

    def evaluate(self, name: str, cells: Array, places: Array) -> Array:
        """[point, component]: a point array in cells[point], at places[point, direction]."""
        nodes = self.nodes(name)
        result = np.empty((len(cells), nodes.shape[-1]))
        count = GATHERED_VALUES // nodes[0].size
        for start in range(0, len(cells), count):
            some = slice(start, start + count)
            values = nodes[cells[some]]
            for along in places[some].T[::-1]:
                values = np.einsum("pi,pi...->p...", self.basis(along), values)
            result[some] = values
        return result
