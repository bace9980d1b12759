"""Draws triangles with a depth buffer, which Matplotlib lacks.

Each pixel learns its cell and its place in that, so the fields are the cells' own polynomials.
"""
from __future__ import annotations

from typing import Any, Callable

import numpy as np
from matplotlib.axes import Axes

from .files import Array, Snapshot
from .surfaces import Triangles

# Which of the points[pixel, axis] of the triangles[pixel] are there to be seen.
Filter = Callable[[Array, Array], Array]

SLACK = 1e-6  # of a triangle's size, so that no pixel falls between two
PIXELS_AT_ONCE = 1 << 20


def expand(first: Array, last: Array) -> tuple[Array, Array]:
    """All whole numbers from first[i] to last[i], each with its i."""
    first = np.ceil(first).astype(int)
    counts = np.maximum(np.floor(last).astype(int) + 1 - first, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (first + counts - np.cumsum(counts))[owners]


def scan(corners: Array, width: int, height: int) -> tuple[Array, Array, Array]:
    """Each pixel in each triangle of corners[triangle, corner, 2]: the triangle, the pixel's
    number, and the weights of the corners there. Pixels lie at whole coordinates."""
    x, y = np.moveaxis(corners - corners[:, :1], -1, 0)
    area = x[:, 1] * y[:, 2] - x[:, 2] * y[:, 1]
    solid = np.abs(area) > 1e-9
    by_x, by_y = ((np.roll(along, -turn, 1) - np.roll(along, turn, 1))
                  / np.where(solid, area, 1)[:, None] for along, turn in [(y, 1), (x, -1)])
    top = np.where(solid, np.minimum(corners[..., 1].max(axis=1) + SLACK, height - 1), -1)
    triangle, row = expand(np.maximum(corners[..., 1].min(axis=1) - SLACK, 0), top)
    start, slope = corners[triangle, 0], by_x[triangle]
    at_left = [1, 0, 0] + by_y[triangle] * (row[:, None] - start[:, 1:]) - slope * start[:, :1]
    zero = (-SLACK - at_left) / np.where(slope == 0, 1, slope)
    line, column = expand(np.where(slope > 0, zero, 0).max(axis=1).clip(0, width),
                          np.where(slope < 0, zero, width).min(axis=1).clip(-1, width - 1))
    return triangle[line], row[line] * width + column, at_left[line] + slope[line] * column[:, None]


class Raster:
    """What is seen of the triangles, with `view` taking a point to [right, up, towards the eye]."""

    def __init__(self, triangles: Triangles, view: Array, frame: Array, shape: tuple[int, int],
                 keep: Filter | None = None) -> None:
        """The frame is [[left, bottom], [right, top]], and the shape (rows, columns)."""
        self.view, self.frame, self.shape = view, frame, shape
        depth = np.full(shape[0] * shape[1], -np.inf)
        nearest, weights = np.full(depth.size, -1), np.zeros((depth.size, 3))
        corners, depths = self.to_pixels(triangles.points), triangles.points @ view[2]
        effort = np.cumsum(np.prod(np.ptp(corners, axis=1) + 1, axis=1)) // PIXELS_AT_ONCE
        for some in np.split(np.arange(len(corners)), np.flatnonzero(np.diff(effort)) + 1):
            found, pixel, weight = scan(corners[some], shape[1], shape[0])
            found = some[found]
            near = np.einsum("pc,pc->p", weight, depths[found])
            order = np.flatnonzero(near > depth[pixel])
            if keep:
                points = np.einsum("pc,pca->pa", weight[order], triangles.points[found[order]])
                order = order[keep(points, found[order])]
            order = order[np.argsort(-near[order], kind="stable")]
            pixel, first = np.unique(pixel[order], return_index=True)
            order = order[first]
            depth[pixel], nearest[pixel], weights[pixel] = near[order], found[order], weight[order]
        self.depth = depth.reshape(shape)
        self.covered = (nearest >= 0).reshape(shape)
        # These are by covered pixel.
        self.triangles = nearest[nearest >= 0]
        self.cells = triangles.cells[self.triangles]
        self.places = np.einsum("pc,pcd->pd", weights[nearest >= 0],
                                triangles.places[self.triangles])

    def to_pixels(self, points: Array) -> Array:
        shares = (points @ self.view[:2].T - self.frame[0]) / (self.frame[1] - self.frame[0])
        return shares * self.shape[::-1] - 0.5

    def values(self, snapshot: Snapshot, field: str) -> Array:
        """By covered pixel."""
        if field == "permeability":
            return snapshot.array(field)[self.cells].astype(float)
        return snapshot.evaluate(field, self.cells, self.places)[:, 0]

    def image(self, values: Array, background: float = np.nan) -> Array:
        """[row, column, ...], from values by covered pixel."""
        image = np.full(self.shape + values.shape[1:], background, float)
        image[self.covered] = values
        return image

    def show(self, axes: Axes, image: Array, **style: Any) -> None:
        axes.imshow(image, origin="lower", extent=tuple(self.frame.T.ravel()), **style)
