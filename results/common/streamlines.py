"""A reference with no numerical diffusion, for floods whose total mobility is constant.

The flow is then steady. It is solved by two-point fluxes, as in OPM Flow, and traced by Pollock's
method. Along each streamline the saturation is Buckley and Leverett's.
"""
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from harness.deck import well_completion
from harness.reservoir import Array, Reservoir

STREAMLINES = 4000


def fractional_flow(reservoir: Reservoir) -> Array:
    water, oil = (reservoir.curves[:, 1:3] / [reservoir.water_viscosity, reservoir.oil_viscosity]).T
    return water / (water + oil)


def with_steady_flow(reservoir: Reservoir) -> Reservoir:
    """The same fraction of water flows at each saturation, but always with water's mobility."""
    fraction = fractional_flow(reservoir)
    curves = np.column_stack([reservoir.curves[:, 0], fraction, 1 - fraction, 0 * fraction])
    return replace(reservoir, curves=curves, oil_viscosity=reservoir.water_viscosity, gravity=0)


def solve_flow(reservoir: Reservoir) -> tuple[Array, Array]:
    """The rate through each side [cell, axis, end] along its axis, and the wells' into each cell.

    The producers must share one pressure.
    """
    ny, nx = reservoir.permeability.shape
    injection, drainage = np.zeros((2, ny, nx))
    for name, well in reservoir.wells.items():
        factors = well_completion(reservoir, name, well).factors
        for cell, factor in factors.items():
            if well.rate is None:
                drainage[cell] += factor
            else:
                injection[cell] += well.rate * factor / sum(factors.values())

    active = (reservoir.pore_volumes > 0).ravel()
    k = np.where(active, reservoir.permeability.ravel(), 1e-30)  # keeps sealed pockets regular
    cells = np.arange(nx * ny).reshape(ny, nx)
    before = np.append(cells[:, :-1], cells[:-1])
    after = np.append(cells[:, 1:], cells[1:])
    axis = (np.arange(len(before)) >= ny * (nx - 1)).astype(int)
    spacing = np.array(reservoir.spacing)
    conductance = (2 / (1 / k[before] + 1 / k[after]) * reservoir.thickness
                   * spacing[1 - axis] / spacing[axis])
    identity = sparse.identity(nx * ny, format="csr")
    drop = identity[before] - identity[after]
    matrix = drop.T @ sparse.diags(conductance) @ drop + sparse.diags(drainage.ravel())
    pressure = spsolve(matrix.tocsc(), injection.ravel(), permc_spec="MMD_AT_PLUS_A")
    rates = np.zeros((nx * ny, 2, 2))
    rates[before, axis, 1] = rates[after, axis, 0] = (
        active[before] * active[after] * conductance * (drop @ pressure))
    return rates, injection.ravel() - drainage.ravel() * pressure


def launch(rates: Array, sources: Array, strides: Array) -> tuple[Array, Array]:
    """Cells and places within them, around the injectors, that each stand for the same rate."""
    outflow = rates * [-1, 1] * (sources > 0)[:, None, None]
    cell, axis, end = np.nonzero(outflow > 0)
    beyond = cell + (2 * end - 1) * strides[axis]
    passed = np.append(0, np.cumsum(outflow[cell, axis, end] * (sources[beyond] <= 0)))
    wanted = (np.arange(STREAMLINES) + 0.5) / STREAMLINES * passed[-1]
    side = np.searchsorted(passed, wanted) - 1
    along = (wanted - passed[side]) / np.diff(passed)[side]
    return beyond[side], np.where(axis[side, None] == [0, 1], 1 - end[side, None], along[:, None])


def times_of_flight(reservoir: Reservoir) -> Array:
    """The pore volume of each streamtube over its rate, without the wells' own cells."""
    rates, sources = solve_flow(reservoir)
    pores = reservoir.pore_volumes.ravel()
    strides = np.array([1, reservoir.permeability.shape[1]])
    cell, place = launch(rates, sources, strides)
    times = np.zeros(STREAMLINES)
    lines = np.arange(STREAMLINES)
    while len(lines):
        low, high = rates[cell].transpose(2, 0, 1)
        slope = np.where(high == low, 1e-200, high - low)
        speed = low + slope * place
        end = (speed > 0).astype(int)
        with np.errstate(all="ignore"):
            needed = np.log1p(slope * (end - place) / speed) / slope
        needed[~(speed * np.where(end, high, low) > 0)] = np.inf
        axis, stay = needed.argmin(axis=1), needed.min(axis=1, keepdims=True)
        times[lines] += pores[cell] * stay[:, 0]
        leaving = axis[:, None] == [0, 1]
        moved = np.clip(place + speed * np.expm1(slope * stay) / slope, 0, 1)
        place = np.where(leaving, 1 - end, moved)
        cell = cell + (2 * end[leaving] - 1) * strides[axis]
        # A tube this long is far from breaking through, so its length no longer matters.
        going = (sources[cell] >= 0) & (times[lines] < 1e3 * reservoir.end)
        lines, cell, place = lines[going], cell[going], place[going]
    return times


def recovery(reservoir: Reservoir) -> float:
    """At the end, as a share of the oil in place. The flood starts from the curves' first row."""
    saturation = reservoir.curves[:, 0]
    oil_cut = 1 - fractional_flow(reservoir)
    # Welge's construction: the oil from each tube, as the time that its rate would take for it.
    oil = np.min(times_of_flight(reservoir)[:, None] * (saturation - saturation[0])
                 + reservoir.end * oil_cut, axis=1)
    rate = sum(well.rate or 0 for well in reservoir.wells.values())
    return float(rate * oil.mean() / (reservoir.pore_volumes.sum() * (1 - saturation[0])))
