"""What test_python.py runs inside an interpreter, alone and on several ranks: every check_*."""
import os
import pickle
import signal
from pathlib import Path

import numpy as np
import pytest

import hdgflow
from conftest import ROOT, Results
from stand_ins import GRID

DAY = 86400
CASE = {
    "mesh": {"cells": [5, 4], "size": ["100 m", "80 m"]},
    "degree": 1,
    "rock": {"permeability": "100 mD", "porosity": 0.2},
    "fluid": {"water_viscosity": "1 cP", "oil_viscosity": "3 cP",
              "corey": {"water_exponent": 2, "oil_exponent": 2}},
    "initial": {"saturation": 0.1},
    "wells": {"in": {"at": [10, 10], "radius": 0.1, "rate": "2 m3/day"},
              "out": {"at": [90, 70], "radius": 0.1, "pressure": "100 bar"}},
    "time": {"end": "60 day", "steps": 6},
    "solver": {"pressure_tolerance": 1e-11, "newton_tolerance": 1e-9},
}
SOLID = {**CASE, "mesh": {"cells": [5, 4, 3], "size": [100, 80, 6]}}


def assert_same(table, other, tolerance=1e-13):
    assert list(table) == list(other)
    for name, column in table.items():
        scale = np.abs(column).max() + 1e-6
        assert column == pytest.approx(np.array(other[name]), abs=tolerance * scale), name


def refusal(call, *arguments, **options):
    with pytest.raises(hdgflow.InputError) as caught:
        call(*arguments, **options)
    return str(caught.value)


def check_results_are_what_the_files_hold():
    Path(f"grid{hdgflow.rank()}.grdecl").write_text(GRID)
    faulted = {**CASE, "mesh": {"file": Path("grid0.grdecl"), "refine": 1}}
    for name, case in {"flat": CASE, "solid": SOLID, "grid": faulted}.items():
        result, files = hdgflow.run(case, name), Results(name)
        assert result.summary == files.summary and result.output == Path(name).absolute()
        assert_same(result.cells, files.cells)
        assert_same(result.history, files.history)
        unwritten = pickle.loads(pickle.dumps(hdgflow.run(case)))
        assert unwritten.summary.keys() == result.summary.keys() and unwritten.output is None
        assert_same(unwritten.cells, files.cells, 1e-7)
    assert not Path("output").exists()


