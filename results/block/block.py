"""A layered block with gravity and two wells, in hdgflow and in OPM Flow on finer cells."""
import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harness.deck import keyword, saturation_table
from harness.figures import COLOURS, label_panels, panels
from harness.flow import ESSENTIAL_OPTIONS
from harness.program import for_each
from harness.reservoir import STANDARD_GRAVITY, corey
from harness.study import Study
from results.common.production import save_with_legend
from results.common.waterfloods import COREY
from results.common.well_curves import (INJECTOR, PRODUCER, SUMMARY, breakthrough, flow_curves,
                                        our_curves, water_cut)

CELLS, SIZE = np.array([8, 8, 4]), np.array([160, 160, 20])
LAYERS = [200, 400, 100, 200]  # mD, from the top
VERTICAL = 0.3  # of that
POROSITY, RADIUS = 0.2, 0.1
VISCOSITY, DENSITY = {"water": 1, "oil": 3}, {"water": 1020, "oil": 770}
RATE, PRESSURE, END = 40, 100, 1500  # m3/day, bar and days
COLUMNS, OPEN_LAYERS = {"I": 1, "P": 6}, {"I": 4, "P": 2}  # along both x and y, from 0
WELLS = {"I": INJECTOR, "P": PRODUCER}
DAYS = np.linspace(0, END, 41)[1:]

SPLITS = (1, 3, 5)
OURS = ((1, 1), (2, 1), (3, 1), (1, 3))  # the degree and the split
OUR_STEPS = 120


def write_case(folder: Path, split: int) -> Path:
    def well(name: str, **control: str) -> dict[str, object]:
        centre = (COLUMNS[name] + 0.5) * SIZE[0] / CELLS[0]
        return {"at": [centre, centre], "radius": RADIUS, **control,
                "heights": [-OPEN_LAYERS[name] * thickness, 0]}

    thickness = SIZE[2] / CELLS[2]
    case = {
        "mesh": {"cells": (split * CELLS).tolist(), "size": SIZE.tolist(),
                 "origin": [0, 0, -int(SIZE[2])]},
        "rock": {"porosity": POROSITY, "permeability": "1 mD", "regions": [
            {"box": [0, 0, -(i + 1) * thickness, *SIZE[:2].tolist(), -i * thickness],
             "permeability": {"xx": f"{k} mD", "yy": f"{k} mD", "zz": f"{VERTICAL * k} mD"}}
            for i, k in enumerate(LAYERS)]},
        "fluid": {"corey": COREY, "water_density": DENSITY["water"], "oil_density": DENSITY["oil"],
                  "water_viscosity": f"{VISCOSITY['water']} cP",
                  "oil_viscosity": f"{VISCOSITY['oil']} cP"},
        "gravity": [0, 0, -STANDARD_GRAVITY],
        "initial": {"saturation": COREY["water_residual"]},
        "wells": {"I": well("I", rate=f"{RATE} m3/day"),
                  "P": well("P", pressure=f"{PRESSURE} bar")},
        "time": {"end": f"{END} day", "steps": OUR_STEPS, "scheme": "sdirk2"},
    }
    (folder / "case.yaml").write_text(json.dumps(case, indent=2))
    return folder / "case.yaml"


