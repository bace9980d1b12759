"""Each well's volumes and pressure over time, from a deck in OPM Flow or from a case in hdgflow."""
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness import flow
from harness.process import RunError
from harness.program import Record, RunFailed, scratch_folder, simulate
from harness.reservoir import BAR, DAY, Array
from harness.study import Study, read_csv

# The columns that are kept of an injector and of a producer, with their names in a summary file.
INJECTOR = {"injected": "WWIT", "bar": "WBHP"}
PRODUCER = {"oil": "WOPT", "water": "WWPT"}
SUMMARY = "".join(f"{key}\n/\n" for key in (*INJECTOR.values(), *PRODUCER.values()))

Wells = Mapping[str, Mapping[str, str]]  # by name, INJECTOR or PRODUCER


def sampled(days: Array, own_days: Array, columns: Mapping[str, Array]) -> list[Record]:
    values = {name: np.interp(days, own_days, column) for name, column in columns.items()}
    return [dict(zip(("day", *values), row)) for row in zip(days, *values.values())]


def run_flow(deck: Path, options: Mapping[str, object], wells: Wells, days: Array) -> list[Record]:
    from opm.io.ecl import ESmry

    try:
        flow.launch(deck, options)
    except RunError as error:
        raise RunFailed(error) from None
    summary = ESmry(str(deck.with_suffix(".SMSPEC")))
    columns = {f"{well}.{column}": summary[f"{key}:{well}"]
               for well in wells for column, key in wells[well].items()}
    return sampled(days, summary["TIME"], columns)


def flow_curves(study: Study, name: str, write_deck: Callable[[Path], Path],
                options: Mapping[str, object], wells: Wells, days: Array) -> Any:
    """Read from the study's folder. Flow runs only if the file is missing, or on request."""
    path = study.folder / f"{name}.csv"
    if os.environ.get("HDGFLOW_RUN_FLOW") or not path.is_file():
        with scratch_folder() as folder:
            study.save_csv(name, run_flow(write_deck(folder), options, wells, days))
    return read_csv(path)


def our_curves(study: Study, name: str, write_case: Callable[[Path], Path], settings: Sequence[str],
               wells: Wells, days: Array) -> Any:
    with scratch_folder() as folder:
        simulate(write_case(folder), folder / "output", *settings)
        history = read_csv(folder / "output/history.csv")
    columns: dict[str, Array] = {}
    for well in wells:
        fluid, water, pressure = (history[f"wells.{well}.{key}"]
                                  for key in ("fluid_in", "water_in", "pressure"))
        known = {"injected": water, "bar": pressure / BAR, "oil": water - fluid, "water": -water}
        columns |= {f"{well}.{column}": known[column] for column in wells[well]}
    study.save_csv(name, sampled(days, history["time"] / DAY, columns))
    return read_csv(study.folder / f"{name}.csv")


def rates(table: Any, column: str) -> tuple[Array, Array]:
    """Per day, midway between the samples."""
    days, volumes = (np.append(0, table[name]) for name in ("day", column))
    return (days[1:] + days[:-1]) / 2, np.diff(volumes) / np.diff(days)


def water_cut(table: Any, well: str) -> tuple[Array, Array]:
    (days, water), (_, oil) = (rates(table, f"{well}.{phase}") for phase in ("water", "oil"))
    return days, water / (water + oil)


def breakthrough(table: Any, well: str) -> float:
    """The day on which the water cut reaches a tenth."""
    days, cut = water_cut(table, well)
    after = int(np.argmax(cut > 0.1))
    return float(np.interp(0.1, cut[after - 1:after + 1], days[after - 1:after + 1]))
