"""The state at rest of each cell, where hdgflow's own equilibrium will not do."""
from __future__ import annotations

import numpy as np

from . import fluids
from .deck import Record
from .grid import Grid
from .units import Array

Rule = tuple[Array, Array]  # places from -1 at a cell's top to 1 at its bottom, and their weights


def column(grid: Grid, phase: str, depths: Array, start: float, pressure: float) -> Array:
    """The pressures of a fluid at ascending depths, from the one at the depth `start`."""
    units, liquid = grid.deck.units, fluids.liquid(grid, phase)
    weight = (fluids.GRAVITY * fluids.densities(grid)[phase] * units.density.size
              * units.length.size / units.pressure.size)
    pressures = np.full(depths.shape, float(pressure))
    for _ in range(5):  # the fluid is so stiff that each round gains some two digits
        slopes = weight / liquid.volume_factor(pressures)
        rise = np.append(0, np.cumsum(np.diff(depths) * (slopes[1:] + slopes[:-1]) / 2))
        pressures = pressure + rise - np.interp(start, depths, rise)
    return pressures


def phase_pressures(grid: Grid, record: Record, at: Array) -> tuple[Array, Array]:
    """Of oil and of water. The datum's pressure is that of the fluid on its side of the contact."""
    datum, contact, capillary = record.get(1, 0), record.get(3, 0), record.get(4, 0)
    depths = np.linspace(min(at.min(), datum, contact), max(at.max(), datum, contact) + 1, 1000)
    own, other, jump = (("oil", "water", -capillary) if datum <= contact
                        else ("water", "oil", capillary))
    columns = {own: column(grid, own, depths, datum, record[2])}
    columns[other] = column(grid, other, depths, contact,
                            float(np.interp(contact, depths, columns[own])) + jump)
    return np.interp(at, depths, columns["oil"]), np.interp(at, depths, columns["water"])


def state_in(grid: Grid, record: Record, cells: Array, rule: Rule) -> tuple[Array, Array]:
    """The cells' mean saturations, and the oil's pressure at their centres."""
    thickness = np.diff(grid.zcorn.mean(axis=(3, 5)), axis=1)[:, 0][cells]
    depths = grid.depth[cells] + np.outer(np.append(0, rule[0]), thickness / 2)
    oil, water = phase_pressures(grid, record, depths / grid.deck.units.length.size)
    saturation, types = np.zeros(oil.shape), grid.array("SATNUM", 1)[cells]
    for number in np.unique(types):
        own, rows = types == number, fluids.curves(grid.deck, int(number))[::-1]
        saturation[:, own] = np.interp((oil - water)[:, own], rows[:, 3], rows[:, 0])
        oil[:, own] = np.maximum(oil, water + rows[0, 3])[:, own]
    return np.average(saturation[1:], axis=0, weights=rule[1]), oil[0]


def slices_of(record: Record) -> Rule:
    """Item 9 is half the number of level slices over which a cell's saturation is averaged."""
    count = max(2 * abs(record.get(9, -5)), 1)
    return (2 * np.arange(count) + 1) / count - 1, np.ones(count)


def state_at_rest(grid: Grid, rule: Rule | None = None) -> Array:
    """The saturation, and the oil's pressure in the deck's unit; by default as the deck asks."""
    state = np.zeros((2, *grid.shape))
    for number in grid.regions("EQLNUM"):
        cells = grid.listed & (grid.array("EQLNUM", 1) == number)
        record = fluids.record_of(grid.deck.need("EQUIL"), number - 1)
        state[:, cells] = state_in(grid, record, cells, rule or slices_of(record))
    return state


def nodes_miss_oil(grid: Grid, degree: int) -> bool:
    """Whether a contact between two levels of nodes would change the oil in place by over 1 %."""
    if fluids.record_of(grid.deck.need("EQUIL"), grid.regions("EQLNUM")[0] - 1).get(9) == 0:
        return False  # the deck itself asks for values at points
    pores = grid.arrays["PORV"] * grid.active
    asked, at_nodes = (np.sum(pores * (1 - state_at_rest(grid, rule)[0]))
                       for rule in (None, np.polynomial.legendre.leggauss(degree + 1)))
    return bool(abs(at_nodes - asked) > 0.01 * asked)
