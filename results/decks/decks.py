"""Public Eclipse decks as they are, in hdgflow-deck and in OPM Flow, and refined in Flow."""
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harness import flow
from harness.figures import COLOURS, label_panels, panels
from harness.process import RunError, measure
from harness.program import ROOT, Record, RunFailed, scratch_folder
from harness.study import MissingData, Study, read_csv
from results.common.production import save_with_legend

DATA = Path(os.environ.get("HDGFLOW_DECKS", ROOT.parent / "shared/data/decks")).resolve()
TOTALS = ("FOPT", "FWPT", "FWIT")
SUMMARY = "\n".join([*TOTALS, "FPR", "WBHP", "/"])
SAMPLES = 40


@dataclass(frozen=True)
class Model:
    file: str
    wells: tuple[str, str]  # an injector and a producer
    degrees: tuple[int, ...] = (1, 2)
    splits: tuple[int, ...] = (1,)  # of each cell along each axis, in Flow
    refined: bool = False  # whether hdgflow runs on split cells too
    step: str = "null"  # of hdgflow, which otherwise chooses its own
    volume: str = "m³"
    pressure: str = "bar"


MODELS = {
    "slab": Model("simple10x1x10.data", ("INJECTOR", "PRODUCER"), splits=(1, 3, 9)),
    "two_wells": Model("2D2WMODEL.DATA", ("INJ1", "PROD1"), splits=(1, 3)),
    "barriers": Model("MOD01_MULT3D_GRID2_EDIT2.DATA", ("WI01", "OP01"), splits=(1, 3, 5),
                      refined=True),
    "spe1": Model("SPE1CASE2_2P.DATA", ("INJ", "PROD"), splits=(1, 3), volume="STB",
                  pressure="psi"),
    "fault": Model("SIMPLE_2PH_W_FAULT_LGR.DATA", ("I1", "P1")),
    "egg": Model("Egg_Model_ECL.DATA", ("INJECT1", "PROD1"), (1,)),
    "reek": Model("REEK.DATA", ("I1", "P1"), (1,), step="182.5 day"),
}


def copy_deck(name: str, folder: Path) -> Path:
    shutil.copytree(DATA / name, folder / name, copy_function=shutil.copyfile)
    (folder / name).chmod(0o755)
    if name == "reek":  # only its rock is public
        shutil.copy(Path(__file__).with_name("REEK.DATA"), folder / name)
    return folder / name / MODELS[name].file


def read_summary(path: Path, model: Model) -> list[Record]:
    """Totals at even times, and the means of the pressures between those."""
    from opm.io.ecl import ESmry

    summary = ESmry(str(path))
    own_days = np.append(0, summary["TIME"])
    days = np.linspace(0, own_days[-1], SAMPLES + 1)
    columns = {key: np.interp(days[1:], own_days, np.append(0, summary[key])) for key in TOTALS}
    for key in ("FPR", *(f"WBHP:{well}" for well in model.wells)):
        integral = np.append(0, np.cumsum(summary[key] * np.diff(own_days)))
        columns[key] = np.diff(np.interp(days, own_days, integral)) / np.diff(days)
    return [dict(zip(("day", *columns), row)) for row in zip(days[1:], *columns.values())]


def run_flow(deck: Path, model: Model, split: int) -> list[Record]:
    from results.decks.refined_deck import refine

    if not shutil.which("flow"):
        raise RunFailed("OPM Flow is missing; run ./bootstrap packages peers")
    options = ["--threads-per-process=1"]
    text = deck.read_text(encoding="latin-1")
    if split > 1:
        text, days = refine(deck, split)
        options.append(f"--solver-max-time-step-in-days={days / (30 * split)}")
    deck.with_name("CASE.DATA").write_text(
        re.sub(r"(?m)^SUMMARY\b.*", f"SUMMARY\n{SUMMARY}", text), encoding="latin-1")
    try:
        measure(["flow", "CASE.DATA", *options], deck.parent, flow.ENVIRONMENT)
    except RunError as error:
        raise RunFailed(error) from None
    return read_summary(deck.with_name("CASE.SMSPEC"), model)


