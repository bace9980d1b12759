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
        f"SPECGRID\n{nx} {ny} {nz} 1 F /\n" + keyword("COORD", coord) + keyword("ZCORN", zcorn)
        + extra)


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


def column(run, name):
    return np.array(run.cells[name])


def inflow(run):
    return run.summary["boundaries"]["left"]["fluid_rate"]


def darcy_rate(length, ny):
    return MOBILITY * 1e5 / length * ny * DY * HEIGHT


@pytest.mark.parametrize("degree, tilt, lean, ranks, setting", [
    (1, 0, 0, 1, "solver.operator=cached"), (1, 0.15, 0, 3, "mesh.refine=1"),
    (2, 0.15, 0, 2, "mesh.refine=0"), (3, 0, 0, 1, "mesh.refine=0"), (1, 0, 6, 1, "mesh.refine=0")])
def test_a_linear_pressure_is_exact(hdgflow, degree, tilt, lean, ranks, setting):
    write_grid(hdgflow.folder, (4, 2, 3), shuffled((4, 2, 3), degree, tilt), lean)
    run = hdgflow.run(SINGLE_PHASE, f"degree={degree}", setting, ranks=ranks)
    assert inflow(run) == pytest.approx(darcy_rate(4 * DX, 2), rel=1e-7)
    exact = 2e5 - 1e5 * column(run, "x") / (4 * DX)
    assert column(run, "pressure") == pytest.approx(exact, rel=1e-7)


def test_flow_along_a_fault_does_not_cross_it(hdgflow):
    write_grid(hdgflow.folder, (4, 3, 3), thrown(3, lambda b: 5.3))
    case = SINGLE_PHASE.replace("left:", "front:").replace("right:", "back:")
    run = hdgflow.run(case, "degree=1")
    exact = 2e5 - 1e5 * column(run, "y") / (3 * DY)
    assert column(run, "pressure") == pytest.approx(exact, rel=1e-9)


def test_a_throw_of_whole_layers_is_a_matching_grid(hdgflow):
    """The second grid has the same rock, in a box whose other cells are inactive."""
    write_grid(hdgflow.folder, (4, 1, 4), thrown(4, lambda b: 6))
    faulted = hdgflow.run(FLOOD)
    active = [[k < 4] * 2 + [k >= 2] * 2 for k in range(6)]
    write_grid(hdgflow.folder, (4, 1, 6), lambda i, j, a, b: 3 * np.arange(7),
               extra=keyword("ACTNUM", active))
    matching = hdgflow.run(FLOOD)
    order = [np.lexsort((column(run, "z").round(6), column(run, "i")))
             for run in (faulted, matching)]
    assert column(faulted, "saturation")[order[0]] == pytest.approx(
        column(matching, "saturation")[order[1]], abs=2e-3)


@pytest.mark.parametrize("setting, tolerance", [
    ("gravity=[0, 0, 0]", 1e-4), ("degree=1", 4e-3), (TIGHT_BEYOND, 4e-3)])
def test_a_flood_does_not_feel_how_the_rock_is_cut(hdgflow, setting, tolerance):
    """The multiplier only sees to it that both run on subcells."""
    runs = []
    for depth in even(4), shuffled((4, 2, 4), tilt=0.15):
        write_grid(hdgflow.folder, (4, 2, 4), depth, extra=keyword("MULTZ", [1 - 1e-9] * 32))
        runs.append(hdgflow.run(FLOOD, setting, "time.steps=60").summary)
    matching, faulted = runs
    assert faulted["recovery"] == pytest.approx(matching["recovery"], rel=tolerance)
    assert faulted["water_balance"] < 1e-12
    assert faulted["iterations"]["pressure"] < 2 * matching["iterations"]["pressure"]


@pytest.mark.parametrize("settings", [
    ("degree=1", "fluid.brooks_corey.entry_pressure=0"), ("degree=2", TIGHT_BEYOND)])
def test_an_equilibrium_stays_at_rest(hdgflow, settings):
    """The throw grows until the two blocks part, and the contact cuts the fault."""
    write_grid(hdgflow.folder, (4, 3, 3), thrown(3, lambda b: 1 + 6.1 * b), lean=3,
               extra=keyword("MULTX", [0.3] * 36))
    case = FLOOD[:FLOOD.index("initial:")] + "initial: {equilibrium: {contact: -1010}}\n"
    before, after = (hdgflow.run(case + f"time: {{end: {end}, steps: 3}}", *settings)
                     for end in ("1 s", "1e4 day"))
    assert np.ptp(column(before, "saturation")) > 0.3
    assert column(after, "saturation") == pytest.approx(column(before, "saturation"), abs=1e-9)


