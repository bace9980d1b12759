"""Figures and tables of production, from runs of one flood in both programs."""
from typing import Any, Sequence

import numpy as np

from harness.figures import COLOURS, label_panels, panels
from harness.study import Study
from results.common.comparison import FlowRun, Run

INJECTED = "Pore volumes injected"


def styles(runs: Sequence[Run]) -> dict[Run, dict[str, Any]]:
    """Flow in dashes that darken as its grid is refined, and hdgflow in colours."""
    flows = [run for run in runs if isinstance(run, FlowRun)]
    greys = np.linspace(0, 0.72, len(flows))[::-1]
    looks: dict[Run, dict[str, Any]] = {
        run: {"color": str(grey), "linestyle": (0, (1.5 + 1.2 * i, 1.2)), "zorder": 3}
        for i, (run, grey) in enumerate(zip(flows, greys))}
    others = [run for run in runs if run not in looks]
    looks |= {run: {"color": colour} for run, colour in zip(others, COLOURS)}
    return {run: {"label": f"{run.program}, {run.label}".replace("k =", "$k$ ="), "linewidth": 0.9,
                  **looks[run]} for run in runs}


def save_with_legend(study: Study, name: str, figure: Any, axes: Any) -> None:
    """Sets the legend in a strip below the panels."""
    handles, labels = axes.flat[0].get_legend_handles_labels()
    strip = 0.36 / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, strip, 1, 1 - strip))
    figure.legend(handles, labels, loc="lower center", ncol=(len(labels) + 1) // 2, borderpad=0,
                  borderaxespad=0.2, labelspacing=0.3)
    study.save_figure(name, figure)


def save_production(study: Study, name: str, runs: Sequence[Run], *undrawn: Run) -> None:
    """A figure and a table. Gaps are taken from the last of Flow's drawn runs."""
    finest = [run for run in runs if isinstance(run, FlowRun)][-1]
    figure, axes = panels(1, 3, 2.7, sharex=True)
    label_panels(axes, ["Water cut", "Recovery", "Gap to Flow's finest recovery"])
    cut, recovery, gap = axes.flat
    for run, style in styles(runs).items():
        cut.plot(run.midway, run.water_cut(), **style)
        recovery.plot(run.injected, run.recovery, **style)
        injected, excess = run.recovery_above(finest)
        gap.plot(injected, 100 * excess, **style)
    for panel in axes.flat:
        panel.set(xlabel=INJECTED, xlim=(0, finest.injected[-1]))
    cut.set_ylim(-0.02, 1)
    gap.set_ylabel("Percentage points")
    recovery.set_ylim(bottom=0)
    save_with_legend(study, name, figure, axes)
    save_totals(study, name, [*runs, *undrawn])


def save_totals(study: Study, name: str, runs: Sequence[Run]) -> None:
    study.save_table(name, ["Run", "Steps", "Breakthrough", "Recovery", "Drop (bar)"], (
        [f"{run.program}, {run.label}", run.steps, f"{run.breakthrough():.3f}",
         f"{run.recovery[-1]:.4f}", f"{run.table['drop_bar'][-1]:#.3g}"] for run in runs))
