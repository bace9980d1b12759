"""A reservoir as an Eclipse deck in metric units.

With gravity the plane is a vertical section, and the deck's layers run down from the highest y.
Open sides become wells, as Flow 2022.10 has no pressure boundary.
"""
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.reservoir import (BAR, CENTIPOISE, DAY, MILLIDARCY, STANDARD_GRAVITY, Array, Reservoir,
                               Side, Well)

# Only differences of pressure matter, so the lowest given one is moved here, safely above zero.
BASE_PRESSURE = 100 * BAR
# For a side: the axis that it faces along, and its place on that axis as a fraction.
SIDES = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1)}

TOTALS = "WOPT\n/\nWWPT\n/\nWWIT\n/\n"  # for SUMMARY: what totals.py reads

Cell = tuple[int, int]  # row, column


@dataclass(frozen=True)
class Completion:
    """One well of the deck."""
    owner: str  # the name of the side or well that it stands for
    factors: dict[Cell, float]  # flux times viscosity over the pressure difference, m3
    height: float  # the y at which its pressure is given
    injects: bool
    rate: float | None  # not negative
    pressure: float | None


def side_completions(reservoir: Reservoir, name: str, side: Side) -> Iterator[Completion]:
    axis, place = SIDES[name]
    ny, nx = reservoir.permeability.shape
    cells = ([(j, place * (nx - 1)) for j in range(ny)] if axis == 0 else
             [(place * (ny - 1), i) for i in range(nx)])
    active = reservoir.pore_volumes > 0
    cells = [cell for cell in cells if active[cell]]
    area = reservoir.spacing[1 - axis] * reservoir.thickness
    half_cell = reservoir.spacing[axis] / 2
    rate = None if side.inflow is None else side.inflow * area
    # One well would share a rate out by permeability, and add the weight of its own column.
    separate = rate is not None or (reservoir.gravity > 0 and axis == 0)
    for group in [[cell] for cell in cells] if separate else [cells]:
        factors = {cell: reservoir.permeability[cell] * area / half_cell for cell in group}
        height = (group[0][0] + 0.5) * reservoir.spacing[1] if axis == 0 else (
            place * reservoir.size[1])
        yield Completion(name, factors, height, side.injects or rate is not None, rate,
                         side.pressure)


def touching(position: float) -> list[int]:
    """The one or two cells of an endless row at a position that is measured in cells."""
    nearest = round(position)
    return [nearest - 1, nearest] if abs(position - nearest) < 1e-6 else [math.floor(position)]


def equivalent_radius(spacing: tuple[float, float], on_x_face: bool, on_y_face: bool) -> float:
    """Peaceman's radius, extended to a well that two or four cells share equally.

    Their mean pressure follows from the five-point stencil's Green's function at the neighbours.
    """
    aspect = spacing[1] / spacing[0]
    drops = [0.0]
    if on_x_face:
        drops.append(math.atan(aspect) / aspect)
    if on_y_face:
        drops.append(math.atan(1 / aspect) * aspect)
    if on_x_face and on_y_face:
        drops.append(1)
    return math.hypot(*spacing) / 4 * math.exp(2 * sum(drops) / len(drops) - np.euler_gamma)


def well_completion(reservoir: Reservoir, name: str, well: Well) -> Completion:
    columns, rows = (touching(x / h) for x, h in zip(well.at, reservoir.spacing))
    radius = equivalent_radius(reservoir.spacing, len(columns) == 2, len(rows) == 2)
    resistance = math.log(radius / well.radius) + well.skin
    if resistance <= 0:
        raise ValueError(f"well {name} is too wide for cells of {reservoir.spacing} m")
    share = 2 * math.pi / (len(rows) * len(columns)) * reservoir.thickness / resistance
    ny, nx = reservoir.permeability.shape
    factors = {(j, i): share * reservoir.permeability[j, i]
               for j, i in itertools.product(rows, columns)
               if 0 <= j < ny and 0 <= i < nx and reservoir.pore_volumes[j, i] > 0}
    if not factors:
        raise ValueError(f"well {name} at {well.at} touches no active cell")
    if well.rate is None:
        return Completion(name, factors, well.at[1], well.injects, None, well.pressure)
    return Completion(name, factors, well.at[1], well.rate > 0, abs(well.rate), well.pressure)


