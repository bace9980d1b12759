"""Error against the time of the whole process, beside OPM Flow."""
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bench import floods
from bench.session import Claim, Job, Session, overrides
from harness.figures import MARKERS, panels
from harness.program import PROGRAM, Record
from harness.reservoir import Array, Reservoir
from harness.study import read_csv

Jobs = dict[tuple[str, int], Job]  # by the curve's label and the cells along x
BLOCKS = 16  # along a side of the barrier, over which saturations are averaged


def flow_jobs(session: Session, grids: list[Reservoir], steps: Callable[[int], int],
              solver: str | None = None) -> Jobs:
    """`steps` gives their number from the cells along x."""
    by_width = {grid.permeability.shape[1]: grid for grid in grids}
    return {(label, nx): partial(session.flow, grid, steps(nx) if equal else None, solver)
            for label, equal in (("Flow, equal steps", True), ("Flow, its own steps", False))
            for nx, grid in by_width.items()}


def compare(session: Session, name: str, ours: Jobs, peers: Jobs, error: Callable[[Record], float],
            error_label: str) -> Iterator[Claim]:
    runs = session.side_by_side(ours, peers)
    rows: list[Record] = [{"program": label, "cells_along_x": cells, "steps": run["steps"],
                           "seconds": run["wall"], "error": error(run)}
                          for (label, cells), run in runs.items()]
    session.study.save_csv(f"error-{name.lower()}", rows)

    figure, axes = panels(1, 1, 3.4)
    figure.set_figwidth(6.2)
    for label, marker in zip(dict.fromkeys(row["program"] for row in rows), MARKERS):
        curve = [(row["seconds"], row["error"]) for row in rows if row["program"] == label]
        axes[0, 0].loglog(*zip(*curve), marker + ("--" if "Flow" in label else "-"), label=label)
    axes[0, 0].set(xlabel="Seconds on one core", ylabel=error_label)
    axes[0, 0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    session.study.save_figure(f"error-{name.lower()}", figure)

    best = min(rows[len(ours):], key=lambda row: row["error"])
    as_good = [row for row in rows[:len(ours)] if row["error"] <= best["error"]]
    fastest = min(as_good, key=lambda row: row["seconds"], default=None)
    yield Claim(f"{name}: times as fast to Flow's smallest error",
                best["seconds"] / fastest["seconds"] if fastest else float("nan"),
                basis="; ".join(f"{row['program']}: {row['error']:.2g} in {row['seconds']:.3g} s"
                                for row in (fastest, best) if row))


def strip_error(run: Record) -> float:
    """The L1 error over the length. Flow's is taken against Welge's construction."""
    if "errors" in run:
        return run["errors"]["l1"]
    strip = floods.buckley_leverett(1)
    s, water, oil, _ = strip.curves[1:].T
    fraction = water / (water + oil * strip.water_viscosity / strip.oil_viscosity)
    behind = slice(None, int(np.argmax(fraction / s)) - 1, -1)
    travel = (strip.sides["left"].inflow or 0) * strip.end / strip.porosity / strip.size[0]
    cell_values = run["saturation"].ravel().repeat(64)
    x = (np.arange(cell_values.size) + 0.5) / cell_values.size
    exact = np.interp(x, travel * np.gradient(fraction, s)[behind], s[behind], right=0)
    return float(np.mean(abs(cell_values - exact)))


def buckley_leverett(session: Session) -> Iterator[Claim]:
    """error against time on the Buckley-Leverett strip"""
    meshes = session.size((64, 128, 256, 512, 1024), (16, 32))
    ours: Jobs = {
        (f"hdgflow, k = {degree}, {name}", cells): partial(
            session.report, PROGRAM, "verify", "buckley-leverett", "--degree", degree, "--cells",
            cells, "--json", *overrides({"time.scheme": scheme, "time.steps": 4 * cells}))
        for degree, scheme, name in ((1, "euler", "Euler"), (1, "sdirk2", "SDIRK2"))
        for cells in meshes}
    grids = [floods.buckley_leverett(2 * cells) for cells in meshes]
    yield from compare(session, "Buckley-Leverett", ours, flow_jobs(session, grids, lambda n: n),
                       strip_error, "$L^1$ error of the saturation, over the length")


def block_means(run: Record) -> Array:
    side = round(run["cells"]**0.5) // BLOCKS
    return run["saturation"].reshape(BLOCKS, side, BLOCKS, side).mean(axis=(1, 3))


def barrier(session: Session) -> Iterator[Claim]:
    """error against time on the barrier; the reference is k = 2 on 128 x 128 cells"""
    flood = floods.barrier().shortened(session.size(1, 0.125))

    def solve(degree: int, cells: int) -> Record:
        run = session.hdgflow(flood, {
            "degree": degree, "mesh.cells": [cells, cells], "time.scheme": "sdirk2",
            "time.steps": cells * (degree + 1) * 2 // session.size(1, 8)})
        return {**run, "saturation": read_csv(run["folder"] / "cells.csv")["saturation"]}

    reference = block_means(solve(2, session.size(128, 32)))
    ladders = session.size({1: [16, 32, 64], 2: [16, 32, 64]}, {1: [16], 2: [16]})
    ours: Jobs = {(f"hdgflow, k = {degree}", cells): partial(solve, degree, cells)
                  for degree, meshes in ladders.items() for cells in meshes}
    grids = [flood.reservoir.refined(factor) for factor in session.size((2, 4, 8, 16), (2, 4))]
    peers = flow_jobs(session, grids, lambda n: 2 * n // session.size(1, 8), "cpr_quasiimpes")
    yield from compare(session, "Barrier", ours, peers,
                       lambda run: float(np.mean(abs(block_means(run) - reference))),
                       f"Mean error of the saturation on {BLOCKS} × {BLOCKS} blocks")


def spe10(session: Session) -> Iterator[Claim]:
    """injected volume against time on a window of layer 85, all with the same 100 steps"""
    window = session.size(np.s_[40:72, 20:36], np.s_[:, :])
    flood = floods.layer_flood(session.layer85()[window], session.size(400, 10))
    steps = session.size(100, 10)

    def solve(degree: int, level: int) -> Record:
        return session.hdgflow(flood, {"degree": degree, "mesh.refine": level, "time.steps": steps})

    # The flood is unstable and has no converged value, so the finest run stands in for one.
    finest = solve(4, session.size(2, 1))["fluid_in"]
    width = flood.reservoir.permeability.shape[1]
    ladders = session.size({1: [0, 1, 2], 2: [0, 1], 4: [0, 1]}, {1: [0, 1]})
    ours: Jobs = {(f"hdgflow, k = {degree}", width * 2**level): partial(solve, degree, level)
                  for degree, levels in ladders.items() for level in levels}
    grids = [flood.reservoir.refined(factor) for factor in session.size((1, 2, 4, 8), (1, 2))]
    yield from compare(session, "SPE10", ours, flow_jobs(session, grids, lambda _: steps),
                       lambda run: abs(run["fluid_in"] / finest - 1),
                       "Injected volume, relative distance to the finest run")
