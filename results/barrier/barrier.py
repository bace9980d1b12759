"""A flood around a nearly tight block, at four degrees and with both fluxes."""
import contextlib
import itertools
import os
import subprocess
from pathlib import Path
from typing import Any, Optional

import numpy as np
from matplotlib.patches import Rectangle

from harness.figures import label_panels, panels
from harness.program import ROOT, Record, for_each, scratch_folder, simulate
from harness.reservoir import DAY
from harness.study import Study, read_csv
from results.common.maps import Picture

DEGREES = (1, 2, 4, 8)
FLUXES = ("upwind", "published")
# The published flux can fail step after step for hours.
PATIENCE = float(os.environ.get("HDGFLOW_PATIENCE", 20))  # seconds
TOTALS = ("fluid_in", "water_gained", "min", "max", "steps", "failed_steps", "newton")
FORMATS = {"min": ".3f", "max": ".3f", "failed_steps": "d"}  # of those on the page
BLOCK = ((37.5, 37.5), 62.5, 25)
LINES = {"y50": ("x", "from: [0, 50], to: [100, 50]"), "x50": ("y", "from: [50, 0], to: [50, 100]")}


class Flood:
    """One run. If it had to be killed, it has no summary and no picture."""

    def __init__(self, job: tuple[int, str]) -> None:
        self.degree, self.flux = job
        self.summary: Record = {}
        self.picture: Optional[Picture] = None
        self.lines: Record = {}
        with scratch_folder() as folder, contextlib.suppress(subprocess.TimeoutExpired):
            self.run(folder)
        self.finished = self.summary.get("status") == "finished"

    def run(self, folder: Path) -> None:
        lines = ", ".join(f"{name}: {{{ends}, points: 320}}" for name, (_, ends) in LINES.items())
        self.summary = simulate(ROOT / "examples/barrier.yaml", folder, f"degree={self.degree}",
                                f"scheme.flux={self.flux}", f"output.lines={{{lines}}}",
                                patience=PATIENCE if self.flux == "published" else None)
        self.picture = Picture(folder)
        for name in LINES:
            table = read_csv(folder / f"line_{name}.csv")
            self.lines[name] = table[table["time"] == table["time"][-1]]

    def outcome(self) -> str:
        if not self.summary:
            return "stuck in a step"
        if not self.finished:
            return f"{self.summary['status']} at day {self.summary['time'] / DAY:.0f}"
        extremes = self.summary["saturation"]
        return "finished" if 0 <= extremes["min"] and extremes["max"] <= 1 else "left [0, 1]"

    def row(self) -> Record:
        row: Record = {"flux": self.flux, "degree": self.degree, "outcome": self.outcome(),
                       **dict.fromkeys(TOTALS)}
        if summary := self.summary:
            row.update(summary["saturation"], steps=summary["steps"],
                       failed_steps=summary["failed_steps"], newton=summary["iterations"]["newton"])
        if self.finished:
            row.update(fluid_in=summary["boundaries"]["left"]["fluid_in"],
                       water_gained=summary["water_gained"])
        return row


def draw_saturation(panel: Any, picture: Picture) -> Any:
    return picture.draw(panel, picture.saturation, cmap="viridis", vmin=0.1, vmax=0.9)


def draw_pressure(panel: Any, picture: Picture) -> Any:
    panel.contour(picture.bars, np.arange(12, 30, 2), origin="lower", extent=picture.extent,
                  colors="white", linewidths=0.4)
    return picture.draw(panel, picture.bars, cmap="magma", vmin=10, vmax=30)


def save_maps(study: Study, floods: list[Flood]) -> None:
    for name, draw, bar in (
            ("saturation", draw_saturation, {"label": "Water saturation", "extend": "both"}),
            ("pressure", draw_pressure, {"label": "Water pressure (bar)"})):
        figure, axes = panels(len(FLUXES), len(DEGREES), 3.7, sharex=True, sharey=True)
        label_panels(axes, [f"{flood.flux}, $k = {flood.degree}$" for flood in floods])
        for panel, flood in zip(axes.flat, floods):
            if flood.picture:
                image = draw(panel, flood.picture)
            else:
                panel.set(aspect="equal", facecolor="grey", xlabel="$x$ (m)")
            panel.add_patch(Rectangle(*BLOCK, fill=False, color="white", linewidth=0.5,
                                      linestyle="--"))
            if not flood.finished:
                panel.text(50, 85, flood.outcome(), ha="center", va="center", size=8,
                           bbox={"facecolor": "white", "linewidth": 0, "pad": 2})
        figure.colorbar(image, ax=axes, shrink=0.85, aspect=30, pad=0.02, **bar)
        study.save_figure(name, figure)


def save_profiles(study: Study, floods: list[Flood]) -> None:
    figure, axes = panels(len(LINES), len(DEGREES), 4.0, sharey=True)
    label_panels(axes, [f"${name[0]}$ = 50 m, $k = {k}$" for name in LINES for k in DEGREES])
    for row, (name, (along, _)) in zip(axes, LINES.items()):
        row[0].set_ylabel("Water saturation")
        for flood in (flood for flood in floods if flood.finished):
            panel, line = row[DEGREES.index(flood.degree)], flood.lines[name]
            panel.plot(line[along], line["saturation"], label=flood.flux, linewidth=0.9,
                       zorder=3 - FLUXES.index(flood.flux))
            panel.set(xlabel=f"${along}$ (m)", xlim=(0, 100))
    axes[0, 0].legend(loc="upper right", handlelength=1)
    study.save_figure("profiles", figure)
    study.save_csv("profiles", [
        {"line": name, "distance": distance,
         **{f"{flood.flux}_{flood.degree}": flood.lines[name]["saturation"][i]
            for flood in floods if flood.finished}}
        for name in LINES for i, distance in enumerate(floods[0].lines[name]["distance"])])


def main(study: Study) -> None:
    done = for_each(Flood, itertools.product(reversed(DEGREES), FLUXES))
    floods = [done[degree, flux] for flux in FLUXES for degree in DEGREES]
    rows = [flood.row() for flood in floods]
    study.save_csv("totals", rows)
    study.save_table("totals", ["Flux", "k", "Outcome", "Lowest s", "Highest s", "Failed steps"], (
        [row["flux"], row["degree"], row["outcome"],
         *("" if row[name] is None else format(row[name], form) for name, form in FORMATS.items())]
        for row in rows))
    save_maps(study, floods)
    save_profiles(study, floods)
