"""A quarter five-spot in even rock, in hdgflow and OPM Flow."""
from harness.program import for_each
from harness.study import Study
from results.common.comparison import FlowRun, HdgRun
from results.common.production import save_production
from results.common.waterfloods import five_spot

VISCOSITY_RATIO = 4
FLOW_STEPS = {16: 50, 32: 100, 64: 200}  # by the cells a side
ALIGNED_FLOW_STEPS = {23: 50, 45: 100}
CELLS_AND_DEGREES = [(16, 1), (16, 2), (32, 2)]


def main(study: Study) -> None:
    def ours(job: tuple[int, int]) -> HdgRun:
        cells, degree = job
        return HdgRun(study, str(cells), five_spot(cells, VISCOSITY_RATIO), degree, steps=400)

    flows = [FlowRun(study, str(cells), five_spot(cells, VISCOSITY_RATIO), steps)
             for cells, steps in FLOW_STEPS.items()]
    aligned = [FlowRun(study, f"aligned-{cells}", five_spot(cells, VISCOSITY_RATIO, True), steps)
               for cells, steps in ALIGNED_FLOW_STEPS.items()]
    for run in aligned:
        run.label += ", aligned"
    save_production(study, "production", [*flows, *for_each(ours, CELLS_AND_DEGREES).values()],
                    *aligned)
