"""Runs a reservoir in OPM Flow, on one core. `./bootstrap packages peers` installs Flow.

    five_spot = Reservoir(
        size=(100, 100), permeability=np.full((20, 20), 1e-13), porosity=0.2, curves=corey(2, 2),
        water_viscosity=1e-3, oil_viscosity=5e-3, initial_saturation=0, end=1000 * DAY,
        wells={"in": Well((0, 0), 0.1, rate=2 / DAY), "out": Well((100, 100), 0.1, pressure=1e7)})
    result = flow.run(five_spot.refined(2), Path("scratch"), steps=100)
    plot(result.time, result.total.water_cut, result.time, result.recovery)

Flow's wells hold the pressure of the oil, where hdgflow's hold that of the water.
"""
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness.deck import Deck
from harness.process import Cost, RunError, measure
from harness.reservoir import BAR, DAY, Array, Reservoir
from harness.totals import Totals, from_summary

# One thread, and none of Open MPI's daemons, networks or lists of devices, as in hdgflow.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMPI_MCA_btl": "self",
               "OMPI_MCA_pml": "ob1", "OMPI_MCA_ess_singleton_isolated": "1",
               "OMPI_MCA_orte_create_session_dirs": "0",  # lone processes would race for one
               "HWLOC_PLUGINS_PATH": "", "HWLOC_COMPONENTS": "-linuxio,-x86"}
ESSENTIAL_OPTIONS: dict[str, object] = {
    "threads-per-process": 1,
    "tolerance-wells": 1e-9,  # the default exceeds the rates of a thin layer
}
TUNED_OPTIONS = ESSENTIAL_OPTIONS | {
    "enable-async-ecl-output": "false",
    "enable-well-operability-check": "false",
    "linear-solver-max-iter": 200,  # at the default of 20, CPR gives up and the step is cut
}


@dataclass(frozen=True)
class Port:
    """What has passed some wells or sides by the end of each step. Volumes are cumulative."""
    water_injected: Array
    water_produced: Array
    oil_produced: Array
    water_cut: Array  # of what is produced in the step
    pressure: Array  # the mean at the bottom holes


@dataclass(frozen=True)
class Result:
    cost: Cost  # of the whole process
    time: Array  # the end of each step
    total: Port
    ports: dict[str, Port]  # by the name of the well or side
    recovery: Array  # oil produced over the oil first in place
    saturation: Array  # at the end; NaN in cells that are left out
    water_gained: float
    failed_steps: int
    newton_iterations: int


def equal_steps(days: float) -> dict[str, object]:
    """Flow has no fixed step: we cap a controller that always asks for more."""
    return {"initial-time-step-in-days": days, "solver-max-time-step-in-days": days * (1 + 1e-9),
            "time-step-control": "pid", "time-step-control-tolerance": 1e9,
            "newton-max-iterations": 200}


def options_for(reservoir: Reservoir, steps: int | None) -> dict[str, object]:
    """The fastest settings that we know of which keep the water balanced."""
    days = reservoir.end / DAY
    solver = "ilu0" if min(reservoir.permeability.shape) == 1 else "cpr_trueimpes"
    options = TUNED_OPTIONS | {"linear-solver": solver, "solver-max-time-step-in-days": days}
    return options if steps is None else options | equal_steps(days / steps)


def launch(deck: Path, options: Mapping[str, object]) -> Cost:
    if not shutil.which("flow"):
        raise RunError("OPM Flow is missing; run ./bootstrap packages peers")
    command = ["flow", deck.name, *(f"--{key}={value}" for key, value in options.items())]
    return measure(command, deck.parent, ENVIRONMENT)


def run_deck(deck: Path, options: Mapping[str, object]) -> tuple[Cost, Totals]:
    """With no log. The deck must ask for WOPT, WWPT and WWIT."""
    cost = launch(deck, TUNED_OPTIONS | {"output-mode": "none"} | dict(options))
    return cost, from_summary(deck.with_suffix(".SMSPEC"))


def read_port(summary: Any, deck: Deck, wells: list[str]) -> Port:
    def summed(key: str) -> Array:
        start = np.zeros(len(summary["TIME"]))
        return sum((summary[f"{key}:{well}"] for well in wells), start)

    water, oil = summed("WWPR"), summed("WOPR")
    return Port(summed("WWIT"), summed("WWPT"), summed("WOPT"),
                water / np.maximum(water + oil, 1e-300),
                summed("WBHP") / max(len(wells), 1) * BAR - deck.shift)


def read_result(folder: Path, deck: Deck, cost: Cost) -> Result:
    from opm.io.ecl import EclFile, ESmry

    reservoir = deck.reservoir
    volumes = reservoir.pore_volumes
    saturation = np.full(volumes.shape, np.nan)
    deck.reorder(saturation)[deck.reorder(volumes) > 0] = EclFile(
        str(folder / "CASE.UNRST"))["SWAT"]

    summary = ESmry(str(folder / "CASE.SMSPEC"))
    total = read_port(summary, deck, list(deck.wells))
    ports = {owner: read_port(summary, deck, [name for name, well in deck.wells.items()
                                              if well.owner == owner])
             for owner in [*reservoir.wells, *reservoir.sides]}
    newton, _, converged = np.loadtxt(folder / "CASE.INFOSTEP", skiprows=1, ndmin=2).T[-3:]
    return Result(
        cost=cost, time=DAY * np.array(summary["TIME"], dtype=float), total=total, ports=ports,
        recovery=total.oil_produced / np.sum(volumes * (1 - reservoir.initial_saturation)),
        saturation=saturation,
        water_gained=float(np.nansum(volumes * (saturation - reservoir.initial_saturation))),
        failed_steps=int(np.sum(converged == 0)), newton_iterations=int(newton.sum()))


def run(reservoir: Reservoir, folder: Path, steps: int | None = None, reports: int = 1,
        options: Mapping[str, object] | None = None, tuned: bool = True) -> Result:
    """Takes `steps` equal steps, or lets Flow choose steps that land on `reports` equal times.

    `options` override Flow's command line, as in {"linear-solver": "ilu0"}. Unless `tuned`, Flow
    keeps its own defaults where it can, and chooses its steps.
    """
    if steps is not None and not tuned:
        raise ValueError("equal steps need Flow's step control to be tuned")
    deck = Deck(reservoir)
    chosen = (options_for(reservoir, steps) if tuned else ESSENTIAL_OPTIONS) | dict(options or {})
    return read_result(folder, deck, launch(deck.write(folder, reports), chosen))


def check_rates(reservoir: Reservoir, result: Result) -> None:
    """Flow may shut a well, or hold it at a limit, and still report success.

    The margin on the volume produced leaves room for compression.
    """
    for name, well in reservoir.wells.items():
        port = result.ports[name]
        volume = (port.water_injected - port.water_produced - port.oil_produced)[-1]
        if well.rate and abs(volume / (well.rate * reservoir.end) - 1) > 0.01:
            raise RunError(f"Flow did not keep the rate of well {name}")
    total = result.total
    if (total.water_produced + total.oil_produced)[-1] < 0.9 * total.water_injected[-1]:
        raise RunError("Flow produced far less than it injected")
