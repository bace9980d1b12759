"""A waterflood on a rectangular grid, for a peer program to run.

Everything is in SI. Arrays have the shape (ny, nx), with row 0 at the lowest y.
"""
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

BAR = 1e5
CENTIPOISE = 1e-3
DAY = 86400.0
FOOT = 0.3048
MILLIDARCY = 9.869232667160130e-16
STANDARD_GRAVITY = 9.80665

# Enough rows that straight lines between them cost less than 1e-5 in relative permeability.
_EFFECTIVE = np.linspace(0, 1, 1001)


def _table(water: Array, oil: Array, capillary: Array, residuals: tuple[float, float]) -> Array:
    saturation = np.interp(_EFFECTIVE, [0, 1], [residuals[0], 1 - residuals[1]])
    return np.column_stack([saturation, water, oil, capillary])


def corey(water_exponent: float, oil_exponent: float, water_residual: float = 0,
          oil_residual: float = 0) -> Array:
    return _table(_EFFECTIVE**water_exponent, (1 - _EFFECTIVE)**oil_exponent, 0 * _EFFECTIVE,
                  (water_residual, oil_residual))


def brooks_corey(pore_index: float, entry_pressure: float, water_residual: float = 0,
                 oil_residual: float = 0) -> Array:
    """As in hdgflow, capillary pressure follows its tangent below an effective saturation of 1%."""
    pores = _EFFECTIVE**(1 + 2 / pore_index)
    anchor = np.maximum(_EFFECTIVE, 0.01)
    tangent = 1 + (1 - _EFFECTIVE / anchor) / pore_index
    return _table(_EFFECTIVE**2 * pores, (1 - _EFFECTIVE)**2 * (1 - pores),
                  entry_pressure * anchor**(-1 / pore_index) * tangent,
                  (water_residual, oil_residual))


@dataclass(frozen=True)
class Side:
    """An open side, with a pressure or with water entering at the Darcy velocity `inflow`."""
    pressure: float | None = None
    inflow: float | None = None
    injects: bool = False  # with a pressure: water enters here, rather than fluid leaving


@dataclass(frozen=True)
class Well:
    """A well at right angles to the plane. On the domain's edge it is half or a quarter of one."""
    at: tuple[float, float]
    radius: float
    rate: float | None = None  # positive injects water
    pressure: float | None = None  # at the bottom hole; beside a rate, its limit
    injects: bool = False  # with a pressure alone
    skin: float = 0


@dataclass(frozen=True)
class Reservoir:
    size: tuple[float, float]
    permeability: Array  # sets the grid; 0 leaves a cell out
    porosity: Array | float  # 0 leaves a cell out
    curves: Array  # rows of water saturation, krw, kro and capillary pressure
    water_viscosity: float
    oil_viscosity: float
    initial_saturation: Array | float
    end: float
    sides: dict[str, Side] = field(default_factory=dict)  # left, right, bottom, top
    wells: dict[str, Well] = field(default_factory=dict)
    thickness: float = 1
    gravity: float = 0  # its magnitude, towards the lowest y
    water_density: float = 1000
    oil_density: float = 1000
    compressibility: float = 1e-13  # of the peer's fluids, per Pa: Flow needs a little
    other_curves: tuple[Array, ...] = ()  # of rock types 1, 2 and so on
    rock_type: Array | float = 0  # type 0 has `curves`

    def on_cells(self, values: Array | float) -> Array:
        return np.broadcast_to(values, self.permeability.shape)

    @property
    def spacing(self) -> tuple[float, float]:
        ny, nx = self.permeability.shape
        return self.size[0] / nx, self.size[1] / ny

    @property
    def pore_volumes(self) -> Array:
        dx, dy = self.spacing
        return np.where(self.permeability > 0, self.porosity, 0) * dx * dy * self.thickness

    def refined(self, factor: int) -> "Reservoir":
        """The same rock, with every cell split into factor x factor."""
        def split(values: Array | float) -> Array:
            return self.on_cells(values).repeat(factor, axis=0).repeat(factor, axis=1)

        return replace(self, permeability=split(self.permeability), porosity=split(self.porosity),
                       initial_saturation=split(self.initial_saturation),
                       rock_type=split(self.rock_type))