def write_deck(folder: Path, split: int) -> Path:
    nx, ny, nz = (split * CELLS).tolist()
    table = saturation_table(corey(**COREY))
    places = {name: [split * column + split // 2 + 1] * 2 for name, column in COLUMNS.items()}

    def by_layer(values: Any) -> list[str]:
        return [f"{nx * ny * split}*{value:g}" for value in values]

    sections = [
        "RUNSPEC\nMETRIC\nOIL\nWATER\nUNIFOUT", keyword("DIMENS", (nx, ny, nz)), "EQLDIMS\n/",
        keyword("TABDIMS", (1, 1, len(table))), keyword("WELLDIMS", (2, nz, 1, 2)),
        keyword("START", (1, "JAN", 2000)), "GRID",
        *(keyword(name, [f"{count}*{length / count}"])
          for name, count, length in zip(("DXV", "DYV", "DZV"), (nx, ny, nz), SIZE)),
        keyword("DEPTHZ", [f"{(nx + 1) * (ny + 1)}*0"]),
        keyword("PORO", [f"{nx * ny * nz}*{POROSITY}"]),
        keyword("PERMX", by_layer(LAYERS)), keyword("PERMY", by_layer(LAYERS)),
        keyword("PERMZ", by_layer(VERTICAL * k for k in LAYERS)),
        "PROPS", keyword("SWOF", table.ravel().tolist()), keyword("ROCK", (PRESSURE, 0)),
        keyword("PVTW", (PRESSURE, 1, 1e-7, VISCOSITY["water"], 0)),
        keyword("PVCDO", (PRESSURE, 1, 1e-7, VISCOSITY["oil"], 0)),
        keyword("DENSITY", (DENSITY["oil"], DENSITY["water"], 1)),
        "SOLUTION", keyword("EQUIL", (0, PRESSURE + 5, 1000, 0)), "SUMMARY", SUMMARY, "SCHEDULE",
        keyword("WELSPECS", ("I", "ALL", *places["I"], 0, "WATER"),
                ("P", "ALL", *places["P"], 0, "OIL"), ()),
        keyword("COMPDAT", *((name, *places[name], 1, split * OPEN_LAYERS[name], "OPEN", "2*",
                              2 * RADIUS) for name in WELLS), ()),
        keyword("WCONINJE", ("I", "WATER", "OPEN", "RATE", RATE, "1*", 1e4), ()),
        keyword("WCONPROD", ("P", "OPEN", "BHP", "5*", PRESSURE), ()),
        keyword("TSTEP", [f"{split * len(DAYS)}*{DAYS[0] / split}"]), "END\n"]
    (folder / "CASE.DATA").write_text("\n".join(sections))
    return folder / "CASE.DATA"


def grid(split: int) -> str:
    return " × ".join(map(str, split * CELLS))


def save_picture(study: Study, theirs: dict[int, Any], ours: dict[tuple[int, int], Any]) -> None:
    figure, axes = panels(2, 2, 5.0)
    label_panels(axes, ["Water cut", "Injector's pressure (bar)",
                        "Oil produced, less that of hdgflow's finest run (m³)",
                        "Injector's pressure, mean over time (bar)"])
    cut, pressure, oil, mean = axes.flat

    def draw(table: Any, **style: Any) -> None:
        cut.plot(*water_cut(table, "P"), **style)
        pressure.plot(DAYS, table["I.bar"], **style)
        oil.plot(DAYS, table["P.oil"] - ours[OURS[-1]]["P.oil"], **style)

    for (split, table), grey in zip(theirs.items(), ("0.72", "0.4", "0")):
        draw(table, color=grey, linestyle=(0, (1 + split, 1.2)), zorder=3,
             label=f"Flow, {grid(split)}")
    for ((degree, split), table), colour in zip(ours.items(), COLOURS):
        draw(table, color=colour, label=f"hdgflow, {grid(split)}, $k$ = {degree}")
        mean.axhline(table["I.bar"].mean(), color=colour)
    mean.plot([1 / split for split in theirs], [table["I.bar"].mean() for table in theirs.values()],
              "o--", color="black")
    for panel in cut, pressure, oil:
        panel.set(xlabel="Days", xlim=(0, END))
    mean.set_xticks([0, 1 / 5, 1 / 3, 1], ["0", "1/5", "1/3", "1"])
    mean.set_xlabel("Size of Flow's cells and steps")
    save_with_legend(study, "production", figure, axes)


def main(study: Study) -> None:
    def row(program: str, table: Any) -> list[str]:
        return [program, f"{breakthrough(table, 'P'):.0f}",
                *(f"{oil:,.0f}" for oil in np.interp([END / 2, END], DAYS, table["P.oil"])),
                f"{table['I.bar'].mean() - PRESSURE:.2f}"]

    options = ESSENTIAL_OPTIONS | {"linear-solver": "cpr_quasiimpes", "linear-solver-max-iter": 200}
    theirs = {split: flow_curves(study, f"flow-{split}", partial(write_deck, split=split), options,
                                 WELLS, DAYS) for split in SPLITS}
    ours = for_each(lambda run: our_curves(study, "hdgflow-k{}-{}".format(*run),
                                           partial(write_case, split=run[1]), [f"degree={run[0]}"],
                                           WELLS, DAYS), OURS)
    save_picture(study, theirs, ours)
    study.save_table("totals", ["", "Breakthrough (days)", "Oil half way (m³)",
                                "Oil at the end (m³)", "Mean pressure drop (bar)"], [
        *(row(f"Flow, {grid(split)}", table) for split, table in theirs.items()),
        *(row(f"hdgflow, {grid(split)}, k = {degree}", table)
          for (degree, split), table in ours.items())])
