"""The oil from random vertical sections, in hdgflow and in OPM Flow on finer and finer cells."""
import os
from collections.abc import Sequence

from harness import flow
from harness.figures import COLOURS, label_panels, panels
from harness.process import RunError
from harness.program import RunFailed, for_each, scratch_folder, simulate
from harness.section import REPORTS, draw_section
from harness.study import Study, read_csv

SEEDS = (3, 8, 10)
OTHER_SEEDS = (0, 2, 4, 5, 12, 13, 14, 16, 19)
SPLITS = {"spread": (1, 3, 5), "point": (1, 3)}  # by the kind of Flow's wells
OURS = ((1, 0), (2, 0), (1, 1), (2, 1), (1, 2))  # the degree and mesh.refine

Job = tuple[int, int, int]  # the seed, the degree and mesh.refine


def run_flow(seed: int, wells: str, split: int) -> float:
    section = draw_section(seed)
    reservoir = (section.with_spread_wells(split) if wells == "spread" else
                 section.reservoir.refined(split))
    with scratch_folder() as folder:
        try:
            result = flow.run(reservoir, folder, reports=REPORTS, options={"linear-solver": "ilu0"})
            flow.check_rates(reservoir, result)
        except RunError as error:
            raise RunFailed(f"seed {seed}, {wells} wells, split {split}: {error}") from None
    return float(result.total.oil_produced[-1])


class FlowOil:
    """Read from the study's folder. Flow runs only for a line that is missing, or on request."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.known: dict[tuple[int, bool, int], float] = {}
        path = study.folder / "flow.csv"
        if path.is_file() and not os.environ.get("HDGFLOW_RUN_FLOW"):
            self.known = {(int(seed), bool(spread), int(split)): float(oil)
                          for seed, spread, split, oil in read_csv(path)}

    def __call__(self, seed: int, split: int = 1, wells: str = "spread") -> float:
        key = (seed, wells == "spread" or split == 1, split)  # in one cell they are the same
        if key not in self.known:
            self.known[key] = run_flow(seed, wells, split)
            self.study.save_csv("flow", [
                {"seed": line[0], "spread": int(line[1]), "split": line[2], "oil": oil}
                for line, oil in sorted(self.known.items())])
        return self.known[key]


def our_oil(job: Job) -> float:
    """The fluids are incompressible, so the oil produced is the water gained."""
    seed, degree, refine = job
    with scratch_folder() as folder:
        return simulate(draw_section(seed).write_case(folder), folder / "output",
                        f"degree={degree}", f"mesh.refine={refine}")["water_gained"]


def label(degree: int, refine: int) -> str:
    return f"k = {degree}" + (f", refine {refine}" if refine else "")


def save_ladders(study: Study, theirs: FlowOil, ours: dict[Job, float]) -> None:
    def row(program: str, wells: str, oils: Sequence[float]) -> list[str]:
        return [program, wells, *(f"{oil / theirs(seed):.3f}" for seed, oil in zip(SEEDS, oils))]

    def flow_row(split: int, wells: str) -> list[str]:
        return row(f"Flow, r = {split}", "1" if wells == "spread" else f"1/{split}",
                   [theirs(seed, split, wells) for seed in SEEDS])

    def our_row(degree: int, refine: int) -> list[str]:
        # A well on a vertex takes the four cells around it.
        return row(f"hdgflow, {label(degree, refine)}",
                   f"1/{2**(refine - 1)}" if refine > 1 else "1",
                   [ours[seed, degree, refine] for seed in SEEDS])

    study.save_table("oil", ["", "Width of the wells", *(f"Seed {seed}" for seed in SEEDS)], [
        *(flow_row(split, "spread") for split in SPLITS["spread"]),
        *(our_row(*run) for run in OURS),
        *(flow_row(split, "point") for split in SPLITS["point"][1:])])


def save_picture(study: Study, theirs: FlowOil, ours: dict[Job, float]) -> None:
    figure, axes = panels(1, len(SEEDS), 3.0)
    label_panels(axes, [f"Seed {seed}" for seed in SEEDS])
    for panel, seed in zip(axes.flat, SEEDS):
        for wells, style in (("spread", "o-"), ("point", "s:")):
            panel.plot([1 / split for split in SPLITS[wells]],
                       [theirs(seed, split, wells) / theirs(seed) for split in SPLITS[wells]],
                       style, color="black", label=f"Flow, {wells} wells")
        for (degree, refine), colour in zip(OURS, COLOURS):
            panel.axhline(ours[seed, degree, refine] / theirs(seed), color=colour,
                          linestyle="--" if refine else "-",
                          label=f"hdgflow, {label(degree, refine)}")
        panel.set_xticks([0, 1 / 5, 1 / 3, 1], ["0", "1/5", "1/3", "1"])
        panel.set_xlabel("Size of Flow's cells")
    axes[0, 0].set_ylabel("Oil produced, over unrefined Flow's")
    axes[0, -1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    study.save_figure("oil", figure)


def save_others(study: Study, theirs: FlowOil, ours: dict[Job, float]) -> None:
    def row(seed: int) -> list[object]:
        oils = (theirs(seed, 3), ours[seed, 1, 0], ours[seed, 2, 0])
        return [seed, f"{draw_section(seed).aspect:g}",
                *(f"{oil / theirs(seed):.3f}" for oil in oils)]

    study.save_table("others", ["Seed", "Cells' width over height", "Flow, r = 3", "k = 1",
                                "k = 2"], map(row, OTHER_SEEDS))


def main(study: Study) -> None:
    theirs = FlowOil(study)
    ours = for_each(our_oil, [*((seed, *run) for run in reversed(OURS) for seed in SEEDS),
                              *((seed, degree, 0) for seed in OTHER_SEEDS for degree in (1, 2))])
    study.save_csv("hdgflow", [dict(zip(("seed", "degree", "refine", "oil"), (*job, oil)))
                               for job, oil in sorted(ours.items())])
    save_ladders(study, theirs, ours)
    save_picture(study, theirs, ours)
    save_others(study, theirs, ours)
