"""`hdgflow verify`: orders of convergence, the 1D errors, and its refusals."""
import csv
import math

import pytest

pytestmark = pytest.mark.long

# L1 errors of an independent dense NumPy model of the same schemes, by degree and cells.
MCWHORTER = {(0, 64): 5.7e-3, (1, 32): 9.7e-4, (2, 32): 4.8e-4, (4, 16): 3.9e-4, (8, 16): 3.2e-4}
BUCKLEY_LEVERETT = {(0, 128): 9.5e-3, (0, 256): 5.35e-3, (1, 128): 2.13e-3, (1, 256): 1.14e-3}
GAINS = {"s": 1, "q": 1, "p": 1, "u": 1, "s_star": 2, "p_star": 2}  # of the order over the degree


def verify(hdgflow, study, degree, cells, *settings, cube=False, **options):
    overrides = [word for setting in settings for word in ("--set", setting)]
    overrides += ["--dimension", 3] if cube else []
    return hdgflow.json("verify", study, "--degree", degree, "--cells", cells, *overrides,
                        **options)


def paper_errors(root, degree, cells):
    with open(root / "results/manufactured/paper.csv", encoding="utf-8") as file:
        return next(row for row in csv.DictReader(file)
                    if (int(row["degree"]), int(row["cells"])) == (degree, cells))


@pytest.mark.parametrize("flux", ["upwind", "published"])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_orders_on_squares(hdgflow, degree, flux):
    report = verify(hdgflow, "manufactured", degree, 8, "verify.meshes=2", f"scheme.flux={flux}")
    for name, gain in GAINS.items():
        order = math.log2(report["coarser"][0]["errors"][name] / report["errors"][name])
        assert order == pytest.approx(report["orders"][name])
        assert order > degree + gain - 0.4, name


def test_orders_on_a_distorted_mesh(hdgflow):
    coarse, fine = (verify(hdgflow, "manufactured", 2, 4, "mesh.distort=0.25",
                           f"mesh.refine={times}")["errors"] for times in (1, 2))
    for name, expected in {"s": 3, "q": 3, "p": 3, "u": 3, "s_star": 4}.items():
        assert math.log2(coarse[name] / fine[name]) > expected - 0.4, name


@pytest.mark.parametrize("degree, cells, settings", [
    (1, 4, ["scheme.flux=published"]), (2, 3, ["mesh.distort=0.2", "mesh.shuffle=true"])])
def test_orders_on_hexahedra(hdgflow, degree, cells, settings):
    coarse, fine = (verify(hdgflow, "manufactured", degree, cells, *settings, "time.steps=1",
                           f"mesh.refine={times}", cube=True) for times in (0, 1))
    assert (fine["dimension"], fine["cells"]) == (3, 2 * cells)
    for name, gain in GAINS.items():
        assert math.log2(coarse["errors"][name] / fine["errors"][name]) > degree + gain - 0.5, name


def test_errors_in_a_cube_do_not_depend_on_numbering_or_ranks(hdgflow):
    case = (hdgflow, "manufactured", 1, 3, "mesh.distort=0.2")
    shuffled = verify(*case, "mesh.shuffle=true", cube=True, ranks=3)
    assert shuffled["errors"] == pytest.approx(verify(*case, cube=True)["errors"], rel=1e-7)


@pytest.mark.parametrize("degree, end", [(1, 0.5), (2, 0.5), (4, 0.5), (5, 0.5), (1, 1), (3, 1)])
def test_within_twice_the_papers_errors(hdgflow, root, degree, end):
    report = hdgflow.json("verify", "manufactured", "--degree", degree, "--cells", 16, "--end", end,
                          "--set", "scheme.flux=published")
    for name in ("p", "u") if end == 1 else ("s", "s_star", "q"):
        assert report["errors"][name] < 2 * float(paper_errors(root, degree, 16)[name]), name


@pytest.mark.parametrize("degree, cells", [(0, 64), (1, 32), (2, 32), (4, 16), (8, 16)])
def test_mcwhorter(hdgflow, degree, cells):
    report = verify(hdgflow, "mcwhorter", degree, cells)
    assert report["errors"]["l1"] < 1.2 * MCWHORTER[degree, cells]
    assert report["failed_steps"] == 0


def test_default_tolerances_do_not_spoil_a_fine_mcwhorter(hdgflow):
    """Where diffusion dominates, a small residual can hide a front that lags."""
    assert verify(hdgflow, "mcwhorter", 8, 128)["errors"]["l1"] < MCWHORTER[8, 16]


@pytest.mark.parametrize("degree, cells", BUCKLEY_LEVERETT)
def test_buckley_leverett_by_rk4(hdgflow, degree, cells):
    report = verify(hdgflow, "buckley-leverett", degree, cells)
    assert report["stepper"] == "rk4"
    assert report["errors"]["l1"] == pytest.approx(BUCKLEY_LEVERETT[degree, cells], rel=0.05)


@pytest.mark.parametrize("stepper, steps_per_cell", [
    ("euler", 2), ("euler", 4), ("sdirk2", 4), ("sdirk2", 2)])
