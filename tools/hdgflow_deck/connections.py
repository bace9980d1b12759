"""Turns a well's connections to cells into the pieces of a bore with the same inflow."""
from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .deck import Record
from .grid import PERMEABILITIES, Cell, Grid
from .units import FOOT, MILLIDARCY, Array

# Flow is radial about a slanted bore to about this share of its length.
RADIAL_SHARE = 0.4


@dataclass(frozen=True)
class Connection:
    """In SI."""
    cell: Cell
    axis: int  # 0, 1 or 2, along i, j or k
    radius: float
    factor: float


def face_centres(grid: Grid, cell: Cell, axis: int) -> Array:
    """[end, coordinate]: where a bore along that axis enters and leaves the cell."""
    return np.moveaxis(grid.corners(cell), 2 - axis, 0).mean(axis=(1, 2))


def sizes(grid: Grid, cell: Cell) -> Array:
    """As Eclipse measures them: two level ones, and a vertical one."""
    spans = [np.subtract(*face_centres(grid, cell, axis)) for axis in range(3)]
    return np.array([math.hypot(*spans[0][:2]), math.hypot(*spans[1][:2]), abs(spans[2][2])])


def peaceman(permeability: Array, size: Array, axis: int) -> tuple[float, float]:
    """Kh, and the radius at which the pressure is the cell's under two-point fluxes."""
    (k1, k2), (d1, d2) = np.delete(permeability, axis), np.delete(size, axis)
    ratio = (k2 / k1) ** 0.25
    return (math.sqrt(k1 * k2) * size[axis],
            0.28 * math.hypot(d1 * ratio, d2 / ratio) / (ratio + 1 / ratio))


def rock_of(grid: Grid, cell: Cell) -> tuple[Array, float]:
    return (np.array([grid.arrays[name][cell] for name in PERMEABILITIES]),
            grid.array("NTG", 1)[cell])


def connect(grid: Grid, cell: Cell, record: Record) -> Connection:
    """From a record of COMPDAT. A factor that is not given is Peaceman's."""
    units, direction = grid.deck.units, record.word(13, "Z")
    if direction not in ("X", "Y", "Z"):
        raise record.keyword.error(f"the direction is '{direction}'; choose from X, Y and Z")
    axis, length = "XYZ".index(direction), units.length.size
    radius = record.get(9, FOOT / length) * length / 2
    if radius <= 0:
        raise record.keyword.error(f"the diameter of {record[1]} is {record[9]}, not positive")
    if record.get(8, 0) > 0:
        return Connection(cell, axis, radius, record[8] * units.connection_factor)
    permeability, net = rock_of(grid, cell)
    kh, reach = peaceman(permeability, sizes(grid, cell) * [1, 1, net], axis)
    kh = record[10] * MILLIDARCY * length if record.get(10, 0) > 0 else kh
    reach = record[14] * length if record.get(14, 0) > 0 else reach
    resistance = math.log(max(reach / radius, 1)) + record.get(11, 0)
    if resistance <= 0:
        raise record.keyword.error(f"{record[1]} is too wide, or its skin too low, for the cell "
                                   f"{tuple(index + 1 for index in reversed(cell))}")
    return Connection(cell, axis, radius, 2 * math.pi * kh / resistance)


def bore_in_layer(grid: Grid, connection: Connection) -> Array:
    """The bore's extent along the cell's layer, in two directions, and across it."""
    spans = [np.subtract(*face_centres(grid, connection.cell, axis)) for axis in range(3)]
    frame, _ = np.linalg.qr(np.transpose(spans))
    return spans[connection.axis] @ frame


def skin(grid: Grid, connection: Connection, count: int) -> float:
    """That of the well for which the factor stands, if it runs through `count` cells like this.

    In a leaning cell the bore is longer than the factor assumes. That eases the flow as far out as
    it is radial about the bore, and the skin makes up for it.
    """
    permeability, net = rock_of(grid, connection.cell)
    permeability, radius = permeability * [net, net, 1], connection.radius
    kh, reach = peaceman(permeability, sizes(grid, connection.cell), connection.axis)
    across = math.sqrt(permeability.prod() / permeability[connection.axis])
    bore_kh = math.hypot(*bore_in_layer(grid, connection)
                         * np.sqrt(permeability.prod() / permeability))
    length = count * bore_kh / math.sqrt(across * permeability[connection.axis])  # if isotropic
    radial = min(max(RADIAL_SHARE * length, radius), reach)
    resistance = 2 * math.pi * kh / connection.factor - math.log(reach / radial)
    return round(resistance * bore_kh / kh - math.log(radial / radius), 6) + 0
