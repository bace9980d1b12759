"""The grid-orientation error: one five-spot pattern on a diagonal grid and on an aligned one."""
from typing import Any

import numpy as np

from harness.figures import COLOURS, label_panels, panels
from harness.program import for_each
from harness.study import Study
from results.common.comparison import FlowRun, HdgRun, Run
from results.common.production import INJECTED, save_with_legend
from results.common.waterfloods import SPOT_SIDE, five_spot

VISCOSITY_RATIO = 20
STEPS = 100
# Cells a side. The aligned square is wider by root 2, so the cells' sizes agree to 0.2 %.
COARSE = {"diagonal": 12, "aligned": 17}
FINE = {"diagonal": 24, "aligned": 34}
LINES = {"diagonal": {"color": COLOURS[0], "linestyle": "solid"},
         "aligned": {"color": COLOURS[1], "linestyle": "dashed"}}
DEGREES = (0, 1, 2, 4)
FLOW = -1  # in place of a degree
CONTOURS = (0.45, 0.55, 0.65)

Pair = dict[str, Run]


def run_pair(study: Study, grids: dict[str, int], degree: int) -> Pair:
    def run(grid: str, cells: int) -> Run:
        name, reservoir = f"{grid}-{cells}", five_spot(cells, VISCOSITY_RATIO, grid == "aligned")
        if degree == FLOW:
            return FlowRun(study, name, reservoir, STEPS)
        return HdgRun(study, name, reservoir, degree, STEPS, pictured=True)

    return {grid: run(grid, cells) for grid, cells in grids.items()}


def title(degree: int) -> str:
    return "Flow" if degree == FLOW else f"k = {degree}"


def draw_contours(panel: Any, grid: str, run: HdgRun) -> None:
    """Cell means, in the frame of the diagonal grid."""
    cells = len(run.reservoir.permeability)
    pixels = len(run.picture.saturation) // cells
    means = run.picture.saturation.reshape(cells, pixels, cells, pixels).mean(axis=(1, 3))
    along = (np.arange(-1, cells + 1) + 0.5) * run.reservoir.spacing[0]
    x, y = np.meshgrid(along, along)
    quadrants = [(x, y)] if grid == "diagonal" else [
        ((x - y) / np.sqrt(2), (x + y) / np.sqrt(2)), ((x + y) / np.sqrt(2), (x - y) / np.sqrt(2))]
    for place in quadrants:
        panel.contour(*place, np.pad(means, 1, "edge"), CONTOURS, colors=LINES[grid]["color"],
                      linestyles=LINES[grid]["linestyle"], linewidths=0.9)
    panel.set(xlabel="$x$ (m)", xlim=(0, SPOT_SIDE), ylim=(0, SPOT_SIDE), aspect="equal")


def save_figure(study: Study, pairs: dict[int, Pair]) -> None:
    figure, axes = panels(2, len(DEGREES), 4.3, sharex="row", sharey="row")
    label_panels(axes, 2 * [f"$k = {degree}$" for degree in DEGREES])
    for (top, bottom), degree in zip(axes.T, DEGREES):
        for grid, run in pairs[degree].items():
            top.plot(run.midway, run.water_cut(), label=f"hdgflow, {grid} grid", **LINES[grid])
            if isinstance(run, HdgRun):
                draw_contours(bottom, grid, run)
        top.set(xlabel=INJECTED, xlim=(0.05, 0.35), ylim=(-0.02, 0.8))
    for grid, run in pairs[FLOW].items():
        axes[0, 0].plot(run.midway, run.water_cut(), label=f"Flow, {grid} grid", linewidth=0.6,
                        **LINES[grid] | {"color": "black"})
    axes[0, 0].set_ylabel("Water cut")
    axes[1, 0].set_ylabel("$y$ (m)")
    save_with_legend(study, "orientation", figure, axes)


def errors(pair: Pair | None) -> list[str]:
    if pair is None:
        return ["", ""]
    diagonal, aligned = pair["diagonal"], pair["aligned"]
    return [f"{diagonal.breakthrough():.3f} / {aligned.breakthrough():.3f}",
            f"{np.abs(aligned.recovery - diagonal.recovery).max():.4f}"]


def main(study: Study) -> None:
    def pairs(grids: dict[str, int], degrees: tuple[int, ...]) -> dict[int, Pair]:
        return {FLOW: run_pair(study, grids, FLOW),
                **for_each(lambda degree: run_pair(study, grids, degree), degrees)}

    coarse, fine = pairs(COARSE, DEGREES), pairs(FINE, DEGREES[:-1])
    save_figure(study, coarse)
    study.save_table("errors", ["", "Breakthrough, 17 m cells", "Gap in recovery",
                                "Breakthrough, 8 m cells", "Gap in recovery"], (
        [title(degree), *errors(coarse[degree]), *errors(fine.get(degree))] for degree in coarse))
