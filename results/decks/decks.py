"""Public Eclipse decks as they are, in hdgflow-deck and in OPM Flow, and refined in Flow."""
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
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
    split_layers: bool = True
    refined: bool = False  # whether hdgflow runs on split cells too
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
    "egg": Model("Egg_Model_ECL.DATA", ("INJECT1", "PROD1")),
    "reek": Model("REEK.DATA", ("I1", "P1"), (1,)),
    "reek_part": Model("REEK.DATA", ("I1", "P1"), (1,), splits=(1, 3), split_layers=False),
}
# The columns around I1 and P1 of Reek.
PART = """EQUALS
  ACTNUM 0  1 10  1 64 1 14 /
  ACTNUM 0 28 40  1 64 1 14 /
  ACTNUM 0  1 40  1 15 1 14 /
  ACTNUM 0  1 40 25 64 1 14 /
/
"""


def data_of(name: str) -> Path:
    return DATA / name.removesuffix("_part")


def copy_deck(name: str, folder: Path) -> Path:
    shutil.copytree(data_of(name), folder / name, copy_function=shutil.copyfile)
    (folder / name).chmod(0o755)
    deck = folder / name / MODELS[name].file
    if name.startswith("reek"):  # only its rock is public
        text = Path(__file__).with_name(deck.name).read_text(encoding="utf-8")
        if name == "reek_part":
            text = re.sub(r"  (I2|P2|P3) .*\n", "", text).replace("PROPS\n", PART + "PROPS\n")
            text = text.replace("10*365", "4*365")
        deck.write_text(text, encoding="utf-8")
    return deck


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
        text, days = refine(deck, (split if model.split_layers else 1, split, split))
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
                           "--set", f"mesh.refine={refine}"],
                          capture_output=True, text=True)
    if done.returncode:
        raise RunFailed(f"{deck.name} gave status {done.returncode}\n{done.stderr}")
    return read_summary(folder / f"{deck.stem}.SMSPEC", model)


def is_due(path: Path) -> bool:
    """Flow's curves are kept unless asked for anew. HDGFLOW_DECK_RUNS picks runs by file name."""
    if patterns := os.environ.get("HDGFLOW_DECK_RUNS"):
        return any(fnmatchcase(path.stem, pattern) for pattern in patterns.split())
    is_kept = path.stem.startswith("flow-") and not os.environ.get("HDGFLOW_RUN_FLOW")
    return not (is_kept and path.is_file())


def curves(study: Study, name: str) -> dict[str, Any]:
    """By their labels, Flow's first."""
    model, tables = MODELS[name], {}
    runs: list[tuple[str, str, Callable[[Path, Model, int], list[Record]], int]]
    runs = [(f"Flow, split {split}" if split > 1 else "Flow", f"flow-{name}-{split}", run_flow,
             split) for split in model.splits]
    runs += [(f"k={degree}", f"{name}-k{degree}", run_ours, degree)
             for degree in model.degrees]
    if model.refined:
        runs.append(("k=1, split 2", f"{name}-k1-2", partial(run_ours, refine=1), 1))
    for label, file, run, number in runs:
        path = study.folder / f"{file}.csv"
        if is_due(path):
            with scratch_folder() as folder:
                study.save_csv(file, run(copy_deck(name, folder), model, number))
        if path.is_file():
            tables[label] = read_csv(path)
    return tables


def rows_of(name: str, tables: dict[str, Any]) -> list[list[str]]:
    def figures(table: Any) -> list[float]:
        return [*(table[key][-1] for key in TOTALS),
                *(table[f"WBHP:{well}"].mean() for well in MODELS[name].wells)]

    def spell(value: float, base: float, digits: int, label: str) -> str:
        if label == "Flow" or base < 1:
            return f"{value:,.{digits}f}"
        return f"{round(100 * (value / base - 1), 1) + 0:+.1f}%"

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
                  f"Flow, split {model.splits[-1]}": ("Flow, finest", ":", "black"),
                  "k=1": ("hdgflow, $k$ = 1", "-", COLOURS[0]),
                  "k=2": ("hdgflow, $k$ = 2", "-", COLOURS[1])}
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


def main(study: Study) -> None:
    if missing := [name for name in MODELS if not data_of(name).is_dir()]:
        raise MissingData(f"{DATA} has no {', '.join(missing)}; set HDGFLOW_DECKS to the folder "
                          "of the decks (see results/decks/README.md)")
    sys.path.append(str(ROOT / "tools"))
    results = {name: curves(study, name) for name in MODELS}
    study.save_table("totals", ["Deck", "Run", *TOTALS, "Injector's BHP", "Producer's BHP"],
                     [row for name, tables in results.items() for row in rows_of(name, tables)])
    save_picture(study, results)
