"""A flood with its mobility held constant, for which streamlines give an exact answer."""
from typing import Sequence

from harness.program import for_each
from harness.reservoir import Reservoir
from harness.study import Study
from results.common import streamlines
from results.common.comparison import FlowRun, HdgRun, Run, grid_of

STEPS = 400


def compare_with_streamlines(study: Study, reservoir: Reservoir, flow_splits: Sequence[int],
                             degrees: Sequence[int], traced_splits: Sequence[int]) -> None:
    steady = streamlines.with_steady_flow(reservoir)
    runs: list[Run] = [FlowRun(study, f"steady-{split}", steady.refined(split), 50 * split)
                       for split in flow_splits]
    runs += for_each(lambda k: HdgRun(study, "steady", steady, k, STEPS), degrees).values()
    rows = [[f"{run.program}, {run.label}", f"{run.recovery[-1]:.4f}"] for run in runs]
    rows += [[f"Streamlines, {grid_of(fine)}", f"{streamlines.recovery(fine):.4f}"]
             for fine in map(steady.refined, traced_splits)]
    study.save_table("steady", ["Run", "Recovery"], rows)
