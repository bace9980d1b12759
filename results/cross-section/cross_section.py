"""SPE10 model 1 as a waterflood with gravity, in hdgflow and OPM Flow."""
from dataclasses import replace

from matplotlib.colors import LogNorm

from harness.figures import label_panels, panels
from harness.program import for_each
from harness.reservoir import Reservoir
from harness.study import Study
from results.common.comparison import FlowRun, HdgRun, Run
from results.common.production import save_production, save_totals
from results.common.steady import compare_with_streamlines
from results.common.waterfloods import cross_section

STEPS = 400


def save_maps(study: Study, heavy: HdgRun, weightless: HdgRun) -> None:
    figure, axes = panels(3, 1, 4.2, sharex=True)
    label_panels(axes, ["Rock", "With gravity", "Without gravity"])
    picture = heavy.picture
    rock = picture.draw(axes[0, 0], picture.millidarcies, cmap="cividis", norm=LogNorm(1e-2, 1e3),
                        aspect="auto")
    for panel, run in zip(axes[1:, 0], (heavy, weightless)):
        water = run.picture.draw(panel, run.picture.saturation, cmap="viridis", vmin=0.2, vmax=0.8,
                                 aspect="auto")
    for panel in axes.flat:
        panel.scatter(*zip(*(well.at for well in heavy.reservoir.wells.values())), s=14,
                      color="white", edgecolors="black", linewidths=0.6, clip_on=False, zorder=3)
    figure.colorbar(rock, ax=axes[0], label="Permeability (mD)", extend="min", pad=0.02, aspect=10)
    figure.colorbar(water, ax=axes[1:], label="Water saturation", pad=0.02, aspect=23)
    study.save_figure("maps", figure)


def flow_runs(study: Study, prefix: str, section: Reservoir, *splits: int) -> list[FlowRun]:
    return [FlowRun(study, f"{prefix}{split}", section.refined(split), 50 * split)
            for split in splits]


def without_gravity(study: Study, level: Reservoir) -> HdgRun:
    """The flood fingers. With a thin oil it does not, nor in a steady flow."""
    weightless = HdgRun(study, "weightless", level, 2, STEPS, pictured=True)
    stable = replace(level, oil_viscosity=0.2 * level.water_viscosity)
    runs: list[Run] = [*flow_runs(study, "weightless-", level, 1, 2, 4), weightless,
                       *flow_runs(study, "stable-", stable, 1, 2),
                       HdgRun(study, "stable", stable, 2, STEPS)]
    for run in runs:
        run.label += f", M = {run.reservoir.oil_viscosity / level.water_viscosity:g}"
    save_totals(study, "weightless", runs)
    compare_with_streamlines(study, level, flow_splits=(1, 2), degrees=(1, 2), traced_splits=(4, 8))
    return weightless


def main(study: Study) -> None:
    section = cross_section()

    def ours(job: tuple[int, int, int]) -> HdgRun:
        split, degree, steps = job
        return HdgRun(study, str(split), section.refined(split), degree, steps, pictured=True)

    linear, quadratic, refined, long_steps = for_each(
        ours, [(1, 1, STEPS), (1, 2, STEPS), (2, 2, STEPS), (1, 1, STEPS // 4)]).values()
    save_production(study, "production",
                    [*flow_runs(study, "", section, 1, 2, 3), linear, quadratic, refined],
                    long_steps)
    save_maps(study, quadratic, without_gravity(study, replace(section, gravity=0)))
