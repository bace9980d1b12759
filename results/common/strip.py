"""What the one-dimensional studies share."""
from typing import Any, Optional

from harness.figures import EXACT
from harness.program import Record, verify


def solve(problem: str, degree: int, cells: int, *settings: str) -> Record:
    return verify(problem, degree, cells, "verify.profile=true", *settings)


def draw(panel: Any, run: Record, label: Optional[str], column: str = "s", **style: Any) -> None:
    panel.plot(run["profile"]["x"], run["profile"][column], label=label, **style)


def finish(panel: Any, finest: Record, x_range: tuple[float, float],
           s_range: tuple[float, float], legend: Optional[str] = None) -> None:
    """Adds the exact solution, as sampled by the finest run, and the axes' labels."""
    draw(panel, finest, "exact", "exact", **EXACT)
    panel.set(xlim=x_range, ylim=s_range, xlabel="$x$ (m)", ylabel="Water saturation")
    if legend:
        panel.legend(loc=legend)


def error_row(run: Record) -> Record:
    return {"stepper": run["stepper"], "degree": run["degree"], "cells": run["cells"],
            "steps": run["steps"], "failed_steps": run["failed_steps"], "l1": run["errors"]["l1"],
            "l1_star": run["errors"].get("l1_star")}


def profile_rows(run: Record) -> list[Record]:
    profile = run["profile"]
    return [{"time": run["time"], "x": x, "s": s, "exact": exact}
            for x, s, exact in zip(profile["x"], profile["s"], profile["exact"])]