def run_ours(deck: Path, model: Model, degree: int, refine: int = 0) -> list[Record]:
    folder = deck.parent / "output"
    done = subprocess.run([sys.executable, str(ROOT / "tools/hdgflow-deck"), str(deck), "--quiet",
                           "--output", str(folder), "--degree", str(degree),
                           "--set", f"mesh.refine={refine}", "--set", f"time.step={model.step}"],
                          capture_output=True, text=True)
    if done.returncode:
        raise RunFailed(f"{deck.name} gave status {done.returncode}\n{done.stderr}")
    return read_summary(folder / f"{deck.stem}.SMSPEC", model)


def curves(study: Study, name: str, run_ours_anew: bool) -> dict[str, Any]:
    """By their labels, Flow's first. Those of Flow are kept, unless asked for anew."""
    model, tables = MODELS[name], {}
    runs: list[tuple[str, str, Callable[[Path, Model, int], list[Record]], int, bool]]
    runs = [(f"Flow, split by {split}" if split > 1 else "Flow", f"flow-{name}-{split}", run_flow,
             split, bool(os.environ.get("HDGFLOW_RUN_FLOW"))) for split in model.splits]
    runs += [(f"hdgflow, k = {degree}", f"{name}-k{degree}", run_ours, degree, run_ours_anew)
             for degree in model.degrees]
    if model.refined:
        runs.append(("hdgflow, k = 1, split by 2", f"{name}-k1-2", partial(run_ours, refine=1), 1,
                     run_ours_anew))
    for label, file, run, number, anew in runs:
        if anew or not (study.folder / f"{file}.csv").is_file():
            with scratch_folder() as folder:
                study.save_csv(file, run(copy_deck(name, folder), model, number))
        tables[label] = read_csv(study.folder / f"{file}.csv")
    return tables


def rows_of(name: str, tables: dict[str, Any]) -> list[list[str]]:
    def figures(table: Any) -> list[float]:
        return [*(table[key][-1] for key in TOTALS),
                *(table[f"WBHP:{well}"].mean() for well in MODELS[name].wells)]

    def spell(value: float, base: float, digits: int, label: str) -> str:
        gap = f" ({100 * (value / base - 1):+.1f} %)" if label != "Flow" and base >= 1 else ""
        return f"{value:,.{digits}f}{gap}"

    bases = figures(tables["Flow"])
    return [[name * (label == "Flow"), label,
             *(spell(*one, label) for one in zip(figures(table), bases, (0, 0, 0, 1, 1)))]
            for label, table in tables.items()]


def save_picture(study: Study, results: dict[str, dict[str, Any]]) -> None:
    figure, axes = panels(len(results), 3, 1.3 * len(results) + 0.4)
    label_panels(axes, (f"{name}: {title}" for name in results
                        for title in ("oil", *MODELS[name].wells)))
    for row, (name, tables) in zip(axes, results.items()):
        model = MODELS[name]
        styles = {"Flow": ("Flow", "--", "black"),
                  f"Flow, split by {model.splits[-1]}": ("Flow, finest", ":", "black"),
                  "hdgflow, k = 1": ("hdgflow, $k$ = 1", "-", COLOURS[0]),
                  "hdgflow, k = 2": ("hdgflow, $k$ = 2", "-", COLOURS[1])}
        for key in (key for key in reversed(styles) if key in tables):
            (label, style, colour), table = styles[key], tables[key]
            step = table["day"][0]
            lines = [np.diff(table["FOPT"], prepend=0) / step,
                     *(table[f"WBHP:{well}"] for well in model.wells)]
            for panel, line in zip(row, lines):
                panel.plot(table["day"] - step / 2, line.round(2), style, color=colour, label=label)
        for panel, unit in zip(row, (f"{model.volume}/day", model.pressure, model.pressure)):
            panel.set_ylabel(unit)
    for panel in axes[-1]:
        panel.set_xlabel("Days")
    save_with_legend(study, "curves", figure, axes)


def main(study: Study, run_ours_anew: bool = True) -> None:
    if missing := [name for name in MODELS if not (DATA / name).is_dir()]:
        raise MissingData(f"{DATA} has no {', '.join(missing)}; set HDGFLOW_DECKS to the folder "
                          "of the decks (see results/decks/README.md)")
    sys.path.append(str(ROOT / "tools"))
    results = {name: curves(study, name, run_ours_anew) for name in MODELS}
    study.save_table("totals", ["Deck", "Run", *TOTALS, "Injector's BHP", "Producer's BHP"],
                     [row for name, tables in results.items() for row in rows_of(name, tables)])
    save_picture(study, results)
