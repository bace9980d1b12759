"""A well of the schedule, as a case has it."""
from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .connections import Connection, face_centres, skin
from .fluids import Tree
from .grid import Grid
from .schedule import Control, Well
from .units import Array, Units

RATES = {"ORAT": "oil_rate", "WRAT": "water_rate", "LRAT": "liquid_rate", "RESV": "rate"}
SAME_POINT = 1e-7  # m


@dataclass
class Segment:
    """Connections that follow each other and are alike."""
    points: list[Array]
    radius: float
    skin: float

    def extend(self, other: Segment) -> bool:
        if (self.radius, self.skin) != (other.radius, other.skin) \
                or np.linalg.norm(other.points[0] - self.points[-1]) > SAME_POINT:
            return False
        before, joint, after = *self.points[-2:], other.points[1]
        if np.linalg.norm(np.cross(joint - before, after - before)) \
                <= SAME_POINT * np.linalg.norm(after - before):
            self.points.pop()  # the bore runs straight on
        self.points.append(after)
        return True


def from_the_heel(grid: Grid, well: Well, connections: Iterable[Connection]) -> list[Connection]:
    """The first is nearest to the head, and each next to the last."""
    left = list(connections)

    def distance(one: Connection, j: int, i: int, depth: float) -> tuple[int, float]:
        return (one.cell[1] - j) ** 2 + (one.cell[2] - i) ** 2, abs(grid.depth[one.cell] - depth)

    ordered, place = [], (*well.head, float(grid.depth.min()))
    while left:
        ordered.append(min(left, key=lambda one: distance(one, *place)))
        left.remove(ordered[-1])
        place = (*ordered[-1].cell[1:], grid.depth[ordered[-1].cell])
    return ordered


def lay_segments(grid: Grid, connections: list[Connection]) -> list[Segment]:
    ends = [face_centres(grid, one.cell, one.axis) * [1, 1, -1] for one in connections]
    segments: list[Segment] = []
    for index, (one, points) in enumerate(zip(connections, ends)):
        heading = ends[min(index + 1, len(ends) - 1)].mean(0) - ends[max(index - 1, 0)].mean(0)
        if np.dot(points[1] - points[0], heading) < 0:
            points = points[::-1]
        segment = Segment(list(points), one.radius, skin(grid, one, len(connections)))
        if not (segments and segments[-1].extend(segment)):
            segments.append(segment)
    return segments


def describe_control(units: Units, control: Control) -> Tree:
    if not control.connections:
        return {"rate": 0}
    sign = 1 if control.kind == "injector" else -1
    rates = {key: units.rate.spell(sign * control.limits[name])
             for name, key in RATES.items() if name in control.limits}
    return {"kind": control.kind, **rates,
            "pressure_limit" if rates else "pressure": units.pressure.spell(control.limits["BHP"])}


def datum(grid: Grid, well: Well) -> str:
    """By default the centre of the first connection's cell, even if that never opens."""
    length = grid.deck.units.length
    if well.depth is not None:
        return length.spell(-well.depth)
    j, i = well.head
    first = min(well.connections,
                key=lambda cell: ((cell[1] - j) ** 2 + (cell[2] - i) ** 2, grid.depth[cell]))
    return length.spell(-grid.depth[first] / length.size)


def describe_well(grid: Grid, well: Well) -> Tree:
    """An index depends on what else is open, so each completion gets segments of its own."""
    units, segments = grid.deck.units, list[Segment]()
    numbers: dict[tuple[Connection, ...], list[int]] = {}
    completions = dict.fromkeys(control.connections for _, control in well.controls)
    # The highest comes first, since hdgflow takes that end for the heel.
    for completion in sorted(completions, key=lambda connections: min(
            (grid.depth[one.cell] for one in connections), default=0)):
        first = len(segments)
        segments += lay_segments(grid, from_the_heel(grid, well, completion))
        numbers[completion] = list(range(first, len(segments)))
    parts = [{"path": [list(point) for point in segment.points], "radius": segment.radius,
              **({"skin": segment.skin} if segment.skin else {})} for segment in segments]
    tree: Tree = {**(parts[0] if len(parts) == 1 else {"segments": parts}),
                  "datum": datum(grid, well)}
    was_open = list(range(len(segments)))
    for start, control in well.controls:
        entry = describe_control(units, control)
        now_open = numbers[control.connections]
        if now_open and now_open != was_open:
            entry["open"] = was_open = now_open
        if start == 0:
            tree |= entry
        else:
            tree.setdefault("schedule", []).append({"start": units.time.spell(start), **entry})
    return tree
