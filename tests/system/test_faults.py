"""Flow across faults and through faces with multipliers, on corner-point grids."""
import numpy as np
import pytest

DX, DY, HEIGHT, TOP = 20.0, 15.0, 12.0, 1000.0
MOBILITY = 1e-13 / 1e-3

SINGLE_PHASE = """
mesh: {file: grid.grdecl}
rock: {permeability: 1e-13, porosity: 0.2, axes: fixed}
fluid:
  water_viscosity: 1e-3
  oil_viscosity: 3e-3
  corey: {water_exponent: 2, oil_exponent: 2}
initial: {saturation: 1}
boundary:
  left: {pressure: 2e5, saturation: 1}
  right: {pressure: 1e5}
time: {end: 1 day, steps: 1}
solver: {pressure_tolerance: 1e-12}
"""

FLOOD = """
mesh: {file: grid.grdecl}
degree: 1
gravity: [0, 0, -9.81]
rock: {permeability: 1e-13, porosity: 0.2, axes: fixed}
fluid:
  water_viscosity: 1e-3
  oil_viscosity: 3e-3
  water_density: 1000
  oil_density: 800
  brooks_corey: {lambda: 2, entry_pressure: 3e3}
initial: {saturation: 0.1}
boundary:
  left: {inflow: 0.02 m/day, saturation: 1}
  right: {pressure: 1e7, datum: -1000}
time: {end: 600 day, steps: 20}
"""

# The same rock, with a higher entry pressure beyond the middle.
TIGHT_BEYOND = ("rock.regions=[{box: [40, -1, -2000, 200, 100, 0], "
                "brooks_corey: {entry_pressure: 6e3}}]")


def write_grid(folder, shape, depth, lean=0.0, extra=""):
    """depth(i, j, a, b) gives the layers' bounds in column (i, j), at its pillar (a, b)."""
    nx, ny, nz = shape
    zcorn = np.empty((nz, 2, ny, 2, nx, 2))
    for j, dj, i, di in np.ndindex(ny, 2, nx, 2):
        bounds = TOP + np.asarray(depth(i, j, i + di, j + dj), float)
        zcorn[:, 0, j, dj, i, di], zcorn[:, 1, j, dj, i, di] = bounds[:-1], bounds[1:]
    coord = [[a * DX, b * DY, TOP, a * DX + lean * (0 < a < nx), b * DY, TOP + HEIGHT]
             for b in range(ny + 1) for a in range(nx + 1)]
    (folder / "grid.grdecl").write_text(
        f"SPECGRID\n{nx} {ny} {nz} 1 F /\n{keyword('COORD', coord)}{keyword('ZCORN', zcorn)}{extra}")


def keyword(name, values):
    return f"{name}\n" + "\n".join(repr(float(v)) for v in np.ravel(values)) + " /\n"


def even(nz):
    return lambda i, j, a, b: np.linspace(0, HEIGHT, nz + 1)


def shuffled(shape, seed=1, tilt=0.0):
    """A box in which every column has layers of its own. With a tilt, their edges cross."""
    nx, ny, nz = shape
    random = np.random.default_rng(seed)
    shifts = random.uniform(-0.3, 0.3, (nx, ny, nz + 1))
    slopes = random.uniform(-tilt, tilt, (nx, ny, 2))
    inner = np.arange(nz + 1) % nz > 0
    return lambda i, j, a, b: HEIGHT / nz * (
        np.arange(nz + 1) + inner * (shifts[i, j] + slopes[i, j] @ [a - i - 0.5, b - j - 0.5]))


def thrown(nz, throw):
    """Beyond the second column, the layers lie deeper by a throw that may vary along the fault."""
    return lambda i, j, a, b: np.linspace(0, HEIGHT, nz + 1) + (i >= 2) * throw(b)
