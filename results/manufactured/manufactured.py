"""The paper's Tables 1 and 2, the same solution on distorted meshes, and error against time."""
import itertools
import math

from harness.figures import COLOURS, MARKERS, label_panels, panels
from harness.program import Record, for_each, verify
from harness.study import Study, read_csv, scientific
from results.common.convergence import (SYMBOLS, Errors, flatten, order, plain, plot_errors,
                                        save_orders)

DEGREES = range(6)
FLUXES = ("published", "upwind")
# The errors that each end time is for: those of Table 1, and those of Table 2.
ENDS = {0.5: ("s", "s_star", "q"), 1.0: ("p", "p_star", "u")}
DISTORTED_DEGREES = range(1, 5)
DISTORTED_CELLS = (4, 8, 16, 32)
DISTORTION = "mesh.distort=0.25"


def mesh_sizes(degree: int) -> list[int]:
    return [2, 4, 8, 16, 32, 64] if degree < 2 else [2, 4, 8, 16, 32]


def refine(degree: int, *settings: str) -> list[Record]:
    sizes = mesh_sizes(degree)
    report = verify("manufactured", degree, sizes[0], f"verify.meshes={len(sizes)}", *settings)
    return [*report["coarser"], report]


def square_errors(job: tuple[int, str]) -> Errors:
    degree, flux = job
    errors: Errors = {cells: {} for cells in mesh_sizes(degree)}
    for end, names in ENDS.items():
        for run in refine(degree, f"scheme.flux={flux}", f"time.end={end}"):
            errors[run["cells"]].update({name: run["errors"][name] for name in names})
    return errors


def distorted_errors(job: tuple[int, str]) -> Errors:
    degree, family = job
    coarsest = DISTORTED_CELLS[0]
    return {cells: (verify("manufactured", degree, coarsest, DISTORTION, f"mesh.refine={level}")
                    if family == "refined" else
                    verify("manufactured", degree, cells, DISTORTION))["errors"]
            for level, cells in enumerate(DISTORTED_CELLS)}


def read_paper(study: Study) -> dict[tuple[int, str], Errors]:
    table = read_csv(study.folder / "paper.csv")
    return {(degree, "paper"): {
        int(row["cells"]): {name: row[name] if name in table.dtype.names else math.nan
                            for name in SYMBOLS} for row in table[table["degree"] == degree]}
            for degree in DEGREES}


def with_order(errors: Errors, cells: int, name: str) -> str:
    if cells not in errors:
        return ""
    text, rate = scientific(errors[cells][name]), order(errors, cells, name)
    return text if math.isnan(rate) else f"{text} ({rate:.2f})"


def save_comparisons(study: Study, results: dict[tuple[int, str], Errors]) -> None:
    for number, names in enumerate(ENDS.values(), 1):
        columns = [(name, source) for name in names for source in ("paper", *FLUXES)
                   if (name, source) != ("p_star", "paper")]
        study.save_csv(f"table{number}", [
            {"k": degree, "N": cells,
             **{f"{name} {source}": with_order(results[degree, source], cells, name)
                for name, source in columns}}
            for degree in DEGREES for cells in mesh_sizes(degree)])
    printed = ("s", "s_star", "q", "p", "u")
    study.save_table("ratios", ["k", *map(plain, printed)], (
        [degree, *(" / ".join(
            f"{results[degree, flux][16][name] / results[degree, 'paper'][16][name]:.2f}"
            for flux in FLUXES).replace("nan / nan", "") for name in printed)]
        for degree in DEGREES))


def squares(study: Study) -> None:
    results = for_each(square_errors, itertools.product(reversed(DEGREES), FLUXES))
    study.save_csv("errors", flatten(results, "flux"))
    results.update(read_paper(study))
    save_comparisons(study, results)
    study.save_figure("convergence", plot_errors(results, DEGREES, {
        "upwind": {"linestyle": "-"}, "published": {"linestyle": "--"},
        "paper": {"linestyle": "none", "marker": "o", "markerfacecolor": "none"}}))


def distorted(study: Study) -> None:
    styles = {"refined": {"linestyle": "-", "marker": "o"},
              "redrawn": {"linestyle": "--", "marker": "s", "markerfacecolor": "none"}}
    results = for_each(distorted_errors, itertools.product(reversed(DISTORTED_DEGREES), styles))
    study.save_csv("distorted", flatten(results, "family"))
    study.save_figure("distorted", plot_errors(results, DISTORTED_DEGREES, styles))
    save_orders(study, results)


def cost(study: Study) -> None:
    """Runs alone, so that no other run disturbs the times."""
    rows = [{"degree": degree, "cells": run["cells"], "s": run["errors"]["s"],
             "s_star": run["errors"]["s_star"], "solve_seconds": run["seconds"]["solve"],
             "postprocess_seconds": run["seconds"]["postprocess"]}
            for degree in DEGREES for run in refine(degree)[1:]]
    study.save_csv("cost", rows)
    figure, axes = panels(1, 2, 3.4, sharex=True, sharey=True)
    label_panels(axes, ["As solved, $s$", "Postprocessed, $s^*$"])
    for degree in DEGREES:
        runs = [row for row in rows if row["degree"] == degree]
        style = {"color": COLOURS[degree], "marker": MARKERS[degree], "label": f"$k = {degree}$"}
        axes[0, 0].loglog([run["solve_seconds"] for run in runs], [run["s"] for run in runs],
                          **style)
        axes[0, 1].loglog([run["solve_seconds"] + run["postprocess_seconds"] for run in runs],
                          [run["s_star"] for run in runs], **style)
    axes[0, 0].set_ylabel("$L^2$ error in saturation")
    axes[0, 0].legend(ncol=2, loc="lower left")
    for panel in axes.flat:
        panel.set_xlabel("Wall-clock time (s)")
    study.save_figure("cost", figure)


def main(study: Study) -> None:
    squares(study)
    distorted(study)
    cost(study)
