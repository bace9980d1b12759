"""Error against time on one core, for floods whose answer is known independently of hdgflow."""
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bench import floods, patterns
from bench.references import PERIODS, Reference, error
from bench.session import Claim, Job, Session, overrides
from harness import darts, flow
from harness.figures import MARKERS, panels
from harness.process import RunError
from harness.program import PROGRAM, Record
from harness.totals import from_history

Rung = tuple[int, int, int]  # a block's splits sideways and in height, and the steps
Ladder = Mapping[str, Job]  # ever finer runs of one program, by their labels

OURS = "hdgflow"
# Looser tolerances save little more, and move the rates by over a tenth of the goal.
FLOW_OPTIONS: Record = {"linear-solver": "cpr_trueimpes", "tolerance-cnv": 0.3,
                        "tolerance-mb": 3e-5, "tolerance-wells": 1e-2}
DARTS_SETTINGS = {"linear_tolerance": 1e-3, "newton_tolerance": 3e-3, "chop": 0.2}


def best_curve(runs: Sequence[Record]) -> list[Record]:
    """The runs that are more accurate than all faster ones."""
    curve: list[Record] = []
    for run in sorted(runs, key=lambda run: run["seconds"]):
        if not curve or run["error"] < curve[-1]["error"]:
            curve.append(run)
    return curve


def seconds_to(goal: float, runs: Sequence[Record]) -> tuple[float, str]:
    """Along the best curve, in logarithms, with a mark if no run reaches the goal.

    The curve's last stretch is then continued (≈). A lone run gives only a bound (>).
    """
    curve = best_curve(runs)
    seconds, errors = np.log([(run["seconds"], run["error"] / goal) for run in curve[::-1]]).T
    if errors[0] <= 0:
        return float(np.exp(np.interp(0, errors, seconds))), ""
    if len(curve) == 1:
        return curve[0]["seconds"], ">"
    return float(np.exp(np.polyfit(errors[:2], seconds[:2], 1)[1])), "≈"


def climb(session: Session, ladder: Ladder, is_ours: bool, error_of: Callable[[Record], float],
          goal: float) -> Iterator[Record]:
    """Stops at the first run that reaches the goal."""
    for label, job in ladder.items():
        jobs: Ladder = {label: job}
        none: Ladder = {}
        run = session.side_by_side(*((jobs, none) if is_ours else (none, jobs)))[label]
        yield {"run": label, "steps": run["steps"], "seconds": run["wall"], "error": error_of(run)}
        if error_of(run) <= goal:
            return


def draw(session: Session, name: str, runs: Mapping[str, list[Record]], goal: float,
         title: str) -> None:
    figure, axes = panels(1, 1, 2.8)
    figure.set_figwidth(5)
    panel = axes[0, 0]

    def points(own: Sequence[Record]) -> tuple[list[float], list[float]]:
        return [run["seconds"] for run in own], [100 * run["error"] for run in own]

    for (program, own), marker in zip(runs.items(), MARKERS):
        line, = panel.loglog(*points(best_curve(own)), marker + "-", label=program)
        panel.loglog(*points(own), marker, color=line.get_color(), fillstyle="none")
    panel.axhline(100 * goal, color="black", linewidth=0.6, linestyle="--")
    panel.yaxis.set_major_formatter("{x:g}")
    panel.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "235" else "")
    panel.set(xlabel="Seconds on one core", ylabel="Error (%)", title=title)
    panel.legend()
    session.study.save_figure(name, figure)


def verdict(what: str, runs: Mapping[str, list[Record]], goal: float) -> Claim:
    times = {program: seconds_to(goal, own) for program, own in runs.items()}
    basis = "; ".join(f"{program} {mark}{seconds:.3g} s"
                      for program, (seconds, mark) in times.items())
    ours, our_mark = times.pop(OURS)
    if our_mark:
        raise RunError(f"no run of {OURS} reached an error of {goal:g}")
    theirs, mark = min(times.values())
    return Claim(f"{what}, to {100 * goal:g} %: times as fast", theirs / ours,
                 basis.removeprefix(f"{OURS} "), mark)


def compare(session: Session, name: str, what: str, ladders: Mapping[str, Sequence[Ladder]],
            error_of: Callable[[Record], float], goal: float) -> Claim:
    runs = {program: [run for ladder in own
                      for run in climb(session, ladder, program == OURS, error_of, goal)]
            for program, own in ladders.items()}
    session.study.save_csv(f"error-{name}", [{"program": program, **run}
                                             for program, own in runs.items() for run in own])
    draw(session, f"error-{name}", runs, goal, what)
    return verdict(what, runs, goal)


