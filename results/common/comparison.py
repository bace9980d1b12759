"""Runs one flood in hdgflow or in OPM Flow, and keeps the same curves from both."""
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from harness import flow
from harness.process import RunError
from harness.program import Record, RunFailed, scratch_folder, simulate
from harness.reservoir import BAR, Array, Reservoir, Well, corey
from harness.study import Study, read_csv
from results.common.maps import Picture
from results.common.waterfloods import COREY

SAMPLES = 100
BREAKTHROUGH_CUT = 0.1


def producers(reservoir: Reservoir) -> list[str]:
    return [name for name, well in reservoir.wells.items() if well.rate is None]


def sampled(reservoir: Reservoir, time: Array, volumes: dict[str, Array],
            injector_pressure: Array) -> list[Record]:
    """At even times: the volumes so far in pore volumes, and the drop to the producers."""
    times = np.linspace(0, reservoir.end, min(len(time), SAMPLES) + 1)
    columns = {"injected": times * sum(well.rate or 0 for well in reservoir.wells.values())}
    columns |= {name: np.interp(times, [0, *time], [0, *values])
                for name, values in volumes.items()}
    columns = {name: values / reservoir.pore_volumes.sum() for name, values in columns.items()}
    outlet = max(well.pressure or 0 for well in reservoir.wells.values())
    columns["drop_bar"] = (np.interp(times, time, injector_pressure) - outlet) / BAR
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


class Run:
    """A run's curves, against the pore volumes injected."""
    program: str

    def __init__(self, path: Path, reservoir: Reservoir, steps: int, label: str) -> None:
        self.table = read_csv(path)
        self.reservoir, self.steps, self.label = reservoir, steps, label
        self.injected = self.table["injected"]
        self.midway = (self.injected[1:] + self.injected[:-1]) / 2
        self.recovery = self.produced("oil") / (1 - COREY["water_residual"])

    def produced(self, phase: str, *wells: str) -> Array:
        return np.sum([self.table[f"{well}.{phase}"]
                       for well in wells or producers(self.reservoir)], axis=0)

    def water_cut(self, *wells: str) -> Array:
        """Midway between the samples, from volumes: rates would depend on the time scheme."""
        water, oil = (np.diff(self.produced(phase, *wells)) for phase in ("water", "oil"))
        return water / (water + oil)

    def breakthrough(self) -> float:
        cut = self.water_cut()
        after = int(np.argmax(cut > BREAKTHROUGH_CUT))
        around = np.s_[after - 1:after + 1]
        return float(np.interp(BREAKTHROUGH_CUT, cut[around], self.midway[around]))

    def recovery_above(self, other: "Run") -> Array:
        """At the samples of whichever run has fewer, as interpolation would round corners."""
        fewer = min(self.injected, other.injected, key=len)
        ours, theirs = (np.interp(fewer, run.injected, run.recovery) for run in (self, other))
        return np.array([fewer, ours - theirs])


def run_flow(reservoir: Reservoir, steps: int) -> list[Record]:
    with scratch_folder() as folder:
        try:
            result = flow.run(reservoir, folder, steps)
        except RunError as error:
            raise RunFailed(error) from None
    volumes = {f"{name}.{phase}": getattr(result.ports[name], f"{phase}_produced")
               for name in producers(reservoir) for phase in ("oil", "water")}
    return sampled(reservoir, result.time, volumes, result.ports["injector"].pressure)


class FlowRun(Run):
    """Read from the study's folder. Flow runs only if the file is missing, or on request."""
    program = "Flow"

    def __init__(self, study: Study, name: str, reservoir: Reservoir, steps: int) -> None:
        path = study.folder / f"flow-{name}-{steps}.csv"
        if os.environ.get("HDGFLOW_RUN_FLOW") or not path.is_file():
            study.save_csv(path.stem, run_flow(reservoir, steps))
        super().__init__(path, reservoir, steps, grid_of(reservoir))


def grid_of(reservoir: Reservoir) -> str:
    ny, nx = reservoir.permeability.shape
    return f"{nx} × {ny}"


def well_entry(well: Well) -> Record:
    control = {"pressure": well.pressure} if well.rate is None else {"rate": well.rate}
    return {"at": well.at, "radius": well.radius, **control}


def write_case(reservoir: Reservoir, folder: Path) -> Path:
    """hdgflow's case file, which lacks only the degree and the steps."""

    def on_cells(name: str) -> Record:
        np.save(folder / f"{name}.npy", reservoir.on_cells(getattr(reservoir, name)))
        return {"file": f"{name}.npy"}

    curves: Record = {"corey": COREY}
    if not np.array_equal(reservoir.curves, corey(**COREY)):
        np.savetxt(folder / "curves.txt", reservoir.curves)
        curves = {"table": {"file": "curves.txt"}}
    case = {
        "mesh": {"cells": reservoir.permeability.shape[::-1], "size": reservoir.size,
                 "thickness": reservoir.thickness},
        "rock": {name: on_cells(name) for name in ("permeability", "porosity")},
        "fluid": {**curves, **{name: getattr(reservoir, name) for name in (
            "water_viscosity", "oil_viscosity", "water_density", "oil_density")}},
        "gravity": [0, -reservoir.gravity],
        "initial": {"saturation": on_cells("initial_saturation")},
        "wells": {name: well_entry(well) for name, well in reservoir.wells.items()},
        "time": {"end": reservoir.end},
    }
    (folder / "case.yaml").write_text(json.dumps(case, indent=2))
    return folder / "case.yaml"


def well_volumes(history: Any, wells: list[str]) -> dict[str, Array]:
    volumes: dict[str, Array] = {}
    for well in wells:
        fluid, water = (-history[f"wells.{well}.{part}_in"] for part in ("fluid", "water"))
        volumes |= {f"{well}.oil": fluid - water, f"{well}.water": water}
    return volumes


class HdgRun(Run):
    program = "hdgflow"

    def __init__(self, study: Study, name: str, reservoir: Reservoir, degree: int, steps: int,
                 pictured: bool = False) -> None:
        with scratch_folder() as folder:
            output = folder / "output"
            simulate(write_case(reservoir, folder), output, f"degree={degree}",
                     f"time.steps={steps}")
            history = read_csv(output / "history.csv")
            if pictured:
                self.picture = Picture(output)
        history = history[history["time"] > 0]
        path = study.folder / f"hdgflow-{name}-k{degree}-{steps}.csv"
        study.save_csv(path.stem, sampled(
            reservoir, history["time"], well_volumes(history, producers(reservoir)),
            history["wells.injector.pressure"]))
        self.degree = degree
        super().__init__(path, reservoir, steps, f"{grid_of(reservoir)}, k = {degree}")
