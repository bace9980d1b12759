"""The fluids, their curves and their state at the start, as parts of a case."""
from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .deck import Deck, Keyword, Record
from .grid import Grid
from .units import ATMOSPHERE, Array

Tree = dict[str, Any]

GRAVITY = 9.80665
DEFAULT_DENSITIES = (600, 999.014)  # of oil and water, in kg/m3
WATER_AT_60_F = 1000.0  # kg/m3, to which OPM refers specific gravities


def is_shared(grid: Grid, regions: str, keyword: Keyword, read: Callable[[int], Any]) -> bool:
    """Whether the regions that are in use have equal data."""
    first, *others = (number - 1 for number in grid.regions(regions))
    if first < 0 or max([first, *others]) >= len(keyword.parsed):
        raise keyword.error(f"it has {len(keyword.parsed)} tables, but {regions} runs from "
                            f"{first + 1} to {max([first, *others]) + 1}")
    return all(np.array_equal(read(first), read(other)) for other in others)


def sole_index(grid: Grid, keyword: Keyword, read: Callable[[int], Any]) -> int:
    """That of a table which holds in all the regions of PVTNUM."""
    if not is_shared(grid, "PVTNUM", keyword, read):
        grid.deck.refuse(keyword, f"regions that differ in {keyword.name}", "PVTNUM")
    return grid.regions("PVTNUM")[0] - 1


def record_of(keyword: Keyword, index: int) -> Record:
    """An empty one repeats the last."""
    empty = all(value is None for value in keyword.records[index].values)
    return record_of(keyword, index - 1) if empty and index > 0 else keyword.records[index]


def sole_record(grid: Grid, keyword: Keyword) -> Record:
    return record_of(keyword, sole_index(grid, keyword, lambda at: record_of(keyword, at).values))


class Liquid:
    """Oil or water, from PVDO, PVCDO or PVTW. Numbers are in the deck's units."""

    def __init__(self, grid: Grid, keyword: Keyword) -> None:
        self.pressure = grid.deck.units.pressure
        self.table: Array | None = None
        if keyword.name == "PVDO":
            index = sole_index(grid, keyword, lambda index: keyword.table(index, 3))
            self.table = keyword.table(index, 3)
            return
        record = sole_record(grid, keyword)
        self.reference, self.viscosibility = record[1], record.get(5, 0)
        if keyword.name == "PVTW":
            self.factor, self.viscosity = record.get(2, 1), record.get(4, 0.5)
            self.compressibility = record.get(3, 4e-10 * self.pressure.size)
        else:
            self.factor, self.compressibility, self.viscosity = record[2], record[3], record[4]

    def volume_factor(self, pressure: Array | float) -> Any:
        if self.table is not None:
            return 1 / np.interp(pressure, self.table[:, 0], 1 / self.table[:, 1])
        return self.factor * np.exp(self.compressibility * (self.reference - pressure))

    def describe(self, phase: str) -> Tree:
        unit = self.pressure
        if self.table is not None:
            rows = [[unit.spell(pressure), factor, f"{viscosity:.12g} cP"]
                    for pressure, factor, viscosity in self.table]
            return {f"{phase}_pvt": {"table": rows}}
        return {f"{phase}_viscosity": f"{self.viscosity:.12g} cP", f"{phase}_pvt": {
            "reference_pressure": unit.spell(self.reference), "volume_factor": self.factor,
            "compressibility": f"{self.compressibility:.12g} /{unit.ours}",
            "viscosibility": f"{self.viscosibility:.12g} /{unit.ours}"}}


def liquid(grid: Grid, phase: str) -> Liquid:
    return Liquid(grid, grid.deck.need(*{"water": ["PVTW"], "oil": ["PVDO", "PVCDO"]}[phase]))


def densities(grid: Grid) -> dict[str, float]:
    """At the surface, by phase."""
    keyword, unit = grid.deck.need("DENSITY", "GRAVITY"), grid.deck.units.density
    record = sole_record(grid, keyword)
    if keyword.name == "DENSITY":
        oil, water = (record.get(item, default / unit.size)
                      for item, default in enumerate(DEFAULT_DENSITIES, 1))
    else:
        oil, water = (gravity * WATER_AT_60_F / unit.size
                      for gravity in (141.5 / (record.get(1, 45.5) + 131.5), record.get(2, 1)))
    return {"water": water, "oil": oil}


def rock_compressibility(grid: Grid) -> Tree:
    keyword, unit = grid.deck.last("ROCK"), grid.deck.units.pressure
    if keyword is None:
        return {}
    record = sole_record(grid, keyword)
    return {"compressibility": f"{record.get(2, 0):.12g} /{unit.ours}",
            "reference_pressure": unit.spell(record.get(1, ATMOSPHERE / unit.size))}


def curves(deck: Deck, number: int) -> Array:
    """The rows of SWOF for a value of SATNUM."""
    keyword = deck.need("SWOF", "SWFN")
    if keyword.name == "SWOF":
        return keyword.table(number - 1, 4)
    water, oil = keyword.table(number - 1, 3), deck.need("SOF2").table(number - 1, 2)
    rows = np.unique(np.append(water[:, 0], 1 - oil[:, 0]).round(12))
    rows = rows[rows >= water[0, 0] - 1e-12]
    return np.stack([rows, np.interp(rows, water[:, 0], water[:, 1]), np.interp(1 - rows, *oil.T),
                     np.interp(rows, water[:, 0], water[:, 2])], axis=1)


def equilibrium(grid: Grid) -> Tree | None:
    """None if the regions differ in it."""
    units, keyword = grid.deck.units, grid.deck.need("EQUIL")
    if not is_shared(grid, "EQLNUM", keyword,
                     lambda at: [record_of(keyword, at).get(item, 0) for item in range(1, 5)]):
        return None
    record = record_of(keyword, grid.regions("EQLNUM")[0] - 1)
    return {"datum": units.length.spell(-record.get(1, 0)),
            "pressure": units.pressure.spell(record[2]),
            "contact": units.length.spell(-record.get(3, 0)),
            "capillary_pressure": units.pressure.spell(record.get(4, 0))}


def initial_pressure(grid: Grid) -> float:
    """A typical one, in the deck's unit."""
    if equil := grid.deck.last("EQUIL"):
        return record_of(equil, 0)[2]
    return float(grid.array("PRESSURE", 0)[grid.active].mean()) / grid.deck.units.pressure.size
