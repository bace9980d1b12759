"""A shock and a rarefaction, by RK4 with minmod and by the implicit solver."""
import itertools

from harness.figures import EXACT, label_panels, panels
from harness.program import Record, for_each
from harness.reservoir import DAY
from harness.study import Study, scientific
from results.common.strip import draw, error_row, finish, profile_rows, solve

DAYS = (500, 1000, 1500)
MESHES = (64, 128, 256, 512)
METHODS = (("rk4", 0), ("rk4", 1), ("euler", 1), ("sdirk2", 1), ("sdirk2", 2))
WHOLE = ((0, 300), (-0.03, 1.03))
FRONT = ((222, 256), (-0.03, 0.83))

Runs = dict[tuple[tuple[str, int], int], Record]  # by method and cells


def in_time(study: Study) -> None:
    runs = for_each(lambda days: solve("buckley-leverett", 1, 256, f"time.end={days * DAY}"), DAYS)
    figure, axes = panels(1, 1, 3.2)
    for days, run in runs.items():
        draw(axes[0, 0], run, f"{days} days")
    for days in DAYS[:-1]:
        draw(axes[0, 0], runs[days], None, "exact", **EXACT)
    finish(axes[0, 0], runs[DAYS[-1]], *WHOLE, legend="upper right")
    study.save_figure("profiles", figure)
    study.save_csv("profiles", [row for run in runs.values() for row in profile_rows(run)[3::7]])


def in_mesh(study: Study, runs: Runs, finest: Record) -> None:
    figure, axes = panels(2, 2, 5.0)
    label_panels(axes, ["$k = 0$", "$k = 0$, at the front", "$k = 1$", "$k = 1$, at the front"])
    for degree, row in enumerate(axes):
        for panel, view in zip(row, (WHOLE, FRONT)):
            for cells in MESHES:
                draw(panel, runs[("rk4", degree), cells], f"{cells} cells")
            finish(panel, finest, *view)
    axes[0, 0].legend(loc="lower left")
    study.save_figure("meshes", figure)


def implicit(study: Study, runs: Runs, finest: Record) -> None:
    names = {"rk4": "RK4", "euler": "backward Euler", "sdirk2": "SDIRK2"}
    figure, axes = panels(1, 2, 3.0)
    label_panels(axes, ["256 cells", "At the front"])
    for panel, view in zip(axes.flat, (WHOLE, FRONT)):
        for stepper, degree in METHODS[1:]:
            draw(panel, runs[(stepper, degree), 256], f"{names[stepper]}, $k = {degree}$")
        finish(panel, finest, *view)
    axes[0, 0].legend(loc="lower left")
    study.save_figure("implicit", figure)


def flood(job: tuple[tuple[str, int], int]) -> Record:
    (stepper, degree), cells = job
    steps = [] if stepper == "rk4" else [f"time.steps={2 * cells}"]
    return solve("buckley-leverett", degree, cells, f"time.scheme={stepper}", *steps)


def main(study: Study) -> None:
    runs = for_each(flood, itertools.product(METHODS, MESHES))
    finest = runs[("rk4", 1), MESHES[-1]]
    study.save_csv("errors", [error_row(run) for run in runs.values()])
    study.save_table("errors", ["Stepper", "k", *(f"{cells} cells" for cells in MESHES)], (
        [*method, *(f"{scientific(run['errors']['l1'])} ({run['steps']})"
                    for run in (runs[method, cells] for cells in MESHES))] for method in METHODS))
    in_time(study)
    in_mesh(study, runs, finest)
    implicit(study, runs, finest)
