"""Counter-current imbibition against McWhorter and Sunada's solution."""
from harness.figures import COLOURS, EXACT, label_panels, panels
from harness.program import Record, for_each
from harness.study import Study, scientific
from results.common.strip import draw, error_row, finish, profile_rows, solve

TIMES = (5, 20, 40, 80)  # seconds
DEGREES = (0, 1, 2, 4, 8, 16)
DEGREE_CELLS = 64
MESHES = (16, 32, 64, 128)
MESH_DEGREES = (0, 1, 2, 4, 8)
WHOLE = ((0, 0.7), (0.05, 0.92))
FRONT = ((0.44, 0.6), (0.085, 0.25))

Runs = dict[tuple[int, int], Record]  # by degree and cells


def in_time(study: Study) -> None:
    runs = for_each(lambda time: solve("mcwhorter", 8, 32, f"time.end={time}"), TIMES)
    figure, axes = panels(1, 1, 3.2)
    for time, run in runs.items():
        draw(axes[0, 0], run, f"$t$ = {time} s")
    for time in TIMES[:-1]:
        draw(axes[0, 0], runs[time], None, "exact", **EXACT)
    finish(axes[0, 0], runs[TIMES[-1]], *WHOLE, legend="upper right")
    study.save_figure("profiles", figure)
    study.save_csv("profiles", [row for run in runs.values() for row in profile_rows(run)
                                if row["x"] <= WHOLE[0][1]])


def in_degree(study: Study, runs: Runs, finest: Record) -> None:
    figure, axes = panels(1, 2, 3.0)
    label_panels(axes, [f"{DEGREE_CELLS} cells", "At the front"])
    for panel, view in zip(axes.flat, (WHOLE, FRONT)):
        for degree in DEGREES:
            draw(panel, runs[degree, DEGREE_CELLS], f"$k = {degree}$")
        finish(panel, finest, *view)
    axes[0, 1].legend()
    study.save_figure("degrees", figure)


def in_mesh(study: Study, runs: Runs, finest: Record) -> None:
    degrees = (0, 1, 4, 8)
    figure, axes = panels(2, 2, 5.2)
    label_panels(axes, [f"$k = {degree}$" for degree in degrees])
    for panel, degree in zip(axes.flat, degrees):
        inset = panel.inset_axes((0.6, 0.52, 0.37, 0.44))
        for target, view in ((panel, WHOLE), (inset, FRONT)):
            for cells in MESHES:
                draw(target, runs[degree, cells], f"{cells} cells")
            finish(target, finest, *view)
        inset.set(xlabel="", ylabel="")
        inset.tick_params(labelsize=7)
    axes[0, 0].legend(loc="lower left")
    study.save_figure("meshes", figure)


def postprocessing(study: Study, runs: Runs, finest: Record) -> None:
    figure, axes = panels(1, 2, 3.0)
    label_panels(axes, ["$k = 1$", "At the front"])
    for panel, view in zip(axes.flat, (WHOLE, ((0.38, 0.62), (0.04, 0.36)))):
        for cells, colour in zip((16, 32), COLOURS):
            draw(panel, runs[1, cells], f"$s$, {cells} cells", color=colour, linestyle=":")
            draw(panel, runs[1, cells], f"$s^*$, {cells} cells", "s_star", color=colour)
        finish(panel, finest, *view)
    axes[0, 1].legend()
    study.save_figure("postprocessing", figure)


def main(study: Study) -> None:
    jobs = {(degree, cells) for degree in MESH_DEGREES for cells in MESHES}
    jobs |= {(degree, DEGREE_CELLS) for degree in DEGREES}
    runs = for_each(lambda job: solve("mcwhorter", *job), sorted(jobs, reverse=True))
    finest = runs[MESH_DEGREES[-1], MESHES[-1]]
    study.save_csv("errors", [error_row(runs[job]) for job in sorted(jobs)])
    study.save_table("errors", ["k", *(f"{cells} cells" for cells in MESHES)], (
        [degree, *(" / ".join(map(scientific, runs[degree, cells]["errors"].values()))
                   if (degree, cells) in runs else "" for cells in MESHES)] for degree in DEGREES))
    in_time(study)
    in_degree(study, runs, finest)
    in_mesh(study, runs, finest)
    postprocessing(study, runs, finest)
