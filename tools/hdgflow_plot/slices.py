"""Level slices and vertical sections of a run in three dimensions."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from .files import Array
from .raster import Raster
from .surfaces import Solid
from .units import FIELDS, Scale
from .wells import Well

PANEL_WIDTH = 3.9  # inches, roughly


class BadChoice(Exception):
    """An option asks for what the run does not have."""


@dataclass
class Plane:
    title: str
    view: Array  # its rows are the directions to the right, upwards, and across the plane
    point: Array
    start: float = 0  # of the distances to the right

    @property
    def is_level(self) -> bool:
        return bool(self.view[2, 2])

    def label(self, row: int) -> str:
        axis = np.argmax(np.abs(self.view[row]))
        plain = self.view[row, axis] == 1 and (row == 1 or self.start == 0)
        return f"{'xyz'[axis]} (m)" if plain else "Distance (m)"


def plane_across(solid: Solid, axis: int, level: float) -> Plane:
    name, low, high = "xyz"[axis], solid.lower[axis], solid.upper[axis]
    if not low - 1e-9 * (high - low) <= level <= high + 1e-9 * (high - low):
        raise BadChoice(f"{name} = {level:.12g} lies outside the rock, which reaches from "
                        f"{solid.spell_span(axis)}")
    view = np.eye(3)[[other for other in range(3) if other != axis] + [axis]]
    return Plane(f"{name} = {solid.spell(axis, level)} m", view, level * view[2])


def layer(solid: Solid, number: int) -> Plane:
    """Through the middle of a layer of cells, counted from 1 at the top."""
    heights = solid.points[..., 2]
    spans = np.stack([heights.max(axis=1), heights.min(axis=1)], axis=1)
    steps, cells = np.unique(np.rint((solid.upper[2] - spans) / solid.size[2] * 1_000_003), axis=0,
                             return_index=True)
    if np.any(steps[1:, 0] < steps[:-1, 1]):
        raise BadChoice("the cells do not lie in level layers; choose a height with --z")
    if not 1 <= number <= len(cells):
        raise BadChoice(f"there is no layer {number}; choose from 1 to {len(cells)}")
    plane = plane_across(solid, 2, spans[cells[number - 1]].mean())
    plane.title = f"Layer {number}, {plane.title}"
    return plane


def locate(word: str, solid: Solid, wells: list[Well]) -> Array:
    """The middle of the well of this name, or the point X,Y; at the height 0."""
    for well in wells:
        if well.name == word:
            return well.track(solid.lower, solid.upper).mean(axis=0) * [1, 1, 0]
    try:
        x, y = np.asarray_chkfinite(word.split(","), dtype=float)
    except ValueError:
        names = ", ".join(well.name for well in wells) or "none"
        raise BadChoice(f"'{word}' is neither a point X,Y nor a well; the wells are: {names}")
    return np.array([x, y, 0])


def section(solid: Solid, wells: list[Well], first: str, second: str) -> Plane:
    start, end = locate(first, solid, wells), locate(second, solid, wells)
    length = np.linalg.norm(end - start)
    if length <= 1e-9 * solid.size.max():
        raise BadChoice(f"a section needs two places, and '{first}' and '{second}' are the same")
    right, up = (end - start) / length, np.array([0, 0, 1])
    return Plane(f"From {first} to {second}", np.array([right, up, np.cross(right, up)]), start,
                 start @ right)


def default_planes(solid: Solid, wells: list[Well]) -> list[Plane]:
    """Through the middle. A section from the first well to the farthest replaces the like one."""
    middle = solid.nearest_centre((solid.lower + solid.upper) / 2)
    planes = [plane_across(solid, axis, middle[axis]) for axis in [2, 1, 0]]
    gaps = [locate(well.name, solid, wells) - locate(wells[0].name, solid, wells) for well in wells]
    lengths = [np.linalg.norm(gap) for gap in gaps]
    if max(lengths, default=0) > 0.01 * solid.size.max():
        far = int(np.argmax(lengths))
        planes[1 + np.argmax(np.abs(gaps[far]))] = section(solid, wells, wells[0].name,
                                                           wells[far].name)
    return planes


class Slice:
    """A plane's FIELDS, as pixels."""

    def __init__(self, solid: Solid, plane: Plane, dpi: float) -> None:
        self.solid, self.plane = solid, plane
        triangles = solid.cut(plane.view[2], plane.point @ plane.view[2])
        if len(triangles.cells) == 0:
            raise BadChoice(f"the plane '{plane.title}' meets no rock")
        spanned = solid.corners if plane.is_level else triangles.points.reshape(-1, 3)
        spanned = spanned @ plane.view[:2].T
        frame = np.array([spanned.min(axis=0), spanned.max(axis=0)])
        width, height = frame[1] - frame[0]
        self.true_shape = plane.is_level and 0.2 < height / width < 5
        self.height = PANEL_WIDTH * float(np.clip(height / width, 0.4, 1.3))
        shape = (round(1.5 * dpi * self.height), round(1.5 * dpi * PANEL_WIDTH))
        self.raster = Raster(triangles, plane.view, frame, shape)
        self.values = {field: self.raster.values(solid.snapshot, field) for field in FIELDS}
        self.raster.frame = frame - [plane.start, 0]
        self.reach = np.median(np.ptp(solid.points[triangles.cells] @ plane.view[2], axis=1))

    def draw(self, axes: Axes, field: str, scale: Scale, wells: list[Well]) -> None:
        self.raster.show(axes, self.raster.image(self.values[field] / scale.unit), **scale.style,
                         aspect="equal" if self.true_shape else "auto", interpolation="nearest")
        axes.set(xlabel=self.plane.label(0), ylabel=self.plane.label(1))
        axes.set_title(self.plane.title, fontsize="medium")
        scale.draw_beside(axes)
        for well in wells:
            self.draw_well(axes, well)

    def draw_well(self, axes: Axes, well: Well) -> None:
        """Bold within about a cell of the plane. A section leaves out the wells that miss it."""
        track = well.track(self.solid.lower, self.solid.upper) @ self.plane.view.T
        distance = track[:, 2] - self.plane.point @ self.plane.view[2]
        seen = np.abs(distance) <= 0.51 * self.reach
        seen[1:] |= distance[1:] * distance[:-1] < 0
        if seen.any() or self.plane.is_level:
            well.draw(axes, track[:, :2] - [self.plane.start, 0], seen)


def draw_slices(rows: list[list[Axes]], slices: list[Slice], wells: list[Well]) -> None:
    for column, field in enumerate(FIELDS):
        scale = Scale(field, np.concatenate([one.values[field] for one in slices]))
        for panels, one in zip(rows, slices):
            one.draw(panels[column], field, scale, wells)
