"""The Egg model at degree 1, against OPM Flow on the same cells."""
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from harness import egg
from harness.figures import COLOURS, label_panels, panels
from harness.study import Study
from results.common.production import save_with_legend
from results.common.well_curves import (INJECTOR, PRODUCER, SUMMARY, breakthrough, flow_curves,
                                        our_curves, rates)

PRODUCERS = [f"PROD{i}" for i in range(1, 5)]
INJECTORS = [f"INJECT{i}" for i in range(1, 9)]
WELLS = {**dict.fromkeys(PRODUCERS, PRODUCER), **dict.fromkeys(INJECTORS, INJECTOR)}
DAYS = np.append(np.arange(30.0, 900, 30), np.arange(900, 3601, 180))
PRODUCERS_BAR = 395


def write_deck(folder: Path) -> Path:
    """The published deck, which is asked for more of the wells' curves."""
    return egg.edited_copy(folder,
                           lambda text: text.replace("\nSUMMARY\n", f"\nSUMMARY\n{SUMMARY}"))


def write_case(folder: Path) -> Path:
    (folder / "deck").symlink_to(egg.deck().parent)
    return Path(shutil.copy(Path(__file__).with_name("case.yaml"), folder))


def save_picture(study: Study, theirs: Any, ours: Any) -> None:
    figure, axes = panels(3, 4, 5.6, sharex=True)
    label_panels(axes, PRODUCERS + INJECTORS)
    for program, table, style in (("hdgflow, $k$ = 1", ours, "-"), ("Flow", theirs, "--")):
        for panel, well in zip(axes[0], PRODUCERS):
            for phase, colour in zip(("water", "oil"), COLOURS):
                panel.plot(*rates(table, f"{well}.{phase}"), style, color=colour,
                           label=f"{program}: {phase}")
        for panel, well in zip(axes[1:].flat, INJECTORS):
            panel.plot(table["day"], table[f"{well}.bar"], style, color="black", linewidth=0.9)
    for panel, label in zip(axes[:, 0], ("Rate (m³/day)", "Pressure (bar)", "Pressure (bar)")):
        panel.set_ylabel(label)
    for panel in axes[-1]:
        panel.set(xlabel="Days", xlim=(0, DAYS[-1]))
    save_with_legend(study, "wells", figure, axes)


def save_tables(study: Study, theirs: Any, ours: Any) -> None:
    def both(values: list[float], digits: int = 0) -> list[str]:
        return [*(f"{value:,.{digits}f}" for value in values),
                f"{100 * (values[1] / values[0] - 1):+.1f} %"]

    def totals(wells: list[str]) -> list[str]:
        return [text for phase in ("oil", "water") for text in both(
            [sum(table[f"{well}.{phase}"][-1] for well in wells) for table in (theirs, ours)])]

    def mean_drop(table: Any, well: str) -> float:
        return np.average(table[f"{well}.bar"], weights=np.diff(DAYS, prepend=0)) - PRODUCERS_BAR

    study.save_table("producers", [
        "", "Oil (m³): Flow", "hdgflow", "Gap", "Water (m³): Flow", "hdgflow", "Gap",
        "Breakthrough (days): Flow", "hdgflow"], [
        *([well, *totals([well]), *(f"{breakthrough(table, well):.0f}" for table in (theirs, ours))]
          for well in PRODUCERS), ["All", *totals(PRODUCERS), "", ""]])
    drops = [both([mean_drop(table, well) for table in (theirs, ours)], 2) for well in INJECTORS]
    study.save_table("injectors", ["Mean drop (bar)", *INJECTORS],
                     zip(("Flow", "hdgflow", "Gap"), *drops))


def main(study: Study) -> None:
    options = {"threads-per-process": 1, "linear-solver": "cpr_quasiimpes"}
    theirs = flow_curves(study, "flow", write_deck, options, WELLS, DAYS)
    ours = our_curves(study, "hdgflow", write_case, [], WELLS, DAYS)
    save_picture(study, theirs, ours)
    save_tables(study, theirs, ours)