def test_implicit_solver_finds_the_entropy_solution(hdgflow, stepper, steps_per_cell):
    coarse, fine = (verify(hdgflow, "buckley-leverett", 1, cells, f"time.scheme={stepper}",
                           f"time.steps={steps_per_cell * cells}") for cells in (32, 128))
    assert fine["stepper"] == stepper
    assert fine["errors"]["l1"] < min(coarse["errors"]["l1"] / 2.5, BUCKLEY_LEVERETT[0, 128])


@pytest.mark.parametrize("degree", [1, 2])
def test_a_shock_converges_in_short_steps(hdgflow, degree):
    """Little in such steps damps an overshoot, which would lock in a jump that is too high."""
    coarse, fine = (verify(hdgflow, "buckley-leverett", degree, cells, "time.scheme=sdirk2",
                           f"time.steps={8 * cells}")["errors"]["l1"] for cells in (64, 256))
    assert fine < 0.5 * coarse


@pytest.mark.parametrize("degree, steps", [(1, 32), (2, 64), (2, 128), (4, 64)])
def test_sdirk2_beats_euler_at_a_shock_in_long_steps(hdgflow, degree, steps):
    euler, sdirk2 = (verify(hdgflow, "buckley-leverett", degree, 64, f"time.scheme={stepper}",
                            f"time.steps={steps}")["errors"]["l1"]
                     for stepper in ("euler", "sdirk2"))
    assert sdirk2 < 0.8 * euler


def test_exact_solutions_follow_the_fluid_and_the_rock(hdgflow):
    changes = ("fluid.oil_viscosity=3 cP", "fluid.brooks_corey.lambda=3", "rock.porosity=0.35")
    assert verify(hdgflow, "mcwhorter", 2, 32, *changes)["errors"]["l1"] < 1e-3
    assert verify(hdgflow, "manufactured", 3, 8, *changes)["errors"]["s"] < 1e-6
    assert verify(hdgflow, "buckley-leverett", 1, 128, *changes[1:])["errors"]["l1"] < 3e-3


@pytest.mark.parametrize("study, cells", [("manufactured", 5), ("mcwhorter", 9), ("mcwhorter", 2),
                                          ("buckley-leverett", 9)])
def test_errors_do_not_depend_on_ranks_or_threads(hdgflow, study, cells):
    tight = ["solver.newton_tolerance=1e-10", "time.steps=8"] if study == "mcwhorter" else []
    serial = verify(hdgflow, study, 1, cells, *tight)
    parallel = verify(hdgflow, study, 1, cells, *tight, ranks=3, threads=2)
    assert parallel["errors"] == pytest.approx(serial["errors"], rel=1e-5)


def test_mcwhorter_case_file_gives_the_studys_profile(hdgflow, root):
    cells = hdgflow.run(root / "examples/mcwhorter.yaml", "degree=0").cells
    profile = verify(hdgflow, "mcwhorter", 0, 32, "verify.profile=true")["profile"]
    assert profile["x"][2::5] == pytest.approx(cells["x"])
    assert profile["s"][2::5] == pytest.approx(cells["saturation"], abs=1e-6)


def test_buckley_leverett_case_file_puts_the_front_in_place(hdgflow, root):
    cells = hdgflow.run(root / "examples/buckley-leverett.yaml").cells
    front = next(x for x, s in zip(cells["x"], cells["saturation"]) if s < 0.75 / 2)
    assert front == pytest.approx(238.58, rel=0.02)


def test_table_has_a_row_for_each_mesh(hdgflow):
    arguments = ("verify", "buckley-leverett", "--cells", 8, "--set", "verify.meshes=3")
    header, *rows = (line.split() for line in hdgflow(*arguments).stdout.splitlines()[2:])
    assert header[:3] == ["cells", "l1", "order"]
    assert [row[0] for row in rows] == ["8", "16", "32"]
    assert float(rows[-1][1]) == pytest.approx(hdgflow.json(*arguments)["errors"]["l1"], rel=1e-3)


@pytest.mark.parametrize("arguments, words", [
    (["manufacture"], "manufactured"),
    (["manufactured", "--end", "2"], "after 1 s"),
    (["manufactured", "--set", "boundary.left.pressure=2"], "cannot change"),
    (["manufactured", "--set", "rock.permeability={xx: 1 D, yy: 2 D}"], "one number"),
    (["manufactured", "--dimension", "3", "--set", "rock.permeability={xx: 1 D, yy: 1 D, zz: 2 D}"],
     "one number"),
    (["manufactured", "--dimension", "3", "--degree", "9"], "from 0 to 8"),
    (["manufactured", "--dimension", "4"], "from 2 to 3"),
    (["mcwhorter", "--dimension", "3"], "one-dimensional"),
    (["mcwhorter", "--end", "1 day"], "far end"),
    (["mcwhorter", "--set", "verify.meshes=0"], "1 to 12"),
    (["buckley-leverett", "--set", "scheme.flux=published"], "time.scheme=euler"),
    (["buckley-leverett", "--set", "fluid.brooks_corey.entry_pressure=5"], "capillary"),
])
def test_refuses_what_it_cannot_judge(hdgflow, arguments, words):
    assert words in hdgflow.refuses("verify", *arguments)