def flood(session: Session, pattern: patterns.Pattern, what: str, scheme: str,
          ours: Sequence[tuple[int, Sequence[Rung]]], peers: Sequence[Rung]) -> Iterator[Claim]:
    """`ours` holds ladders with their degrees.

    The peers' rungs follow trials of what the cells' width, their height and the steps each cost.
    """
    def our_run(degree: int, grid: patterns.Pattern, steps: int) -> Record:
        run = session.hdgflow(grid, {"degree": degree, "time.steps": steps,
                                     "time.scheme": scheme})
        return {**run, "totals": from_history(run["folder"] / "history.csv")}

    def flow_run(grid: patterns.Pattern, steps: int) -> Record:
        return session.flow_deck(grid.write_deck,
                                 FLOW_OPTIONS | flow.equal_steps(grid.days / steps))

    def darts_run(grid: patterns.Pattern, steps: int) -> Record:
        days = grid.days / steps * (1 + 1e-9)  # or rounding adds a last, tiny step
        return session.darts_deck(grid.write_deck,
                                  DARTS_SETTINGS | {"first_step": days, "longest_step": days})

    def ladder(label: str, run: Callable[..., Record], rungs: Sequence[Rung]) -> Ladder:
        grids = [(pattern.split(*splits), steps)
                 for *splits, steps in session.size(rungs, [(1, 1, 20)])]
        return {f"{label}, {' x '.join(map(str, grid.cells))} cells, {steps} steps":
                partial(run, grid, steps) for grid, steps in grids}

    ladders = {OURS: [ladder(f"k = {k}", partial(our_run, k), rungs) for k, rungs in ours],
               "Flow": [ladder("Flow", flow_run, peers)]}
    if darts.is_installed():
        ladders["open-DARTS"] = [ladder("open-DARTS", darts_run, peers)]
    reference = Reference.read(pattern)
    claim = compare(session, pattern.name, what, ladders,
                    lambda run: error(run["totals"].mean_rates(pattern.producers, PERIODS),
                                      reference.rates), goal=session.size(0.01, 0.3))
    yield replace(claim, basis=f"{claim.basis}; reference ±{reference.uncertainty:.1%}")


def areal(session: Session) -> Iterator[Claim]:
    """error against time on a flat flood with six wells"""
    ours = [(1, [(1, 1, 40), (3, 1, 80), (4, 1, 80), (5, 1, 80), (5, 1, 120), (7, 1, 160)]),
            (2, [(1, 1, 80), (3, 1, 80), (3, 1, 120)]), (3, [(1, 1, 80)])]
    peers = [(3, 1, 40), (7, 1, 80), (13, 1, 160), (19, 1, 220)]
    yield from flood(session, patterns.AREAL, "Flat flood", "sdirk2", ours, peers)


def section(session: Session) -> Iterator[Claim]:
    """error against time on a vertical section with gravity and three wells"""
    ours = [(1, [(1, 1, 160), (3, 1, 200), (3, 2, 240), (3, 2, 320), (3, 3, 320), (5, 5, 640)]),
            (2, [(1, 1, 200), (3, 1, 280)])]
    peers = [(3, 5, 80), (5, 7, 160), (7, 9, 240), (9, 11, 280), (11, 13, 320)]
    yield from flood(session, patterns.SECTION, "Section", "euler", ours, peers)


def block(session: Session) -> Iterator[Claim]:
    """error against time on a block with gravity and three wells"""
    ours = [(1, [(1, 1, 80), (3, 2, 160), (3, 3, 200), (3, 4, 240), (5, 3, 200), (5, 4, 400)]),
            (2, [(1, 1, 160), (2, 2, 160)])]
    peers = [(3, 2, 50), (7, 4, 120), (11, 6, 200)]  # 1 % would take each several minutes
    yield from flood(session, patterns.BLOCK, "3D block", "euler", ours, peers)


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
    """error against time on the Buckley-Leverett strip, whose solution is exact"""
    def our_run(scheme: str, cells: int) -> Record:
        return session.report(PROGRAM, "verify", "buckley-leverett", "--degree", 1, "--cells",
                              cells, "--json",
                              *overrides({"time.scheme": scheme, "time.steps": 4 * cells}))

    def flow_run(cells: int) -> Record:
        result = flow.run(floods.buckley_leverett(cells), session.fresh_folder(), cells)
        return {"wall": result.cost.seconds, "steps": len(result.time),
                "saturation": result.saturation}

    meshes = session.size((64, 128, 256, 512, 1024), (16, 32))
    ladders = {OURS: [{f"{scheme}, {n} cells": partial(our_run, scheme, n) for n in meshes}
                      for scheme in ("euler", "sdirk2")],
               "Flow": [{f"Flow, {2 * n} cells": partial(flow_run, 2 * n) for n in meshes}]}
    yield compare(session, "buckley-leverett", "Buckley-Leverett", ladders, strip_error,
                  goal=session.size(0.002, 0.1))
