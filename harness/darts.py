"""Runs a deck in open-DARTS, on one core. `./bootstrap darts` gives it an environment of its own.

It reads only what the benchmarks' decks use: metric units, equal cells, one rock type, PVCDO, and
wells that keep one control. Capillary pressure is left out. Reading the deck is not timed.
"""
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from harness.process import Cost, measure
from harness.program import ROOT
from harness.reservoir import BAR, CENTIPOISE, DAY, MILLIDARCY, STANDARD_GRAVITY
from harness.totals import Totals

# Its own defaults, but for the table's step. Reusing the AMG hierarchy gained nothing.
SETTINGS = {"table_step": 0.002, "newton_tolerance": 1e-3, "newton_iterations": 20, "chop": 0.1,
            "linear_tolerance": 1e-5}


def environment() -> Path:
    return Path(os.environ.get("HDGFLOW_DARTS", ROOT / "build/darts")).absolute()


def is_installed() -> bool:
    return (environment() / "bin/python").exists()


def read_well(schedule: Any, well: Any) -> dict[str, Any]:
    injects = well.isinjector()
    targets = (schedule.get_injection_properties if injects else
               schedule.get_production_properties)(well.name, 0)
    return {"injects": injects, "rate": targets["surf_inj_rate" if injects else "liquid_rate"],
            "pressure": targets["bhp_target"],
            "connections": [([index + 1 for index in connection.pos],
                             connection.cf * DAY * BAR / CENTIPOISE)
                            for connection in well.connections()]}


def read_deck(path: Path) -> dict[str, Any]:
    from opm.io.ecl_state import EclipseState
    from opm.io.parser import ParseContext, Parser, action
    from opm.io.schedule import Schedule

    deck = Parser().parse(str(path), ParseContext([("PARSE_RANDOM_SLASH", action.ignore)]))
    state = EclipseState(deck)
    schedule, grid = Schedule(deck, state), state.grid()
    active = (np.array(deck["ACTNUM"].get_int_array()) if "ACTNUM" in deck else
              np.ones(grid.cartesianSize, dtype=int))

    def on_all_cells(name: str) -> Any:
        values = np.ones(len(active))
        values[active > 0] = state.field_props().get_double_array(name)
        return values

    def first_record(name: str) -> list[float]:
        return [item.get_SI(0) for item in deck[name][0]]

    spacing = [deck[name if name in deck else name + "V"].get_SI_array()[0]
               for name in ("DX", "DY", "DZ")]
    oil_density, water_density, _ = first_record("DENSITY")
    curves = np.reshape(deck["SWOF"][0][0].get_SI_data_list(), (-1, 4))
    if "EQUIL" in deck:  # with its datum at the top, and its contact below the rock
        depth = spacing[2] * (np.arange(len(active)) // (grid.nx * grid.ny) + 0.5)
        pressure = deck["EQUIL"][0][1].get_SI(0) + oil_density * STANDARD_GRAVITY * depth
        saturation = np.full(len(active), curves[0, 0])
    else:
        pressure, saturation = on_all_cells("PRESSURE"), on_all_cells("SWAT")
    pvt = [(density, compressibility * BAR, reference / BAR, viscosity / CENTIPOISE)
           for density, (reference, _, compressibility, viscosity, _)
           in ((water_density, first_record("PVTW")), (oil_density, first_record("PVCDO")))]
    wells = {well.name: read_well(schedule, well) for well in schedule.get_wells(0)}
    return {"cells": (grid.nx, grid.ny, grid.nz), "spacing": spacing, "active": active,
            "permeability": [on_all_cells(f"PERM{axis}") / MILLIDARCY for axis in "XYZ"],
            "porosity": on_all_cells("PORO"), "curves": curves, "pvt": pvt,
            "pressure": pressure[active > 0] / BAR, "saturation": saturation[active > 0],
            "wells": json.dumps(wells),
            "days": (schedule.end - schedule.start).total_seconds() / DAY}


def run(deck: Path, settings: Mapping[str, float]) -> tuple[Cost, Totals]:
    """`settings` give first_step and longest_step in days, and override SETTINGS."""
    model = read_deck(deck)
    np.savez(deck.parent / "model.npz", **model)
    # The wheel brings a newer C++ library than Debian 12's, which NumPy would load first.
    library = " ".join(map(str, environment().glob("lib/*/site-packages/darts/libstdc++.so.6")))
    cost = measure([str(environment() / "bin/python"), "-I",
                    str(Path(__file__).with_name("darts_model.py")),
                    json.dumps(SETTINGS | dict(settings))], deck.parent,
                   {"LD_PRELOAD": library, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    result = np.load(deck.parent / "result.npz")
    days = result["time"]
    water, oil = ({name: -np.cumsum(result[f"{name} : {phase} rate (m3/day)"]
                                    * np.diff(days, prepend=0))
                   for name in json.loads(model["wells"])} for phase in ("water", "oil"))
    return Cost(float(result["seconds"]), cost.peak_bytes), Totals(days, oil, water)