def test_a_bridged_pinch_out_stays_at_rest(hdgflow):
    """In two of the columns, a thin inactive layer parts the sides of a face."""
    active = np.ones((3, 1, 4))
    active[1, 0, :2] = 0
    write_grid(hdgflow.folder, (4, 1, 3), lambda i, j, a, b: [0, 6, 6.5, 12],
               extra=keyword("ACTNUM", active) + "PINCH\n1 /\n")
    case = FLOOD[:FLOOD.index("initial:")] + "initial: {equilibrium: {contact: -1010}}\n"
    run = hdgflow.run(case + "time: {end: 1e4 day, steps: 2}")
    assert run.summary["iterations"]["newton"] == 0


def test_ranks_threads_and_restarts_agree(hdgflow):
    write_grid(hdgflow.folder, (4, 2, 3), thrown(3, lambda b: 2 + 1.7 * b), lean=3,
               extra=keyword("MULTX", np.random.default_rng(5).uniform(0.1, 3, 24)))
    case = FLOOD.replace("steps: 20", "step: 30 day")
    strict = TIGHT_BEYOND, "solver.pressure_tolerance=1e-12", "solver.newton_tolerance=1e-10"
    whole = hdgflow.run(case, *strict, threads=2)
    hdgflow.run(case, *strict, "time.end=360 day", output="parts", ranks=3)
    parts = hdgflow.run(case, *strict, output="parts", flags=["--restart"], ranks=2)
    assert column(parts, "saturation") == pytest.approx(column(whole, "saturation"), abs=1e-7)


@pytest.mark.parametrize("degree, faulted", [(1, False), (2, False), (1, True), (2, True)])
def test_multipliers_scale_the_transmissibility_between_centres(hdgflow, degree, faulted):
    multipliers = [0.01, 7, 0.4, 1]
    write_grid(hdgflow.folder, (4, 1, 3), shuffled((4, 1, 3)) if faulted else even(3),
               extra=keyword("MULTX", multipliers * 3))
    run = hdgflow.run(SINGLE_PHASE, f"degree={degree}", "scheme.length=1e7", ranks=degree)
    length = DX * (1 + sum(1 / m for m in multipliers[:-1]))
    assert inflow(run) == pytest.approx(darcy_rate(length, 1), rel=1e-7)


@pytest.mark.parametrize("faulted", [False, True])
def test_a_multiplier_scales_the_capillary_exchange(hdgflow, faulted):
    """Behind so tight a barrier each cell is uniform, and the flux is the two-point one."""
    case = FLOOD[:FLOOD.index("initial:")].replace("gravity: [0, 0, -9.81]", "") + (
        "initial: {saturation: 0.3}\ntime: {end: 1000 day, steps: 1}")
    write_grid(hdgflow.folder, (2, 1, 2), shuffled((2, 1, 2)) if faulted else even(2),
               extra=keyword("MULTX", [1e-4] * 4))
    run = hdgflow.run(case, "rock.regions=[{box: [0, -1, -2000, 20, 100, 0], saturation: 0.7}]",
                      "solver.newton_tolerance=1e-9")
    dry = column(run, "i") == 2
    gained = 0.2 * column(run, "volume")[dry] @ (column(run, "saturation")[dry] - 0.3)
    s = np.linspace(0.3, 0.7, 4001)[1::2]
    water, oil = s**4 / 1e-3, (1 - s)**2 * (1 - s**2) / 3e-3
    potential = 0.4 * np.mean(water * oil / (water + oil) * 1500 * s**-1.5)
    assert gained == pytest.approx(1e-4 * 1e-13 * DY * HEIGHT / DX * potential * 8.64e7, rel=2e-3)


def test_a_sealing_fault_leaves_no_outlet(hdgflow):
    write_grid(hdgflow.folder, (4, 1, 2), thrown(2, lambda b: 2.5),
               extra="FAULTS\n'F' 2 2 1 1 1 2 X /\n/\nMULTFLT\n'F' 0 /\n/\n")
    (hdgflow.folder / "sealed.yaml").write_text(FLOOD)
    assert "no outlet" in hdgflow.refuses("run", "sealed.yaml")
    assert hdgflow.run(FLOOD, "mesh.faults={F: 1e-3}").summary["water_cut"] > 0.1
