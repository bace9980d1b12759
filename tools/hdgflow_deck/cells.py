"""Writes the grid, the rock and the cells' means as Eclipse's EGRID, INIT and UNRST.

The places of the items in the headers and the wells' arrays count from 0.
"""
from __future__ import annotations

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from opm.io.ecl import EclOutput

from .grid import PERMEABILITIES, Grid
from .keywords import MULTIPLIERS
from .schedule import Control, Schedule
from .summary import integers, read_table, reals
from .units import MILLIDARCY, Array

OIL_AND_WATER, ECLIPSE_100 = 3, 100
WELL_ITEMS, CONNECTION_ITEMS = 155, 25


def header(length: int, items: dict[int, int]) -> Array:
    values = np.zeros(length, dtype=np.int32)
    values[list(items)] = list(items.values())
    return values


def write_headers(file: Any, schedule: Schedule, active: Array, report: int,
                  wells: dict[int, int] | None = None) -> None:
    time, (nz, ny, nx) = schedule.times[report], active.shape
    date = schedule.start + timedelta(seconds=round(time * schedule.units.time.size))
    file.write("INTEHEAD", header(411, {
        2: schedule.units.number, 8: nx, 9: ny, 10: nz, 11: np.count_nonzero(active),
        14: OIL_AND_WATER, 64: date.day, 65: date.month, 66: date.year, 68: report, 94: ECLIPSE_100,
        206: date.hour, 207: date.minute, 410: date.second * 10 ** 6, **(wells or {})}))
    file.write("LOGIHEAD", np.full(121, False))
    file.write("DOUBHEAD", np.append(time, np.zeros(228)))


def write_grid(path: Path, grid: Grid, active: Array) -> None:
    (nz, ny, nx), length, file = grid.shape, grid.deck.units.length, EclOutput(str(path))
    file.write("FILEHEAD", header(100, {0: 3, 1: 2007, 6: 1}))
    if axes := grid.deck.last("MAPAXES"):
        unit = grid.deck.last("MAPUNITS")
        file.write("MAPUNITS", np.array([unit.records[0].word(1, "METRES") if unit else "METRES"]))
        file.write("MAPAXES", reals([axes.records[0].get(item, 0) for item in range(1, 7)]))
    file.write("GRIDUNIT", np.array([length.theirs, " "]))
    file.write("GRIDHEAD", header(100, {0: 1, 1: nx, 2: ny, 3: nz, 24: 1, 25: 1}))
    file.write("COORD", reals(grid.coord / length.size))
    file.write("ZCORN", reals(grid.zcorn / length.size))
    file.write("ACTNUM", integers(active))
    file.write("ENDGRID", integers([]))


def write_rock(path: Path, schedule: Schedule, active: Array) -> None:
    grid, units, file = schedule.grid, schedule.units, EclOutput(str(path))
    write_headers(file, schedule, active, 0)
    file.write("PORV", reals(active * grid.arrays["PORV"] / units.volume.size))
    file.write("DEPTH", reals(grid.depth[active] / units.length.size))
    for name in PERMEABILITIES:
        file.write(name, reals(grid.arrays[name][active] / MILLIDARCY))
    for name in ("PORO", "NTG", *MULTIPLIERS[:3]):
        file.write(name, reals(grid.array(name, 1)[active]))
    for name in ("SATNUM", "PVTNUM", "EQLNUM", "FIPNUM"):
        file.write(name, integers(grid.array(name, 1)[active]))


def well_arrays(schedule: Schedule, report: int) -> tuple[dict[int, int], dict[str, Array]]:
    """The sizes for the header, and the wells as they were in the step that led to the report."""
    wells, time = list(schedule.wells.values()), schedule.times[max(report - 1, 0)]
    if not wells:
        return {}, {}
    most = max(1, *(len(well.connections) for well in wells))
    heads = np.zeros((len(wells), WELL_ITEMS), dtype=np.int32)
    cells = np.zeros((len(wells), most, CONNECTION_ITEMS), dtype=np.int32)
    for well, head, rows in zip(wells, heads, cells):
        control = next((one for start, one in reversed(well.controls) if start <= time), Control())
        count, kind = len(control.connections), 3 if control.kind == "injector" else 1
        head[[0, 1, 2, 4, 5, 6, 10]] = (well.head[1] + 1, well.head[0] + 1, 1, count, 1, kind,
                                        count > 0)
        for number, (one, row) in enumerate(zip(control.connections, rows), 1):
            row[[0, 3, 2, 1, 5, 13]] = number, *np.add(one.cell, 1), 1, one.axis + 1
    names = np.array([word for well in wells for word in (well.name[:8], " ", " ")])
    return ({16: len(wells), 17: most, 24: WELL_ITEMS, 27: 3, 32: CONNECTION_ITEMS},
            {"IWEL": heads.ravel(), "ZWEL": names, "ICON": cells.ravel()})


def read_means(path: Path, grid: Grid) -> tuple[Array, Array, Array]:
    """Which cells the run has, and their pressures and saturations, over all their children."""
    table = read_table(path)
    cells = np.ravel_multi_index([table[index].astype(int) - 1 for index in "kji"], grid.shape)
    volume, pressure, saturation = (
        np.bincount(cells, table["volume"] * values, grid.volume.size).reshape(grid.shape)
        for values in (1, table["oil_pressure"], table["saturation"]))
    active = volume > 0
    return active, pressure[active] / volume[active], saturation[active] / volume[active]


def write_cells(schedule: Schedule, folder: Path, model: str) -> None:
    grid = schedule.grid
    file = EclOutput(str(folder / f"{model}.UNRST"))
    for report in range(len(schedule.times)):
        path = folder / f"cells_{report:04}.csv"
        if not path.is_file():  # the run stopped before it
            break
        active, pressure, saturation = read_means(path, grid)
        if report == 0:
            write_grid(folder / f"{model}.EGRID", grid, active)
            write_rock(folder / f"{model}.INIT", schedule, active)
        file.write("SEQNUM", integers(report))
        sizes, arrays = well_arrays(schedule, report)
        write_headers(file, schedule, active, report, sizes)
        for name, values in arrays.items():
            file.write(name, values)
        file.write_message("STARTSOL")
        file.write("PRESSURE", reals(pressure / schedule.units.pressure.size))
        file.write("SWAT", reals(saturation))
        file.write_message("ENDSOL")
