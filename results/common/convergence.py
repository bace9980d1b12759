"""Tables and figures of the manufactured solution's errors against the mesh size."""
import math
from typing import Any

from matplotlib.lines import Line2D

from harness.figures import COLOURS, doubling_axis, label_panels, panels
from harness.program import Record
from harness.study import Study

SYMBOLS = {"s": "$s$", "s_star": "$s^*$", "q": r"$\mathbf{q}$", "p": "$p$", "p_star": "$p^*$",
           "u": r"$\mathbf{u}$"}
UNITS = {"q": " (1/m)", "p": " (Pa)", "p_star": " (Pa)", "u": " (m/s)"}

Errors = dict[int, dict[str, float]]  # by cells a side, then by quantity


def plain(name: str) -> str:
    return name.replace("_star", r"\*")


def order(errors: Errors, cells: int, name: str) -> float:
    """Since the mesh before, or NaN if there is none."""
    if cells // 2 not in errors:
        return math.nan
    return math.log2(errors[cells // 2][name] / errors[cells][name])


def save_orders(study: Study, results: dict[tuple[int, str], Errors]) -> None:
    """Those between the two finest meshes of each degree and family."""
    study.save_table("orders", ["k", "Meshes", *map(plain, SYMBOLS)], (
        [degree, family, *(f"{order(errors, max(errors), name):.1f}" for name in SYMBOLS)]
        for (degree, family), errors in sorted(results.items())))


def flatten(results: dict[tuple[int, str], Errors], kind: str) -> list[Record]:
    return [{"degree": degree, kind: variant, "cells": cells, **values}
            for (degree, variant), errors in sorted(results.items())
            for cells, values in errors.items()]


def legend_below(figure: Any, degrees: range, styles: dict[str, Record]) -> None:
    handles = [Line2D([], [], color=COLOURS[k], linewidth=3, label=f"$k = {k}$") for k in degrees]
    handles += [Line2D([], [], color="black", label=name, **styles[name]) for name in styles]
    figure.get_layout_engine().set(rect=(0, 0.06, 1, 0.94))
    figure.legend(handles=handles, loc="lower center", ncol=len(handles), columnspacing=1.1,
                  handlelength=1.6, handletextpad=0.5)


def plot_errors(results: dict[tuple[int, str], Errors], degrees: range,
                styles: dict[str, Record]) -> Any:
    figure, axes = panels(2, 3, 5.2, sharex=True)
    label_panels(axes, ["Saturation", "Postprocessed saturation", "Saturation gradient",
                        "Pressure", "Postprocessed pressure", "Velocity"])
    for panel, (name, symbol) in zip(axes.flat, SYMBOLS.items()):
        for (degree, variant), errors in results.items():
            panel.semilogy(list(errors), [values[name] for values in errors.values()],
                           color=COLOURS[degree], **styles[variant])
        panel.set_ylabel(f"$L^2$ error in {symbol}{UNITS.get(name, '')}")
    for panel in axes[1]:
        doubling_axis(panel, sorted({n for errors in results.values() for n in errors}),
                      "Cells a side, $N$")
    legend_below(figure, degrees, styles)
    return figure
