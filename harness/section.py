"""Random vertical sections with thin cells, gravity and two rock types, for both programs."""
import itertools
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from harness.case_file import write_case_file, write_permeability
from harness.reservoir import (BAR, CENTIPOISE, DAY, MILLIDARCY, STANDARD_GRAVITY, Array, Reservoir,
                               Well, brooks_corey)

ROWS, COLUMNS = 16, 24
CELL_HEIGHT = 1.25
STREAK = 5  # cells along a row over which the rock is correlated
LENS_ROWS, LENS_COLUMNS = 3, 7
LENS_CONTRAST = 50
PORE_VOLUMES = 0.5
REPORTS = 100  # the times that Flow's steps land on
RESIDUALS = {"water_residual": 0.15, "oil_residual": 0.1}
# Per Pa, for Flow. With stiffer fluids, its linear solvers struggle on the thinnest cells.
COMPRESSIBILITY = 1e-11
# A limit far enough below the outlet's pressure that no part of a spread producer meets it.
DEEPEST_DRAWDOWN = 1e4 * BAR


@dataclass(frozen=True)
class RockType:
    pore_index: float
    entry_pressure: float

    def table(self) -> Array:
        return brooks_corey(**asdict(self), **RESIDUALS)

    def entry(self) -> dict[str, object]:
        return {"brooks_corey": {"lambda": self.pore_index, "entry_pressure": self.entry_pressure,
                                 **RESIDUALS}}


@dataclass(frozen=True)
class Section:
    """Water goes in at the lowest cell on the left, and out at the highest on the right."""
    reservoir: Reservoir
    sand: RockType
    lens: RockType
    corners: list[tuple[int, int]]  # the first column and row of each lens

    @property
    def aspect(self) -> float:
        width, height = self.reservoir.spacing
        return width / height

    def write_case(self, folder: Path) -> Path:
        """hdgflow's case file, which lacks only the degree."""
        reservoir = self.reservoir
        dx, dy = reservoir.spacing
        boxes = [[i * dx, j * dy, (i + LENS_COLUMNS) * dx, (j + LENS_ROWS) * dy]
                 for i, j in self.corners]
        fluids = ("water_viscosity", "oil_viscosity", "water_density", "oil_density")
        injector, producer = reservoir.wells.values()
        permeability = write_permeability(folder / "rock.txt", reservoir.permeability)
        return write_case_file(folder, {
            "mesh": {"cells": [COLUMNS, ROWS], "size": reservoir.size,
                     "thickness": reservoir.thickness},
            "gravity": [0, -reservoir.gravity],
            "rock": {"permeability": permeability, "porosity": reservoir.porosity,
                     "regions": [{"box": box, **self.lens.entry()} for box in boxes]},
            "fluid": {**{name: getattr(reservoir, name) for name in fluids}, **self.sand.entry()},
            "initial": {"saturation": reservoir.initial_saturation},
            "wells": {
                "injector": {"at": injector.at, "radius": injector.radius, "rate": injector.rate},
                "producer": {"at": producer.at, "radius": producer.radius,
                             "pressure": producer.pressure}},
            "time": {"end": reservoir.end},
        })

    def with_spread_wells(self, split: int) -> Reservoir:
        """Cells split into equal parts, and each well into one for every part of its cell.

        All have the same rate. The middle producer holds the pressure, and so takes what the others
        leave, which is its share as the fluids hardly compress.
        """
        fine = self.reservoir.refined(split)
        dx, dy = fine.spacing
        injector, producer = fine.wells.values()
        share = (injector.rate or 0) / split**2
        drain = replace(producer, rate=-share, pressure=(producer.pressure or 0) - DEEPEST_DRAWDOWN)
        offsets = [place - (split - 1) / 2 for place in range(split)]
        wells = {}
        for number, (i, j) in enumerate(itertools.product(offsets, offsets)):
            parts = {"injector": replace(injector, rate=share),
                     "producer": producer if number == split**2 // 2 else drain}
            for name, well in parts.items():
                at = (well.at[0] + i * dx, well.at[1] + j * dy)
                wells[f"{name}{number}"] = replace(well, at=at)
        return replace(fine, wells=wells)


def draw_section(seed: int) -> Section:
    """The order of the draws is part of what a seed means."""
    random = np.random.default_rng(seed)

    def one_of(*values: float) -> float:
        return float(random.choice(values))

    width = one_of(2, 20, 100) * CELL_HEIGHT
    white = random.standard_normal((ROWS, COLUMNS + STREAK - 1))
    streaks = np.lib.stride_tricks.sliding_window_view(white, STREAK, axis=1).sum(axis=2)
    median, deviation = one_of(50, 300, 1500) * MILLIDARCY, one_of(0.5, 2)
    permeability = median * np.exp(deviation * streaks / math.sqrt(STREAK))

    rock_type = np.zeros((ROWS, COLUMNS))
    corners = []
    for _ in range(random.integers(4)):
        column, row = int(random.integers(2, 14)), int(random.integers(2, 11))
        corners.append((column, row))
        cells = np.s_[row:row + LENS_ROWS, column:column + LENS_COLUMNS]
        rock_type[cells] = 1
        permeability[cells] /= LENS_CONTRAST  # again, where lenses overlap
    sand = RockType(one_of(1.5, 3), 2e3)
    lens = RockType(one_of(0.8, 2), one_of(8e3, 3e4))

    length, height = COLUMNS * width, ROWS * CELL_HEIGHT
    rock = Reservoir(
        (length, height), permeability, porosity=0.2, curves=sand.table(),
        other_curves=(lens.table(),), rock_type=rock_type, water_viscosity=CENTIPOISE,
        oil_viscosity=one_of(1, 10, 100) * CENTIPOISE, initial_saturation=one_of(0.15, 0.25),
        end=one_of(2, 10) * length * DAY, thickness=10, gravity=STANDARD_GRAVITY,
        water_density=1020, oil_density=820, compressibility=COMPRESSIBILITY)
    rate = PORE_VOLUMES * float(rock.pore_volumes.sum()) / rock.end
    wells = {"injector": Well((width / 2, CELL_HEIGHT / 2), 0.05, rate=rate),
             "producer": Well((length - width / 2, height - CELL_HEIGHT / 2), 0.05,
                              pressure=100 * BAR)}
    return Section(replace(rock, wells=wells), sand, lens, corners)
