"""Five wells in a layer of SPE10 model 2, and in a window of it, in hdgflow and OPM Flow."""
from typing import Sequence

from harness.figures import label_panels, panels
from harness.program import for_each
from harness.reservoir import Reservoir
from harness.study import Study
from results.common.comparison import FlowRun, HdgRun, Run, producers
from results.common.production import INJECTED, save_production, save_with_legend, styles
from results.common.steady import compare_with_streamlines
from results.common.waterfloods import WHOLE_LAYER, WINDOW, five_wells


def compare(study: Study, name: str, reservoir: Reservoir, flow_splits: Sequence[int],
            splits_and_degrees: Sequence[tuple[int, int]], steps: int) -> list[Run]:
    """A split of r makes r x r cells of each, and gives Flow r times the steps."""
    def ours(job: tuple[int, int]) -> HdgRun:
        split, degree = job
        return HdgRun(study, f"{name}-{split}", reservoir.refined(split), degree, steps)

    runs: list[Run] = [FlowRun(study, f"{name}-{split}", reservoir.refined(split), 50 * split)
                       for split in flow_splits]
    runs += for_each(ours, splits_and_degrees).values()
    save_production(study, name, runs)
    return runs


def save_wells(study: Study, runs: Sequence[Run]) -> None:
    wells = producers(runs[0].reservoir)
    figure, axes = panels(1, len(wells), 2.4, sharex=True, sharey=True)
    label_panels(axes, map(str.capitalize, wells))
    for panel, well in zip(axes.flat, wells):
        for run, style in styles(runs).items():
            panel.plot(run.midway, run.water_cut(well), **style)
        panel.set(xlabel=INJECTED, xlim=(0, runs[0].injected[-1]), ylim=(-0.02, 1))
    axes[0, 0].set_ylabel("Water cut")
    save_with_legend(study, "wells", figure, axes)


def main(study: Study) -> None:
    compare(study, "layer", five_wells(WHOLE_LAYER), (1, 2), [(1, 1)], steps=200)
    compare_with_streamlines(study, five_wells(WHOLE_LAYER), flow_splits=(1,), degrees=(1,),
                             traced_splits=(2, 4))
    sequence = [(1, 1), (1, 2), (2, 2)]
    save_wells(study, compare(study, "window", five_wells(WINDOW), (1, 2, 4), sequence, steps=400))
    compare(study, "stable", five_wells(WINDOW, viscosity_ratio=1), (1, 2, 4), sequence, steps=400)