def check_arrays_of_any_layout_reach_their_cells():
    random = np.random.default_rng(0)
    for case, shape in (CASE, (4, 5)), (SOLID, (3, 4, 5)):
        values = random.integers(0, 64, shape) / 64
        for array in (values, values.astype(np.float16), values.astype(">f8"), values.ravel(),
                      np.asfortranarray(values), np.repeat(values, 2, -1)[..., ::2],
                      values[::-1].copy()[::-1], values > 0.5, (values > 0.5).astype(np.uint8)):
            with hdgflow.Simulation(case, overrides={"initial.saturation": array}) as simulation:
                cells = simulation.cells()
            place = [cells[axis] // width for axis, width in zip("xyz"[:len(shape)], (20, 20, 2))]
            expected = array.reshape(shape)[tuple(np.array(place[::-1], dtype=int))]
            assert cells["saturation"] == pytest.approx(expected.astype(float), abs=1e-13)


def check_numpy_values_and_odd_names():
    names = ["null", "no", "1e3", "a: b, #c", 'P.1 "\\', "\U0001f4a7 é"]
    wells = {name: {"at": np.array([10 + 15 * i, 70]), "radius": np.float32(0.125),
                    "pressure": np.int64(10**7)} for i, name in enumerate(names)}
    case = {**CASE, "mesh": {"cells": np.array([5, 4]), "size": (100, np.array(80.0))},
            "wells": {**wells, np.int8(7): CASE["wells"]["in"]},
            "rock": {"permeability": {"xx": {"file": np.full((4, 5), 100), "unit": "mD"},
                                      "yy": np.linspace(1e-13, 2e-13, 20).reshape(4, 5)},
                     "porosity": 0.2, "regions": [{"box": np.array([0, 0, 40, 40]),
                                                   "porosity": np.array([[0.1, 0.3]])}]},
            "output": {"postprocess": np.True_}}
    with hdgflow.Simulation(case, Path("odd")) as simulation:
        for name in names:
            simulation.set_well(name, rate=-1e-6)
        simulation.set_well("7", pressure=2e7)
        result = simulation.run()
    assert list(result.summary["wells"]) == [*names, "7"]
    assert result.summary["pore_volume"] == pytest.approx(0.2 * 8000 - 0.1 * 1600)
    assert result.summary["wells"]["7"]["water_in"] == pytest.approx(6e-6 * 60 * DAY)
    assert_same(result.history, Results("odd").history)
    again = hdgflow.run("odd/repeat.yaml", "odd")
    assert again.notes[-1] == f"moved the earlier results to {Path.cwd()}/odd/previous-1"
    for other in again, hdgflow.run("odd/repeat.yaml"), hdgflow.run("odd/previous-1/repeat.yaml"):
        assert_same(other.cells, result.cells, 1e-7)


def check_bad_input_is_refused_and_touches_nothing():
    def refused(key, value):
        return refusal(hdgflow.run, CASE, "refused", overrides={key: value})

    assert refusal(hdgflow.run, {**CASE, "rock": {"porosty": 1}}).startswith(
        "rock.porosty: unknown key. Did you mean 'porosity'?")
    assert "missing.yaml" in refusal(hdgflow.run, Path("missing.yaml"))
    assert refused("rock.porosity", np.full((4, 5), 20)).startswith(
        "rock.porosity: the value 20 of cell (1, 1, 1)")
    assert "(ny, nx)" in refused("rock.porosity", np.full((5, 4), 0.2))
    assert "nan" in refused("rock.porosity", np.ma.masked_all((4, 5)))
    assert "complex128" in refused("rock.porosity", np.ones((4, 5), complex))
    assert "degree: a case cannot hold a set" in refused("degree", {1})
    assert "time.end" in refused("time.end", float("nan"))
    assert "mpi4py" in refusal(hdgflow.run, CASE, comm=1)
    assert not Path("refused").exists()
    with pytest.raises(hdgflow.RunError, match="cannot create the folder"):
        hdgflow.run(CASE, "/dev/null/folder")


def check_a_new_control_is_an_entry_of_the_schedule():
    changes = [(0, "in", {"rate": "1 m3/day"}), (14, "in", {"pressure": "130 bar"}),
               (14, "out", {"rate": "-3 m3/day"}), (40, "in", {"pressure": "150 bar"})]
    later = [{"start": "30 day", "pressure": "140 bar"}, {"start": "40 day", "pressure": "99 bar"}]
    stores = {"rock.compressibility": "1e-4 /bar", "rock.reference_pressure": "100 bar",
              "initial.pressure": np.full((4, 5), 1e7)}
    for case, more in ((CASE, {}), (CASE, {"time.steps": None, "time.tolerance": 0.03}),
                       (CASE, stores), (SOLID, {"time.scheme": "sdirk2"})):
        with hdgflow.Simulation(case, overrides={**more, "wells.in.schedule": later}) as simulation:
            for day, name, control in changes:
                simulation.advance(f"{day} day")
                assert simulation.time == day * DAY
                simulation.set_well(name, rate=0)
                simulation.set_well(name, **control)
            steered = simulation.run()
        scheduled = hdgflow.run(case, overrides={
            **more, "wells.in.rate": "1 m3/day",
            "wells.out.schedule": [{"start": "14 day", "rate": "-3 m3/day"}],
            "wells.in.schedule": [{"start": "14 day", "pressure": "130 bar"}, later[0],
                                  {"start": "40 day", "pressure": "150 bar"}]})
        assert_same(steered.history, scheduled.history, 1e-7)
        assert steered.summary["wells"]["in"]["pressure"] == pytest.approx(150e5)


def check_a_control_after_every_adaptive_step():
    adaptive = {"time.steps": None, "time.tolerance": 0.01}
    with hdgflow.Simulation(CASE, overrides=adaptive) as simulation:
        while not simulation.finished:
            simulation.set_well("in", rate=2 / DAY)
            simulation.step()
        assert simulation.totals["steps"] == hdgflow.run(CASE, overrides=adaptive).summary["steps"]
        assert "already reached" in refusal(simulation.step)


def check_a_refused_control_changes_nothing():
    wide = {"wells.in.kind": "injector", "wells.in.radius": 15}
    with hdgflow.Simulation(CASE, overrides=wide) as simulation:
        simulation.step()
        assert "the case has in, out" in refusal(simulation.set_well, "inn", rate=0)
        assert "kind is injector" in refusal(simulation.set_well, "in", rate=-1e-5)
        assert "Did you mean 'rate'" in refusal(simulation.set_well, "in", rte=0)
        assert "too wide" in refusal(simulation.set_well, "in", pressure=2e7)
        assert "start" in refusal(simulation.set_well, "in", start=0, rate=0)
        assert "rate" in refusal(simulation.set_well, "in")
        assert "or later" in refusal(simulation.advance, 1)
        assert "fortnight" in refusal(simulation.advance, "2 fortnight")
        simulation.step()
        simulation.set_well("out", rate="-1 m3/day")
        refusal(simulation.step)  # the rates do not balance
        simulation.set_well("in", rate="1 m3/day")
        assert simulation.run().summary["wells"]["in"]["water_in"] == pytest.approx(2 * 20 + 40)
    assert "closed" in refusal(simulation.step)
    with hdgflow.Simulation(CASE, overrides={"time.end": 1}) as simulation:
        simulation.set_well("in", rate=2)
        assert "m3/day" in simulation.run().notes[0]


def check_fields_of_a_linear_flow():
    case = {**SOLID, "wells": None, "initial": {"saturation": 1},
            "rock": {"permeability": 1e-13, "porosity": 0.2},
            "boundary": {"left": {"pressure": 3e5, "saturation": 1}, "right": {"pressure": 1e5}}}
    with hdgflow.Simulation(case) as simulation:
        assert simulation.field("pressure") == pytest.approx(3e5 - 2e3 * simulation.cells()["x"])
        assert simulation.field("velocity") == pytest.approx(np.tile([2e-7, 0, 0], (60, 1)))
        probed = simulation.probe("pressure", [[[25, 7, 1], [-1, 0, 0]]])
        assert probed.shape == (1, 2) and np.isnan(probed[0, 1])
        assert probed[0, 0] == pytest.approx(2.5e5)
        assert "(..., 3)" in refusal(simulation.probe, "pressure", [[1, 2]])
        assert "choose from saturation" in refusal(simulation.field, "oil")


def check_controls_survive_a_restart():
    with hdgflow.Simulation(CASE, "paused") as simulation:
        simulation.advance(20 * DAY)
        simulation.set_well("in", rate="5 m3/day")
    assert Results("paused").summary["status"] == "stopped"
    result = hdgflow.run("paused/repeat.yaml", "paused", restart=True)
    assert result.history["wells.in.water_in"] == pytest.approx([20, 40, 90, 140, 190, 240])
    stopped = hdgflow.run(ROOT / "examples/five-spot.yaml", "limited",
                          overrides={"output.wall_limit": 1e-6, "degree": 0})
    assert (stopped.summary["status"], len(stopped.history["step"])) == ("stopped", 1)


def check_an_interrupt_of_one_rank_stops_all():
    def interrupt(*_):
        if simulation.time > 0:
            os.kill(os.getpid(), signal.SIGINT)
        else:
            signal.setitimer(signal.ITIMER_REAL, 0.01)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGALRM, interrupt)
    for name, arguments in ("run", []), ("advance", [1e9]):
        with hdgflow.Simulation(CASE, name, overrides={"time.steps": 10**7}) as simulation:
            if hdgflow.rank() == 0:
                signal.setitimer(signal.ITIMER_REAL, 0.1)
            with pytest.raises(KeyboardInterrupt):
                getattr(simulation, name)(*arguments)
        summary = Results(name).summary
        assert summary["status"] == "stopped"
        assert summary["steps"] == len(simulation.history["step"])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def check_many_runs_leave_nothing_behind():
    def open_files():
        return len(os.listdir("/proc/self/fd"))

    before = open_files()
    recoveries = {hdgflow.run(CASE, overrides={"time.steps": 1}).summary["recovery"]
                  for _ in range(20)}
    assert len(recoveries) == 1 and open_files() == before


if __name__ == "__main__":
    for name, check in list(globals().items()):
        if name.startswith("check_"):
            check()
