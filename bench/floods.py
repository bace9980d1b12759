"""The floods that are timed, each defined once for both hdgflow and its peer."""
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.case_file import write_case_file, write_permeability
from harness.reservoir import (BAR, DAY, FOOT, STANDARD_GRAVITY, Array, Reservoir, Side,
                               brooks_corey)

PORE_INDEX = 2


@dataclass(frozen=True)
class Flood:
    """Pure water enters rock of even porosity with Brooks-Corey curves."""
    reservoir: Reservoir
    entry_pressure: float

    def shortened(self, factor: float) -> "Flood":
        return replace(self, reservoir=replace(self.reservoir, end=self.reservoir.end * factor))

    def case(self, folder: Path) -> dict[str, Any]:
        """hdgflow's case, which lacks only the degree and the steps. Its data go in the folder."""
        reservoir = self.reservoir
        permeability = write_permeability(folder / "rock.txt", reservoir.permeability)
        ny, nx = reservoir.permeability.shape
        return {
            "mesh": {"cells": [nx, ny], "size": reservoir.size},
            "rock": {"permeability": permeability,
                     "porosity": reservoir.porosity},
            "fluid": {"water_viscosity": reservoir.water_viscosity,
                      "oil_viscosity": reservoir.oil_viscosity,
                      "brooks_corey": {"lambda": PORE_INDEX,
                                       "entry_pressure": self.entry_pressure}},
            "initial": {"saturation": reservoir.initial_saturation},
            "boundary": {name: boundary(side) for name, side in reservoir.sides.items()},
            "time": {"end": reservoir.end},
        }

    def write_case(self, folder: Path) -> Path:
        return write_case_file(folder, self.case(folder))


@dataclass(frozen=True)
class Slice:
    """A flood from left to right through a vertical plane of SPE10's cells, for hdgflow alone."""
    horizontal: Array  # permeability
    vertical: Array
    days: float

    def write_case(self, folder: Path) -> Path:
        ny, nx = self.horizontal.shape
        sides = {"left": Side(850 * BAR, injects=True), "right": Side(100 * BAR)}
        size = (10 * FOOT * nx, 2 * FOOT * ny)
        case = viscous_flood(size, self.horizontal, self.days, sides).case(folder)
        case["rock"]["permeability"] = {
            "xx": case["rock"]["permeability"],
            "yy": write_permeability(folder / "vertical.txt", self.vertical)}
        case["fluid"] |= {"water_density": 1025, "oil_density": 849}
        for side in case["boundary"].values():
            side["datum"] = size[1] / 2
        return write_case_file(folder, case | {"gravity": [0, -STANDARD_GRAVITY]})


def boundary(side: Side) -> dict[str, Any]:
    if side.inflow is not None:
        return {"inflow": side.inflow, "saturation": 1}
    return {"pressure": side.pressure, **({"saturation": 1} if side.injects else {})}


def viscous_flood(size: tuple[float, float], permeability: Array, days: float,
                  sides: dict[str, Side]) -> Flood:
    entry_pressure = 1000
    return Flood(Reservoir(size, permeability, porosity=0.2,
                           curves=brooks_corey(PORE_INDEX, entry_pressure), water_viscosity=1e-3,
                           oil_viscosity=1e-2, initial_saturation=0.2, end=days * DAY, sides=sides),
                 entry_pressure)


def layer_flood(permeability: Array, days: float) -> Flood:
    """Along y, on cells of SPE10's size."""
    ny, nx = permeability.shape
    return viscous_flood((20 * FOOT * nx, 10 * FOOT * ny), permeability, days,
                         {"bottom": Side(300 * BAR, injects=True), "top": Side(100 * BAR)})


def barrier() -> Flood:
    """On the coarsest grid that fits the block."""
    permeability = np.full((8, 8), 1e-13)
    permeability[3:5, 3:] = 1e-17
    return viscous_flood((100, 100), permeability, 700,
                         {"left": Side(30 * BAR, injects=True), "right": Side(10 * BAR)})


def buckley_leverett(cells: int) -> Reservoir:
    """The problem of `hdgflow verify buckley-leverett`."""
    return Reservoir((300, 1), np.full((1, cells), 1e-12), porosity=0.2,
                     curves=brooks_corey(PORE_INDEX, 0), water_viscosity=1e-3, oil_viscosity=1e-3,
                     initial_saturation=0, end=1500 * DAY,
                     sides={"left": Side(inflow=3e-7), "right": Side(10 * BAR)})
