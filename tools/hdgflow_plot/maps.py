"""The fields of a run in one or two dimensions."""
from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .files import Array, Snapshot
from .units import FIELDS, Scale
from .wells import Well

PATCHES = 250_000  # in a map: cells are subdivided until there are about this many


class Patches:
    """A snapshot's cells, cut fine enough to show the polynomials inside them."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.count = min(64, max(1, math.isqrt(PATCHES // snapshot.cells)))
        self.edges = np.linspace(0, 1, self.count + 1)
        self.x, self.y = (snapshot.sample("points", self.edges, axis) for axis in range(2))
        self.is_strip = bool(np.allclose(self.y[:, 0], self.y.min(), 0, 1e-9 * np.ptp(self.y))
                             and np.allclose(self.y[:, -1], self.y.max(), 0, 1e-9 * np.ptp(self.y))
                             and snapshot.cells > 1)
        self.aspect = float(np.ptp(self.y) / np.ptp(self.x))

    def field(self, name: str) -> Array:
        return self.snapshot.sample(name, (self.edges[1:] + self.edges[:-1]) / 2)

    def constant(self, name: str) -> Array:
        return np.broadcast_to(self.snapshot.array(name)[:, None, None],
                               (self.snapshot.cells, self.count, self.count))

    def draw_map(self, axes: Axes, values: Array, **style: Any) -> None:
        # One tall grid of all cells draws far faster than polygons. The rows between are hidden.
        rows = np.pad(values, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        x, y = (along.reshape(-1, self.count + 1) for along in (self.x, self.y))
        axes.pcolormesh(x, y, rows.reshape(-1, self.count)[:-1], rasterized=True, **style)
        axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        axes.set_aspect("equal" if 0.2 < self.aspect < 5 else "auto")

    def draw_curve(self, axes: Axes, values: Array) -> None:
        x = (self.x[:, 0, 1:] + self.x[:, 0, :-1]).ravel() / 2
        order = np.argsort(x)
        axes.plot(x[order], values[:, 0].ravel()[order])
        axes.set_xlabel("x (m)")


def draw_maps(panels: list[Axes], patches: Patches, wells: list[Well]) -> None:
    for axes, field in zip(panels, FIELDS):
        values = patches.constant(field) if field == "permeability" else patches.field(field)
        scale = Scale(field, values)
        if patches.is_strip:
            patches.draw_curve(axes, values / scale.unit)
            axes.set(ylabel=scale.label, yscale="log" if scale.logarithmic else "linear")
        else:
            patches.draw_map(axes, values / scale.unit, **scale.style)
            scale.draw_beside(axes)
            for well in wells:
                well.draw(axes, well.path[:, :2], np.array([True]))
