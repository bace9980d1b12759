"""The saturation on a block of the rock, with the corner that faces the eye cut away."""
from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from .files import Array
from .raster import Raster
from .surfaces import Solid, Triangles
from .wells import OUTLINE, Well

OIL_TO_WATER = LinearSegmentedColormap.from_list(
    "oil to water", ["#e8ad52", "#f4e3b5", "#9fdad3", "#45add6", "#2470c0", "#1a3f94"])
LIGHT = np.array([-0.45, 0.72, 0.53])  # from the upper left of the eye
WIDTH = 8.0  # inches, at most
HEIGHT = 6.0
FLATTEST = 0.3  # height over width; flatter rock is stretched


class Block:
    def __init__(self, solid: Solid, azimuth: float, elevation: float,
                 corner: Array | None) -> None:
        """The eye lies at these angles, in degrees. The cut reaches from it to the corner."""
        self.solid = solid
        self.stretch = max(1, round(FLATTEST * solid.size[:2].max() / solid.size[2]))
        around, above = np.radians([azimuth, elevation])
        eye = np.array([np.cos(around) * np.cos(above), np.sin(around) * np.cos(above),
                        np.sin(above)])
        right = np.array([-np.sin(around), np.cos(around), 0])
        self.view = np.array([right, np.cross(eye, right), eye]) * [1, 1, self.stretch]
        self.outwards = np.where(eye < 0, -1, 1)
        self.near = np.where(eye < 0, solid.lower, solid.upper)
        self.far = solid.lower + solid.upper - self.near
        usual = self.near + [0.5, 0.5, 0.65] * (self.far - self.near)
        self.corner = solid.nearest_centre(usual) if corner is None else corner

    def is_cut_away(self, points: Array, margin: float) -> Array:
        return np.all((points - self.corner) * self.outwards > margin * self.solid.size, axis=1)

    def render(self, dpi: float) -> tuple[Triangles, Raster]:
        triangles = self.solid.skin()
        outer = len(triangles.cells)
        for axis in np.flatnonzero((self.solid.lower < self.corner)
                                   & (self.corner < self.solid.upper)):
            triangles += self.solid.cut(np.eye(3)[axis], self.corner[axis])

        def keep(points: Array, numbers: Array) -> Array:
            return np.where(numbers < outer, ~self.is_cut_away(points, -1e-6),
                            self.is_cut_away(points, -1e-6))

        spanned = self.solid.corners @ self.view[:2].T
        size = np.ptp(spanned, axis=0)
        frame = np.array([spanned.min(axis=0), spanned.max(axis=0)]) + np.outer([-0.01, 0.01], size)
        columns, rows = np.ceil(size * 1.5 * dpi * min([WIDTH, HEIGHT] / size)).astype(int)
        return triangles, Raster(triangles, self.view, frame, (rows, columns), keep)

    def shade(self, triangles: Triangles, raster: Raster) -> Array:
        """[row, column]: the brightness, from the light and from the edges of cells and faces."""
        sides = (triangles.points[:, 1:] - triangles.points[:, :1]) @ self.view.T
        normals = np.cross(sides[:, 0], sides[:, 1])[raster.triangles]
        normals /= np.copysign(np.linalg.norm(normals, axis=1), normals[:, 2])[:, None]
        light = raster.image(0.8 + 0.215 * np.clip(normals @ LIGHT, 0, 0.93), 1)
        cells, facing = raster.image(raster.cells, -1), raster.image(normals, 0)
        depth = np.where(raster.covered, raster.depth, 0)
        pixel = np.ptp(raster.frame[:, 0]) / raster.shape[1]
        seams, creases = np.zeros((2, *raster.shape), dtype=bool)
        for axis in range(2):
            seams |= cells != np.roll(cells, 1, axis)
            creases |= np.einsum("rca,rca->rc", facing, np.roll(facing, 1, axis)) < 0.8
            creases |= np.abs(depth - np.roll(depth, 1, axis)) > 12 * pixel
            creases |= raster.covered != np.roll(raster.covered, -1, axis)
        fineness = seams[raster.covered].mean() if raster.covered.any() else 0
        return light * (1 - max(0, 0.13 - 0.3 * fineness) * seams) * (1 - 0.45 * creases)

    def draw_well(self, axes: Axes, raster: Raster, well: Well) -> None:
        """With a stem that carries its name above the rock."""
        track = well.track(self.solid.lower, self.solid.upper)
        head = track[np.argmax(track[:, 2])]
        rise = 0.09 * self.solid.size[:2].max() / self.stretch
        stem = np.linspace(head, [*head[:2], self.solid.upper[2] + rise], 200)
        axes.plot(*self.view[:2] @ stem.T, color=well.colour, linewidth=0.6, alpha=0.6)
        axes.plot(*np.where(self.is_seen(raster, stem), self.view[:2] @ stem.T, np.nan),
                  color=well.colour, linewidth=1.4, path_effects=OUTLINE)
        well.draw_bore(axes, track @ self.view[:2].T, self.is_seen(raster, track))
        axes.annotate(well.name, self.view[:2] @ stem[-1], ha="center", va="bottom", color="white",
                      fontsize="small", fontweight="bold", annotation_clip=False,
                      bbox={"boxstyle": "round", "facecolor": well.colour, "edgecolor": "white"})

    def is_seen(self, raster: Raster, points: Array) -> Array:
        column, row = np.rint(raster.to_pixels(points)).astype(int).T
        in_front = np.pad(raster.depth, 1, constant_values=-np.inf)[
            np.clip(row + 1, 0, raster.shape[0] + 1), np.clip(column + 1, 0, raster.shape[1] + 1)]
        return points @ self.view[2] >= in_front - 0.01 * np.ptp(raster.frame[:, 0])

    def draw_rulers(self, axes: Axes) -> None:
        """Along the two lower edges that face the eye, and the upright one on the left."""
        foot = np.array([*self.near[:2], self.solid.lower[2]])
        ends = [np.where(np.arange(3) == axis, self.far, foot) for axis in range(2)]
        left = min(ends, key=lambda end: float(end @ self.view[0]))
        centre = self.view[:2] @ self.solid.corners.mean(axis=0)
        for axis, edge in enumerate([(foot, ends[0]), (foot, ends[1]),
                                     (left, [*left[:2], self.solid.upper[2]])]):
            start, end = np.array(edge) @ self.view[:2].T @ [1, 1j]
            if abs(end - start) < 1e-6 * self.solid.size.max():
                continue  # seen end on
            along = (end - start) / abs(end - start) * (1 if end.real >= start.real - 1e-9 else -1)
            outwards = 1j * along * np.sign(((start - centre @ [1, 1j]) / along).imag)
            text = f"{'xyz'[axis]}: {self.solid.spell_span(axis)}"
            if axis == 2 and self.stretch > 1:
                text += f"\nstretched {self.stretch} times"
            middle, offset = (start + end) / 2, (20 if "\n" in text else 13) * outwards
            axes.plot([start.real, end.real], [start.imag, end.imag], color="0.6", linewidth=0.6,
                      zorder=-1)
            axes.annotate(text, (middle.real, middle.imag), (offset.real, offset.imag),
                          textcoords="offset points", rotation=np.angle(along, deg=True),
                          ha="center", va="center", color="0.3", fontsize="small")

    def draw(self, wells: list[Well], title: str, dpi: float) -> Figure:
        triangles, raster = self.render(dpi)
        means = self.solid.snapshot.nodes("saturation").mean(axis=(1, 2, 3))
        low, high = np.floor(10 * means.min() + 0.05) / 10, np.ceil(10 * means.max() - 0.05) / 10
        colours = ScalarMappable(Normalize(low, high) if low < high else Normalize(0, 1),
                                 OIL_TO_WATER)
        image = raster.image(colours.to_rgba(raster.values(self.solid.snapshot, "saturation")), 1)
        image[..., :3] *= np.where(raster.covered, self.shade(triangles, raster), 1)[..., None]
        image[..., 3] = raster.covered

        figure = Figure(figsize=(WIDTH + 1.4, raster.shape[0] / (1.5 * dpi) + 0.8),
                        layout="constrained")
        axes = figure.subplots()
        axes.set_axis_off()
        raster.show(axes, image)
        axes.use_sticky_edges = False
        axes.margins(0.03)
        self.draw_rulers(axes)
        for well in wells:
            self.draw_well(axes, raster, well)
        bar = figure.colorbar(colours, ax=axes, label="Water saturation", shrink=0.55, pad=0.02)
        bar.outline.set_visible(False)
        axes.set_title(title, fontsize="medium", color="0.3")
        return figure
