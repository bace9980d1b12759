"""Three stable floods that have a converged answer, each for hdgflow and as a deck for the peers.

All wells but one hold a rate. Between wells that hold pressures the rates drift with the logarithm
of the cells' size, until the cells are as small as the bore, and so have no limit within reach.
Units are a metric deck's, and arrays have the shape (nz, ny, nx), with the top layer first.
"""
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.case_file import write_case_file
from harness.deck import TOTALS, keyword, saturation_table, write_deck
from harness.reservoir import BAR, STANDARD_GRAVITY, Array, corey

COREY = {"water_exponent": 2, "oil_exponent": 2, "water_residual": 0.2, "oil_residual": 0.2}
VISCOSITY = {"water": 0.5, "oil": 1.0}
DENSITY = {"water": 1020, "oil": 820}
POROSITY, RADIUS, PRESSURE = 0.2, 0.1, 200
COMPRESSIBILITY = 1e-7  # of the peers' fluids: they need a little


@dataclass(frozen=True)
class Bore:
    """A well through the centres of a whole row of cells. Its index along that row is None."""
    cell: tuple[int, int | None, int | None]  # i, j and k, from 0
    rate: float | None  # positive injects; with None the well produces at PRESSURE


@dataclass(frozen=True)
class Pattern:
    name: str
    size: tuple[float, float, float]
    permeability: Array
    vertical_share: float  # of the permeability
    wells: dict[str, Bore]
    days: float
    skin: float = 0  # keeps Peaceman's index positive in cells about as thin as the bore
    splits: tuple[int, int] = (1, 1)  # of each block of rock into cells: sideways, and in height

    def split(self, sideways: int, in_height: int) -> "Pattern":
        return replace(self, splits=(sideways, in_height))

    @property
    def producers(self) -> list[str]:
        return [name for name, well in self.wells.items() if (well.rate or 0) <= 0]

    @property
    def blocks(self) -> tuple[int, ...]:
        return self.permeability.shape[::-1]

    @property
    def factors(self) -> list[int]:
        """An axis with a single block is not split."""
        wanted = (self.splits[0], *self.splits)
        return [factor if count > 1 else 1 for factor, count in zip(wanted, self.blocks)]

    @property
    def cells(self) -> list[int]:
        return [factor * count for factor, count in zip(self.factors, self.blocks)]

    def write_case(self, folder: Path) -> Path:
        """hdgflow's case, which lacks only the degree and the steps. It is 2D where it can be."""
        axes = [axis for axis in range(3) if self.blocks[axis] > 1]
        folder.mkdir(parents=True, exist_ok=True)
        rock: dict[str, Any] = {}
        for name, axis in zip(("xx", "yy", "zz"), axes):
            share = self.vertical_share if axis == 2 else 1
            np.save(folder / f"{name}.npy", share * self.permeability[::-1].squeeze())
            rock[name] = {"file": f"{name}.npy", "unit": "mD"}
        mesh: dict[str, Any] = {"cells": [self.cells[axis] for axis in axes],
                                "size": [self.size[axis] for axis in axes]}
        if len(axes) == 2:
            mesh["thickness"] = self.size[3 - sum(axes)]
        fluid: dict[str, Any] = {"corey": COREY}
        for phase in VISCOSITY:
            fluid |= {f"{phase}_viscosity": f"{VISCOSITY[phase]} cP",
                      f"{phase}_density": DENSITY[phase]}
        gravity = {"gravity": [-STANDARD_GRAVITY * (axis == 2) for axis in axes]}
        return write_case_file(folder, {
            "mesh": mesh, "rock": {"permeability": rock, "porosity": POROSITY}, "fluid": fluid,
            "initial": {"saturation": COREY["water_residual"]}, **(gravity if 2 in axes else {}),
            "wells": {name: self.case_well(well) for name, well in self.wells.items()},
            "time": {"end": f"{self.days} day"}})

    def case_well(self, well: Bore) -> dict[str, Any]:
        shares = {axis: (index + 0.5) / self.blocks[axis]
                  for axis, index in enumerate(well.cell) if index is not None}
        at = [self.size[axis] * (1 - share if axis == 2 else share)
              for axis, share in shares.items()]
        control = ({"pressure": f"{PRESSURE} bar"} if well.rate is None else
                   {"rate": f"{well.rate} m3/day"})
        return {"at": at, "radius": RADIUS, "skin": self.skin, **control}

    def deck_well(self, name: str, well: Bore) -> list[str]:
        if not all(factor % 2 or index is None for factor, index in zip(self.factors, well.cell)):
            raise ValueError(f"well {name} is at no cell's centre in cells split {self.factors}")
        (i, *_), rows, layers = (
            range(1, count + 1) if index is None else [index * factor + factor // 2 + 1]
            for index, factor, count in zip(well.cell, self.factors, self.cells))
        direction = "Z" if well.cell[2] is None else "Y"
        connections = [(name, i, j, layers[0], layers[-1], "OPEN", "2*", 2 * RADIUS, "1*",
                        self.skin, "1*", direction) for j in rows]
        if well.rate is None:
            control = keyword("WCONPROD", (name, "OPEN", "BHP", "5*", PRESSURE), ())
        elif well.rate < 0:
            control = keyword("WCONPROD", (name, "OPEN", "LRAT", "3*", -well.rate, "1*", 1), ())
        else:
            control = keyword("WCONINJE", (name, "WATER", "OPEN", "RATE", well.rate, "1*", 1e4), ())
        phase = "OIL" if name in self.producers else "WATER"
        return [keyword("WELSPECS", (name, "ALL", i, rows[0], "1*", phase), ()),
                keyword("COMPDAT", *connections, ()), control]

    def first_pressure(self) -> Array:
        """The oil's weight, and a tilt: Flow drops a face with equal sides from its Jacobian."""
        z, y, x = np.meshgrid(*(np.arange(0.5, count) / count for count in self.cells[::-1]),
                              indexing="ij")
        weight = DENSITY["oil"] * STANDARD_GRAVITY * self.size[2] / BAR
        return PRESSURE + 1 + weight * z + 0.01 * (x + np.sqrt(2) * y + z)

    def write_deck(self, folder: Path) -> Path:
        """With one report step, no maps, and the producers' totals after each time step."""
        nx, ny, nz = self.cells
        permeability = np.kron(self.permeability, np.ones(self.factors[::-1]))
        table = saturation_table(corey(**COREY)[::5])
        return write_deck(folder, [
            "RUNSPEC\nMETRIC\nOIL\nWATER\nUNIFOUT", keyword("DIMENS", self.cells),
            keyword("TABDIMS", (1, 1, len(table))), keyword("START", (1, "JAN", 2000)),
            keyword("WELLDIMS", (len(self.wells), max(ny, nz), 1, len(self.wells))), "GRID",
            *(keyword(name, [f"{count}*{length / count}"])
              for name, count, length in zip(("DXV", "DYV", "DZV"), self.cells, self.size)),
            keyword("DEPTHZ", [f"{(nx + 1) * (ny + 1)}*0"]),
            keyword("PORO", [f"{nx * ny * nz}*{POROSITY}"]),
            keyword("PERMX", permeability.ravel().tolist()),
            keyword("COPY", ("PERMX", "PERMY"), ("PERMX", "PERMZ"), ()),
            keyword("MULTIPLY", ("PERMZ", self.vertical_share), ()),
            "PROPS", keyword("SWOF", table.ravel().tolist()), keyword("ROCK", (PRESSURE, 0)),
            keyword("PVTW", (PRESSURE, 1, COMPRESSIBILITY, VISCOSITY["water"], 0)),
            keyword("PVCDO", (PRESSURE, 1, COMPRESSIBILITY, VISCOSITY["oil"], 0)),
            keyword("DENSITY", (DENSITY["oil"], DENSITY["water"], 1)),
            "SOLUTION", keyword("PRESSURE", self.first_pressure().ravel().tolist()),
            keyword("SWAT", [f"{nx * ny * nz}*{COREY['water_residual']}"]),
            "SUMMARY", TOTALS, "SCHEDULE",
            *(line for item in self.wells.items() for line in self.deck_well(*item)),
            keyword("TSTEP", [self.days])])


def patchy(nx: int, ny: int) -> Array:
    """One layer of factors between 0.4 and 2.5, in patches some three blocks wide."""
    y, x = np.mgrid[:ny, :nx]
    return np.exp(0.6 * np.sin(0.9 * x + 0.4 * y) + 0.3 * np.cos(1.1 * y - 0.5 * x))[None]


def fining_upwards(*layers: float) -> Array:
    """As in a river's sand. Water then never runs ahead above oil, which would be unstable."""
    return np.reshape(layers, (-1, 1, 1))


# Each takes in about one pore volume.
AREAL = Pattern("areal", (450, 450, 10), 200 * patchy(9, 9), 1, days=3600, wells={
    "I1": Bore((2, 2, None), 60), "I2": Bore((6, 6, None), 50), "P1": Bore((7, 1, None), -35),
    "P2": Bore((1, 7, None), -35), "P3": Bore((8, 8, None), -15), "P4": Bore((0, 0, None), None)})
SECTION = Pattern("section", (400, 100, 20), fining_upwards(100, 150, 250, 400) * np.ones(16), 0.1,
                  days=2000, skin=3,
                  wells={"I": Bore((0, None, 3), 80), "P1": Bore((8, None, 0), -30),
                         "P2": Bore((15, None, 0), None)})
BLOCK = Pattern("block", (250, 250, 15), fining_upwards(100, 200, 300) * patchy(5, 5), 0.1,
                days=2000, wells={"I": Bore((0, 0, None), 90), "P1": Bore((4, 1, None), -40),
                                  "P2": Bore((2, 4, None), None)})
