"""Floods model.npz in open-DARTS 2.0, and writes result.npz. harness/darts.py starts this script.

Units are a metric deck's. The seconds leave out the start of Python and the imports.
"""
import json
import sys
import time
from typing import Any

import numpy as np
from darts.engines import well_control_iface
from darts.models.darts_model import DartsModel
from darts.physics.base.physics import PhysicsBase
from darts.physics.dead_oil import DeadOilProperties
from darts.physics.properties.basic import ConstFunc
from darts.physics.properties.density import DensityBasic
from darts.reservoirs.struct_reservoir import StructReservoir

PHASES = ["water", "oil"]
TRACE = 1e-9  # open-DARTS keeps this much of each component everywhere


class Table:
    def __init__(self, points: Any, values: Any) -> None:
        self.evaluate = lambda point: np.interp(point, points, values)


def dead_oil(data: Any, timer: Any, settings: dict[str, float]) -> Any:
    fluids = DeadOilProperties(PHASES, PHASES, np.ones(2), TRACE, rock_comp=0, temperature=1)
    pvt = dict(zip(PHASES, data["pvt"]))
    fluids.density_ev = {phase: DensityBasic(*row[:3]) for phase, row in pvt.items()}
    fluids.viscosity_ev = {phase: ConstFunc(row[3]) for phase, row in pvt.items()}
    saturation, water, oil, _ = data["curves"].T
    fluids.rel_perm_ev = {"water": Table(saturation, water),
                          "oil": Table(1 - saturation[::-1], oil[::-1])}
    # Its operators are tabulated on demand, in Python. They are nearly linear in the pressure.
    physics = PhysicsBase(PHASES, PHASES, timer, [100, settings["table_step"]], [0, TRACE], TRACE)
    physics.add_property_region(fluids)
    return physics


class Flood(DartsModel):  # type: ignore[misc]
    def __init__(self, data: Any, settings: dict[str, float]) -> None:
        super().__init__()
        self.data, self.settings = data, settings
        self.deck_wells = json.loads(str(data["wells"]))
        self.reservoir = StructReservoir(self.timer, *data["cells"].tolist(),
                                         *data["spacing"].tolist(), *data["permeability"],
                                         data["porosity"], actnum=data["active"])
        self.physics = dead_oil(data, self.timer, settings)

    def set_wells(self, verbose: int | None = None) -> None:
        for name, well in self.deck_wells.items():
            # Of one segment. With one for each layer, Newton's method often fails.
            self.reservoir.add_well(name)
            for cell, index in well["connections"]:
                self.reservoir.add_perforation(name, cell, well_index=index)

    def set_well_controls(self) -> None:
        for bore in self.reservoir.wells:
            well = self.deck_wells[bore.name]
            kind = well_control_iface.VOLUMETRIC_RATE if well["rate"] else well_control_iface.BHP
            self.physics.set_well_controls(
                bore.control, kind, well["injects"], well["rate"] or well["pressure"],
                inj_composition=[1 - 10 * TRACE] if well["injects"] else None)

    def set_initial_conditions(self) -> None:
        water = self.data["saturation"] * self.data["pvt"][0, 0]
        oil = (1 - self.data["saturation"]) * self.data["pvt"][1, 0]
        state = {"pressure": self.data["pressure"], "water": water / (water + oil)}
        self.physics.set_initial_conditions_from_array(self.reservoir.mesh, state)

    def set_solver(self) -> None:
        super().set_solver()
        self.ts_control.dt_first = self.settings["first_step"]
        self.ts_control.dt_max = self.settings["longest_step"]
        newton, linear = self.nonlinear_solver.spec, self.linear_solver.spec
        newton.tolerance = self.settings["newton_tolerance"]
        newton.max_iterations = int(self.settings["newton_iterations"])
        newton.chop.factor = self.settings["chop"]
        linear.tolerance = self.settings["linear_tolerance"]


def main() -> None:
    start = time.perf_counter()
    data = dict(np.load("model.npz"))
    model = Flood(data, json.loads(sys.argv[1]))
    model.init(verbose=0)
    model.output = None  # no files of its own
    model.run(float(data["days"]), save_well_data=False, save_well_data_after_run=False,
              save_reservoir_data=False, verbose=0)
    seconds = time.perf_counter() - start
    np.savez("result.npz", seconds=seconds, **model.physics.engine.time_data)


if __name__ == "__main__":
    main()
