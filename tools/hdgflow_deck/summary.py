"""Writes a run's history as Eclipse's SMSPEC and UNSMRY."""
from __future__ import annotations

import csv
import re
from pathlib import Path

import numpy as np
from opm.io.ecl import EclOutput

from .schedule import Control, Schedule, Well
from .units import DAY, Array, Units

Table = dict[str, Array]
Vectors = dict[str, tuple[str, Array]]  # by name: the unit, and a value for each step

NO_WELL = ":+:+:+:+"
# Of oil, water and reservoir volume: history.csv's name for what has flowed into the rock.
FLOWS = {"O": "surface_oil_in", "W": "surface_water_in", "V": "fluid_in"}
VECTOR = re.compile(r"[FWGRBCS][A-Z0-9_]+")
NOT_VECTORS = {"RUNSUM", "RPTONLY", "RPTSMRY", "RPTONLYO", "SEPARATE", "SUMMARY", "SUMTHIN", "WARN"}


def read_table(path: Path) -> Table:
    with open(path, newline="", encoding="utf-8") as file:
        header = next(csv.reader(file))
        rows = np.array([line.split(",") for line in file if line.endswith("\n")], dtype=float)
    return dict(zip(header, rows.reshape(-1, len(header)).T))


def integers(values: object) -> Array:
    return np.array(values, dtype=np.int32).ravel()


def reals(values: object) -> Array:
    return np.array(values, dtype=np.float32).ravel()


def well_volumes(history: Table, name: str) -> Table:
    """What is produced (P) and injected (I) in each step, in m3."""
    volumes: Table = {}
    for letter, column in FLOWS.items():
        inflow = np.diff(history.get(f"wells.{name}.{column}", 0 * history["time"]), prepend=0)
        volumes |= {letter + "P": np.maximum(-inflow, 0), letter + "I": np.maximum(inflow, 0)}
    return volumes | {"LP": volumes["OP"] + volumes["WP"]}


def flow_vectors(units: Units, volumes: Table, times: Array) -> Vectors:
    vectors: Vectors = {}
    per_time = "/HR" if units.time.size < DAY else "/DAY"
    for name, volume in volumes.items():
        unit = units.reservoir_volume if name[0] == "V" else units.volume.theirs
        amounts = volume / units.volume.size
        vectors[name + "R"] = unit + per_time, amounts / np.diff(times, prepend=0)
        vectors[name + "T"] = unit, np.cumsum(amounts)
    liquid = volumes["LP"]
    return vectors | {"WCT": ("", np.divide(volumes["WP"], liquid, 0 * liquid, where=liquid > 0))}


def well_vectors(units: Units, history: Table, well: Well, volumes: Table) -> Vectors:
    """As in Eclipse, rates are those while it runs, and a well that is shut has a pressure of 0."""
    times = history["time"] / units.time.size
    steps = np.searchsorted([start for start, _ in well.controls],
                            times - np.diff(times, prepend=0) / 2)
    controls = [Control(), *(control for _, control in well.controls)]
    efficiency, is_open = np.array([(one.efficiency, bool(one.connections) or one.is_idle)
                                    for one in controls])[steps].T
    pressure = is_open * history.get(f"wells.{well.name}.pressure", 0) / units.pressure.size
    return {**{"W" + key: (unit, values / efficiency if key.endswith("R") else values)
               for key, (unit, values) in flow_vectors(units, volumes, times).items()},
            "WBHP": (units.pressure.theirs, pressure)}


def collect(schedule: Schedule, history: Table) -> dict[str, Vectors]:
    """The vectors of the field, under NO_WELL, and of each well."""
    units = schedule.units
    times, pressure, volume = history["time"] / units.time.size, units.pressure, units.volume
    owners, total = {}, well_volumes(history, "")
    for name, well in schedule.wells.items():
        volumes = well_volumes(history, name)
        total = {key: total[key] + volumes[key] for key in total}
        owners[name] = well_vectors(units, history, well, volumes)
    field = {"TIME": (units.time.theirs, times),
             "YEARS": ("YEARS", history["time"] / (365.25 * DAY)),
             "FPR": (pressure.theirs, history["mean_pressure"] / pressure.size),
             "FOIP": (volume.theirs, history["surface_oil"] / volume.size),
             "FWIP": (volume.theirs, history["surface_water"] / volume.size),
             **{"F" + key: one for key, one in flow_vectors(units, total, times).items()}}
    return {NO_WELL: field, **owners}


def write_specification(path: Path, schedule: Schedule, owners: dict[str, Vectors]) -> None:
    names, wells, units = zip(*((name, owner, unit) for owner, vectors in owners.items()
                                for name, (unit, _) in vectors.items()))
    start, file = schedule.start, EclOutput(str(path))
    file.write("INTEHEAD", integers([schedule.units.number, 100]))
    file.write("RESTART", np.array([" "] * 9))
    file.write("DIMENS", integers([len(names), *reversed(schedule.grid.shape), 0, -1]))
    file.write("KEYWORDS", np.array(names))
    file.write("WGNAMES" if max(map(len, wells)) <= 8 else "NAMES", np.array(wells))
    file.write("NUMS", integers([0] * len(names)))
    file.write("UNITS", np.array(units))
    file.write("STARTDAT", integers([start.day, start.month, start.year, start.hour, start.minute,
                                     start.second * 10 ** 6]))


def write_summary(schedule: Schedule, folder: Path, model: str) -> list[str]:
    """Returns the vectors that the deck asks for in vain."""
    history = read_table(folder / "history.csv")
    history = {name: column[history["time"] > 0] for name, column in history.items()}
    owners = collect(schedule, history)
    write_specification(folder / f"{model}.SMSPEC", schedule, owners)
    rows = np.stack([values for vectors in owners.values() for _, values in vectors.values()], 1)
    reports = np.searchsorted(schedule.times, rows[:, 0] * (1 - 1e-10))
    file = EclOutput(str(folder / f"{model}.UNSMRY"))
    for step, row in enumerate(rows):
        if step == 0 or reports[step] != reports[step - 1]:
            file.write("SEQHDR", integers(reports[step]))
        file.write("MINISTEP", integers(step))
        file.write("PARAMS", reals(row))
    asked = {keyword.name for keyword in schedule.deck.keywords
             if keyword.section == "SUMMARY" and VECTOR.fullmatch(keyword.name)}
    return sorted(asked - NOT_VECTORS - {name for vectors in owners.values() for name in vectors})