def keyword(name: str, *records: Iterable[object]) -> str:
    """Items go on lines of their own, since Flow reads only 132 columns."""
    def spell(item: object) -> str:
        return f"{item:.12g}" if isinstance(item, float) else str(item)

    return "\n".join([name, *("\n".join([*map(spell, record), "/"]) for record in records)])


def write_deck(folder: Path, keywords: Iterable[str]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "CASE.DATA").write_text("\n".join([*keywords, "END\n"]))
    return folder / "CASE.DATA"


def saturation_table(curves: Array) -> Array:
    """The rows of SWOF, which must reach a saturation of 1."""
    table = curves / [1, 1, 1, BAR]
    return np.vstack([table, [1, *table[-1, 1:]]]) if table[-1, 0] < 1 else table


class Deck:
    def __init__(self, reservoir: Reservoir):
        self.reservoir = reservoir
        self.vertical = reservoir.gravity > 0
        self.tables = [saturation_table(curves)
                       for curves in (reservoir.curves, *reservoir.other_curves)]
        completions = [well_completion(reservoir, *item) for item in reservoir.wells.items()]
        for name, side in reservoir.sides.items():
            completions += side_completions(reservoir, name, side)
        self.wells = {f"W{number}": well for number, well in enumerate(completions)}
        given = [well.pressure for well in completions if well.pressure is not None]
        self.shift = BASE_PRESSURE - min(given, default=0)

    def reorder(self, values: Array) -> Array:
        """Takes rows from our order to the deck's, or back."""
        return values[::-1] if self.vertical else values

    def write(self, folder: Path, reports: int = 1, maps: bool = True) -> Path:
        """With `maps`, the cells' values are written at the end."""
        sections = [self.runspec(), self.grid(), self.props(), self.regions(), self.solution(),
                    self.summary(), self.schedule(reports, maps)]
        return write_deck(folder, itertools.chain(*sections))

    def cell_values(self, name: str, values: Array | float) -> str:
        return keyword(name, self.reorder(self.reservoir.on_cells(values)).ravel().tolist())

    def runspec(self) -> list[str]:
        ny, nx = self.reservoir.permeability.shape
        connections = max((len(well.factors) for well in self.wells.values()), default=1)
        return ["RUNSPEC", "METRIC", "OIL", "WATER", "UNIFOUT", "" if self.vertical else "NOGRAV",
                keyword("DIMENS", (nx, 1, ny) if self.vertical else (nx, ny, 1)),
                keyword("TABDIMS", (len(self.tables), 1, max(map(len, self.tables)))),
                keyword("WELLDIMS", (len(self.wells), connections, 1, len(self.wells))),
                keyword("START", (1, "JAN", 2000))]

    def grid(self) -> list[str]:
        reservoir = self.reservoir
        ny, nx = reservoir.permeability.shape
        dx, dy = reservoir.spacing
        rows, across = [dy] * ny, [reservoir.thickness]
        second, third = (across, rows) if self.vertical else (rows, across)
        return ["GRID", keyword("DXV", [dx] * nx), keyword("DYV", second), keyword("DZV", third),
                keyword("DEPTHZ", [f"{(nx + 1) * (len(second) + 1)}*0"]), keyword("MINPV", [1e-30]),
                self.cell_values("ACTNUM", (reservoir.pore_volumes > 0).astype(int)),
                self.cell_values("PORO", reservoir.porosity),
                self.cell_values("PERMX", reservoir.permeability / MILLIDARCY),
                keyword("COPY", ("PERMX", "PERMY"), ("PERMX", "PERMZ"), ())]

    def props(self) -> list[str]:
        reservoir = self.reservoir
        # Flow's gravity is fixed, so the densities carry the ratio.
        weight = reservoir.gravity / STANDARD_GRAVITY or 1
        reference = float(self.first_pressure().min())  # volumes are measured at this pressure
        fluid = (reference / BAR, 1, reservoir.compressibility * BAR)
        return ["PROPS", keyword("SWOF", *(table.ravel().tolist() for table in self.tables)),
                keyword("PVTW", (*fluid, reservoir.water_viscosity / CENTIPOISE, 0)),
                keyword("PVCDO", (*fluid, reservoir.oil_viscosity / CENTIPOISE, 0)),
                keyword("ROCK", (BASE_PRESSURE / BAR, 0)),
                keyword("DENSITY", (weight * reservoir.oil_density,
                                    weight * reservoir.water_density, 1))]

    def regions(self) -> list[str]:
        if len(self.tables) == 1:
            return []
        return ["REGIONS", self.cell_values("SATNUM", self.reservoir.rock_type + 1)]

    def first_pressure(self) -> Array:
        """The given pressures weighted by nearness, which is linear between opposite sides."""
        reservoir = self.reservoir
        ny, nx = reservoir.permeability.shape
        dx, dy = reservoir.spacing
        x, y = centres = np.meshgrid((np.arange(nx) + 0.5) * dx, (np.arange(ny) + 0.5) * dy)
        given = [(well.pressure, np.hypot(x - well.at[0], y - well.at[1]) + dx)
                 for well in reservoir.wells.values() if well.rate is None]
        for name, side in reservoir.sides.items():
            axis, place = SIDES[name]
            if side.inflow is None:
                given.append((side.pressure, abs(centres[axis] - place * reservoir.size[axis])))
        mean = 0 * x
        if given:
            mean = np.average([np.full_like(x, pressure) for pressure, _ in given], axis=0,
                              weights=[1 / distance for _, distance in given])
        # Newton stalls if neighbours are equal: Flow drops their face from its Jacobian.
        tilt = 100 * (x / reservoir.size[0] + math.sqrt(2) * y / reservoir.size[1])
        # Without the oil's weight, a high producer starts by flowing backwards, and Flow shuts it.
        weight = reservoir.oil_density * reservoir.gravity * (reservoir.size[1] - y)
        return mean + tilt + weight + self.shift

    def solution(self) -> list[str]:
        return ["SOLUTION", self.cell_values("PRESSURE", self.first_pressure() / BAR),
                self.cell_values("SWAT", self.reservoir.initial_saturation)]

    def summary(self) -> list[str]:
        return ["SUMMARY", *(keyword(name, ()) for name in ("WWIT", "WWPT", "WOPT", "WWPR", "WOPR",
                                                            "WBHP"))]

    def index(self, cell: Cell) -> tuple[int, int, int]:
        row, column = cell
        ny = len(self.reservoir.permeability)
        return (column + 1, 1, ny - row) if self.vertical else (column + 1, row + 1, 1)

    def control(self, name: str, well: Completion) -> str:
        rate = "1*" if well.rate is None else well.rate * DAY
        no_limit = 1e5 if well.injects else 1e-3
        pressure = no_limit if well.pressure is None else (well.pressure + self.shift) / BAR
        if well.injects:
            mode = "BHP" if well.rate is None else "RATE"
            return keyword("WCONINJE", (name, "WATER", "OPEN", mode, rate, "1*", pressure), ())
        mode = "BHP" if well.rate is None else "LRAT"
        return keyword("WCONPROD", (name, "OPEN", mode, "3*", rate, "1*", pressure), ())

    def well(self, name: str, well: Completion) -> list[str]:
        reservoir = self.reservoir
        depth = reservoir.size[1] - well.height if self.vertical else reservoir.thickness / 2
        head = self.index(next(iter(well.factors)))[:2]
        connections = [(name, *self.index(cell), self.index(cell)[2], "OPEN", "1*",
                        factor * DAY * BAR / CENTIPOISE, 0.001)
                       for cell, factor in well.factors.items()]
        phase = "WATER" if well.injects else "OIL"
        return [keyword("WELSPECS", (name, "ALL", *head, depth, phase), ()),
                keyword("COMPORD", (name, "INPUT"), ()), keyword("COMPDAT", *connections, ()),
                self.control(name, well)]

    def schedule(self, reports: int, maps: bool) -> list[str]:
        wells = itertools.chain(*(self.well(*item) for item in self.wells.items()))
        days = self.reservoir.end / reports / DAY
        early = [keyword("TSTEP", [days] * (reports - 1))] if reports > 1 else []
        return ["SCHEDULE", *wells, *early, keyword("RPTRST", ["BASIC=2"]) if maps else "",
                keyword("TSTEP", [days])]
