"""Wells, as they are drawn over the rock."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from .files import Array, Snapshot, Table

INJECTOR, PRODUCER, IDLE = "#0b57d0", "#c5221f", "#444444"
TRACK_POINTS = 400  # on each straight stretch
OUTLINE = [withStroke(linewidth=2.5, foreground="white")]


@dataclass
class Well:
    name: str
    path: Array  # [point, axis]
    colour: str

    def track(self, lower: Array, upper: Array) -> Array:
        """[point, axis]: close points along the part of the path that lies within a box."""
        stretches = [np.empty((0, 3))]
        margin = 1e-9 * (upper - lower)
        for start, end in zip(self.path, self.path[1:]):
            with np.errstate(divide="ignore"):
                limits = (np.array([lower - margin, upper + margin]) - start) / (end - start)
            first, last = max(0, limits.min(axis=0).max()), min(1, limits.max(axis=0).min())
            if first <= last:
                stretches.append(start + np.outer(np.linspace(first, last, TRACK_POINTS),
                                                  end - start))
        return np.concatenate(stretches)

    def draw_bore(self, axes: Axes, points: Array, seen: Array) -> None:
        """A bold line through the points[point, 2] that are seen, and a faint one through all."""
        axes.plot(*points.T, color="white", linewidth=2.2, alpha=0.5, clip_on=False)
        axes.plot(*points.T, color=self.colour, linewidth=1.1, dashes=(3, 2), clip_on=False)
        axes.plot(*np.where(seen, points.T, np.nan), color=self.colour, linewidth=2.6,
                  clip_on=False, path_effects=[withStroke(linewidth=4.4, foreground="white")])

    def draw(self, axes: Axes, points: Array, seen: Array) -> None:
        """The bore and the name, on a map or a section. A hollow head means that none is seen."""
        axes.autoscale(False)
        self.draw_bore(axes, points, seen)
        shown = points[seen] if seen.any() else points
        head = shown[np.argmax(shown[:, 1])]
        face, edge = (self.colour, "white") if seen.any() else ("white", self.colour)
        axes.plot(*head, "o", markerfacecolor=face, markeredgecolor=edge, clip_on=False)
        right, above = head > [np.mean(axes.get_xlim()), np.mean(axes.get_ylim())]
        axes.annotate(self.name, head, (-5 if right else 5, -4 if above else 4),
                      textcoords="offset points", ha="right" if right else "left",
                      va="top" if above else "bottom", fontsize="small", path_effects=OUTLINE,
                      annotation_clip=False, in_layout=False)


def read_wells(snapshot: Snapshot, history: Table) -> list[Well]:
    wells = []
    keys = [key for key in history if key.startswith("wells.") and key.endswith(".fluid_in")]
    for key, path in zip(keys, snapshot.well_paths()):
        injected = history[key][-1:].sum()
        wells.append(Well(key.removeprefix("wells.").removesuffix(".fluid_in"), path,
                          INJECTOR if injected > 0 else PRODUCER if injected < 0 else IDLE))
    return wells
