"""Surfaces of a mesh of hexahedra, as triangles that know where they lie in their cells."""
from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from .files import Array, Snapshot

PIECES = 30_000  # bent cells are subdivided until a surface passes through about this many
CORNERS = np.array(list(itertools.product([0, 1], repeat=3)))
EDGES = np.array([(a, a + step) for step in [1, 2, 4] for a in range(8) if not a & step])


@dataclass
class Triangles:
    cells: Array
    places: Array  # [triangle, corner, direction]: reference coordinates
    points: Array  # [triangle, corner, axis]

    def __getitem__(self, chosen: Array) -> Triangles:
        return Triangles(self.cells[chosen], self.places[chosen], self.points[chosen])

    def __add__(self, other: Triangles) -> Triangles:
        return Triangles(np.concatenate([self.cells, other.cells]),
                         np.concatenate([self.places, other.places]),
                         np.concatenate([self.points, other.points]))


def fans(polygons: Array) -> Array:
    """[triangle, corner, ...] from convex polygons[polygon, corner, ...], one after another."""
    corners = [[0, i, i + 1] for i in range(1, polygons.shape[1] - 1)]
    return polygons[:, corners].reshape(-1, 3, *polygons.shape[2:])


class Solid:
    """A snapshot's hexahedra."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.nodes = snapshot.nodes("points")
        self.points = self.nodes.reshape(snapshot.cells, -1, 3)
        self.centres = self.points.mean(axis=1)
        self.lower, self.upper = self.points.min(axis=(0, 1)), self.points.max(axis=(0, 1))
        self.size = self.upper - self.lower
        self.corners = self.lower + CORNERS * self.size

    def spell(self, axis: int, value: float) -> str:
        """A coordinate, to about four digits of the rock's size."""
        return f"{round(value, 3 - int(np.floor(np.log10(self.size[axis])))) + 0.0:.12g}"

    def spell_span(self, axis: int) -> str:
        return f"{self.spell(axis, self.lower[axis])} to {self.spell(axis, self.upper[axis])} m"

    def nearest_centre(self, point: Array) -> Array:
        """Of a cell. Planes through it meet rock, and show a polynomial where it is truest."""
        offsets = (self.centres - point) / self.size
        return self.centres[np.argmin(np.linalg.norm(offsets, axis=1))]

    def divisions(self, cells: Array) -> int:
        """The pieces along each line of these cells, for flat triangles to follow their shape."""
        nodes = self.nodes[cells]
        steps = (np.diff(nodes, axis=axis) for axis in [1, 2, 3])
        if all(np.all(np.abs(step - step[:, :1, :1, :1]) <= 1e-6 * self.size) for step in steps):
            return 1
        return int(np.clip(np.sqrt(PIECES / len(cells)), 1, 16))

    def cut(self, normal: Array, level: float) -> Triangles:
        """The plane of the points x with x . normal = level."""
        heights = self.points @ normal
        low, high = heights.min(axis=1), heights.max(axis=1)
        # Off any faces that lie in it, and towards the rock.
        level += 1e-7 * (high.max() - low.min()) * (1 if 2 * level < high.max() + low.min() else -1)
        bulge = (high - low) / 4 if self.snapshot.side > 2 else 0
        cells = np.flatnonzero((low - bulge < level) & (level < high + bulge))
        count = self.divisions(cells)
        grid = np.stack([self.snapshot.sample("points", np.linspace(0, 1, count + 1), axis, cells)
                         for axis in range(3)], axis=-1)
        above = grid @ normal > level
        sides = np.array([above[:, k:k + count, j:j + count, i:i + count] for i, j, k in CORNERS])
        cell, k, j, i = np.nonzero(sides.any(axis=0) & ~sides.all(axis=0))
        corners = np.stack([i, j, k], axis=-1)[:, None] + CORNERS
        points = grid[cell[:, None], corners[..., 2], corners[..., 1], corners[..., 0]]
        polygons = cross_sections(np.concatenate([points, corners / count], axis=-1),
                                  points @ normal - level, normal)
        triangles = fans(polygons)
        return Triangles(np.repeat(cells[cell], 4), triangles[..., 3:], triangles[..., :3])

    def outer_sides(self) -> tuple[Array, Array]:
        """The cells and sides, 2 * direction + end, whose centres belong to no other side."""
        ends = self.nodes[:, ::self.snapshot.side - 1, ::self.snapshot.side - 1,
                          ::self.snapshot.side - 1]
        centres = np.concatenate([ends.mean(axis=axes) for axes in [(1, 2), (1, 3), (2, 3)]], 1)
        # A pair that round-off sets apart does no harm, since the rock hides it.
        steps = ((centres - self.lower) / self.size * 2_000_003 + 0.3).astype(np.int64)
        _, first, counts = np.unique(steps @ [1, 1 << 21, 1 << 42], return_index=True,
                                     return_counts=True)
        return first[counts == 1] // 6, first[counts == 1] % 6

    def skin(self) -> Triangles:
        """The rock's outer surface, and that of its holes."""
        cells, sides = self.outer_sides()
        count = self.divisions(cells)
        starts = np.array(list(itertools.product(range(count), repeat=2)))
        square = fans((starts[:, None] + [[0, 0], [1, 0], [1, 1], [0, 1]]) / count)
        cube = np.array([np.insert(square, side // 2, side % 2, axis=-1) for side in range(6)])
        cells, places = np.repeat(cells, len(square)), cube[sides].reshape(-1, 3, 3)
        points = self.snapshot.evaluate("points", np.repeat(cells, 3), places.reshape(-1, 3))
        return Triangles(cells, places, points.reshape(-1, 3, 3))


def cross_sections(corners: Array, heights: Array, normal: Array) -> Array:
    """[hexahedron, 6, number]: the polygons in which the heights[hexahedron, corner] are 0.

    The numbers of the corners, which begin with x, y and z, are interpolated along the edges. A
    polygon of fewer than six corners repeats its last.
    """
    start, end = heights[:, EDGES[:, 0]], heights[:, EDGES[:, 1]]
    crosses = (start > 0) != (end > 0)
    share = (start / np.where(crosses, start - end, np.inf))[..., None]
    crossings = (1 - share) * corners[:, EDGES[:, 0]] + share * corners[:, EDGES[:, 1]]
    count = crosses.sum(axis=1, keepdims=True)
    flat = np.delete(crossings[..., :3], np.argmax(np.abs(normal)), axis=-1) @ [1, 1j]
    angles = np.angle(flat - (flat * crosses).sum(axis=1, keepdims=True) / count)
    order = np.argsort(np.where(crosses, angles, np.inf), axis=1)
    chosen = np.take_along_axis(order, np.minimum(np.arange(6), count - 1), axis=1)
    return np.take_along_axis(crossings, chosen[..., None], axis=1)
