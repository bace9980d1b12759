"""Makes of a deck the files of an ordinary case."""
from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from . import fluids
from .deck import Deck, Keyword
from .equilibrium import nodes_miss_oil, state_at_rest
from .fluids import Tree
from .grid import PERMEABILITIES, Grid
from .keywords import MULTIPLIERS, screen
from .places import DeckError
from .schedule import Schedule
from .text import array_text, override, yaml_lines
from .units import MILLIDARCY, Array
from .wells import describe_well

CASE = "case.yaml"
GRID, ARRAYS, CURVES = "case-grid.grdecl", "case-arrays.grdecl", "case-curves.inc"

# A deck's cells are coarse, so that shorter steps would gain less than the cells lose.
TIME_TOLERANCE = 0.005


class Case:
    """`tree` is the content of case.yaml, and `files` has the pieces of those that it names."""

    def __init__(self, deck: Deck, ignored: Collection[str], degree: int) -> None:
        self.deck = deck
        self.files: dict[str, list[str]] = {}
        screen(deck, ignored)
        try:
            self.grid = Grid(deck)
            if not self.grid.active.any():
                raise DeckError(f"{deck.path}: no cell is active")
            self.schedule = Schedule(self.grid)
            self.tree = self.describe(degree)
        except DeckError:
            deck.check_refusals()  # the likely cause
            raise
        deck.check_refusals()

    def describe(self, degree: int) -> Tree:
        deck, grid, times = self.deck, self.grid, self.schedule.times
        for name in ("OIL", "WATER"):
            deck.need(name)
        deck.need("TSTEP", "DATES")
        nz, ny, nx = grid.shape
        self.files = {name: [f"SPECGRID\n{nx} {ny} {nz} 1 F /\n"] for name in (GRID, ARRAYS)}
        tables = self.tables()
        tree = {"mesh": self.mesh(), "degree": degree, "rock": self.rock(tables), "fluid": {
            **fluids.liquid(grid, "water").describe("water"),
            **fluids.liquid(grid, "oil").describe("oil"),
            **{f"{phase}_density": deck.units.density.spell(density)
               for phase, density in fluids.densities(grid).items()}, **tables[0]}}
        if not deck.last("NOGRAV"):
            tree["gravity"] = [0, 0, -fluids.GRAVITY]
        tree["initial"] = self.initial(degree)
        if wells := {name: describe_well(grid, well)
                     for name, well in self.schedule.wells.items() if well.ever_flows()}:
            tree["wells"] = wells
        return {**tree,
                "time": {"end": deck.units.time.spell(times[-1]), "tolerance": TIME_TOLERANCE},
                "output": {"times": [deck.units.time.spell(time) for time in times[1:]]}}

    def property(self, name: str, values: Array, unit: str = "") -> Tree | str | float:
        """One number if that will do, and else an array in its file."""
        used = values[self.grid.listed]
        if np.all(used == used[0]):
            return f"{used[0]:.12g} {unit}" if unit else float(used[0])
        file = GRID if name.startswith(("MULT", "NTG")) else ARRAYS  # where hdgflow expects it
        self.files[file].append(array_text(name, values))
        return {"file": file, "keyword": name, **({"unit": unit} if unit else {})}

    def mesh(self) -> Tree:
        grid = self.grid
        self.files[GRID] += ["GRIDUNIT\nMETRES /\n", array_text("COORD", grid.coord),
                             array_text("ZCORN", grid.zcorn), array_text("ACTNUM", grid.listed)]
        tree: Tree = {"file": GRID}
        if multipliers := {name[4:].lower(): self.property(name, grid.arrays[name])
                           for name in MULTIPLIERS if np.any(grid.array(name, 1) != 1)}:
            tree["multipliers"] = multipliers
        if faults := grid.fault_multipliers():
            records = (str(record) for one in self.deck.all("FAULTS") for record in one.records)
            self.files[GRID].append("\n".join(["FAULTS", *records, "/\n"]))
            # As in any GRDECL file, the blanks in a name do not count.
            tree["faults"] = {name.replace(" ", ""): value for name, value in faults.items()}
        if pinch := self.deck.last("PINCH"):
            self.files[GRID].append(self.pinch(pinch))
        if (keyword := self.deck.last("NONNC")) and (pinch or grid.is_faulted()):
            self.deck.refuse(keyword, "on a grid with faults or PINCH")
        return tree

    def pinch(self, keyword: Keyword) -> str:
        record, length = keyword.records[0], self.deck.units.length.size
        if record.get(3, 1e20) < 1e10:
            self.deck.refuse(keyword, "a limit to the empty gap")
        if record.word(4, "TOPBOT") != "TOPBOT":
            self.deck.note("the cells that PINCH passes over add no resistance, as with TOPBOT")
        return (f"PINCH\n{record.get(1, 0.001 / length) * length:.12g} {record.word(2, 'GAP')} 2* "
                f"{record.word(5, 'TOP')} /\n")

    def tables(self) -> list[Tree]:
        """The curves of each value of SATNUM that is in use."""
        numbers = np.unique(self.grid.array("SATNUM", 1)[self.grid.listed])
        self.files[CURVES] = ["SWOF"]
        for number in numbers:
            rows = (" ".join(f"{value:.12g}" for value in row)
                    for row in fluids.curves(self.deck, int(number)))
            self.files[CURVES] += [f"-- Sw, krw, kro and Pc of SATNUM {number}", *rows, "/"]
        unit = self.deck.units.pressure.ours
        return [{"table": {"file": CURVES, "pressure_unit": unit, "number": index + 1}}
                for index in range(len(numbers))]

    def rock(self, tables: list[Tree]) -> Tree:
        grid = self.grid
        tree: Tree = {"permeability": {
            2 * name[-1].lower(): self.property(name, grid.arrays[name] / MILLIDARCY, "mD")
            for name in PERMEABILITIES}, "porosity": self.property("PORO", grid.arrays["PORO"])}
        for key, name, values in (
                ("net_to_gross", "NTG", grid.array("NTG", 1)),
                ("pore_volume_multiplier", "MULTPV", grid.pore_volume_multiplier)):
            if np.any(values != 1):
                tree[key] = self.property(name, values)
        if grid.least_pore_volume:
            tree["minimum_pore_volume"] = grid.least_pore_volume
        if len(tables) > 1:
            numbers = grid.arrays["SATNUM"]
            types = np.searchsorted(np.unique(numbers[grid.listed]), numbers) + 1
            tree |= {"type": self.property("SATNUM", types), "types": tables}
        return tree | fluids.rock_compressibility(grid)

    def initial(self, degree: int) -> Tree:
        arrays, unit = self.grid.arrays, self.deck.units.pressure
        if equil := self.deck.last("EQUIL"):
            if self.deck.last("NOGRAV"):
                self.deck.refuse(equil, "together with EQUIL", "NOGRAV")
            if "SWAT" in arrays or "PRESSURE" in arrays:
                self.deck.note("EQUIL takes the place of PRESSURE and SWAT")
            if (shared := fluids.equilibrium(self.grid)) and not nodes_miss_oil(self.grid, degree):
                return {"equilibrium": shared}
            self.deck.note("EQUIL is turned into each cell's mean saturation and pressure")
            saturation, pressure = state_at_rest(self.grid)
        elif "SWAT" in arrays and "PRESSURE" in arrays:
            saturation, pressure = arrays["SWAT"], arrays["PRESSURE"] / unit.size
        else:
            raise DeckError(f"{self.deck.path}: the deck needs EQUIL, or PRESSURE and SWAT")
        return {"saturation": self.property("SWAT", saturation),
                "oil_pressure": self.property("PRESSURE", pressure, unit.ours)}

    def apply(self, settings: Sequence[str]) -> None:
        for setting in settings:
            override(self.tree, setting)

    def write(self, folder: Path) -> None:
        head = [f"# Made by hdgflow-deck from {ascii(self.deck.path.name)[1:-1]}. Bare lengths are "
                "in metres, and z is minus the depth.",
                *(f"# Note: {ascii(note)[1:-1]}." for note in self.deck.notes)]
        folder.mkdir(parents=True, exist_ok=True)
        for name, pieces in {**self.files, CASE: head + yaml_lines(self.tree)}.items():
            (folder / name).write_text("\n".join(pieces) + "\n", encoding="utf-8")
