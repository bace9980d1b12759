"""Floods with gravity: random sections beside OPM Flow, and a slice of SPE10 beside itself."""
import statistics
from collections.abc import Iterator
from functools import partial

from bench import floods
from bench.session import Claim, Job, Session
from harness import flow
from harness.figures import MARKERS, panels
from harness.process import RunError
from harness.program import Record
from harness.section import REPORTS, Section, draw_section

WORST_RATIOS = {1: 1, 2: 3, 3: 8}  # the targets for our time over Flow's, by degree
SLICE_INDEX = 31


def failed_percent(run: Record) -> float:
    """Solves that failed, for every hundred steps. Steps that were only too inexact don't count."""
    return 100 * (run["failed_steps"] - run["rejected_steps"]) / run["steps"]


def plain_flow(session: Session, section: Section) -> Record:
    result = flow.run(section.reservoir, session.fresh_folder(), reports=REPORTS, tuned=False)
    flow.check_rates(section.reservoir, result)
    return {"wall": result.cost.seconds, "steps": len(result.time),
            "oil": float(result.total.oil_produced[-1])}


def race(session: Session, seed: int) -> list[Record]:
    """A line of the CSV file for each degree."""
    section = draw_section(seed)
    ours: dict[str, Job] = {
        f"seed {seed}, k = {k}": partial(session.hdgflow, section, {"degree": k})
        for k in WORST_RATIOS}
    try:
        *runs, peer = session.side_by_side(
            ours, {f"seed {seed}, Flow": partial(plain_flow, session, section)}).values()
    except RunError as error:
        raise RunError(f"seed {seed}: {error}") from None
    return [{"seed": seed, "aspect": section.aspect, "lenses": len(section.corners),
             "degree": degree, "ratio": run["wall"] / peer["wall"],
             **{key: run[key] for key in ("wall", "fastest", "slowest", "repeats", "steps",
                                          "failed_steps", "rejected_steps")},
             "oil": run["water_gained"], **{f"flow_{key}": value for key, value in peer.items()}}
            for degree, run in zip(WORST_RATIOS, runs)]


def save_ratios(session: Session, by_degree: dict[int, list[Record]]) -> None:
    figure, axes = panels(1, 1, 2.6)
    figure.set_figwidth(6.2)
    panel = axes[0, 0]
    for (degree, lines), marker in zip(by_degree.items(), MARKERS):
        points, = panel.semilogy([line["seed"] for line in lines],
                                 [line["ratio"] for line in lines], marker, label=f"k = {degree}")
        panel.axhline(WORST_RATIOS[degree], color=points.get_color(), linestyle="--", linewidth=0.7)
    panel.set(xlabel="Seed", ylabel="Our time over Flow's")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), title="Targets dashed")
    session.study.save_figure("sections", figure)


def sections(session: Session) -> Iterator[Claim]:
    """30 random vertical sections at k = 1 to 3, against Flow on the same cells"""
    lines = [line for seed in session.size([*range(30)], [11]) for line in race(session, seed)]
    session.study.save_csv("sections", lines)
    by_degree = {k: [line for line in lines if line["degree"] == k] for k in WORST_RATIOS}
    save_ratios(session, by_degree)

    for degree, own in by_degree.items():
        worst = max(own, key=lambda line: line["ratio"])
        yield Claim(f"Sections, k = {degree}: time over Flow's, worst", worst["ratio"],
                    at_most=WORST_RATIOS[degree],
                    basis=f"seed {worst['seed']}: {worst['wall']:.3g} s; "
                          f"Flow {worst['flow_wall']:.3g} s")
        ratio, ours, theirs = (statistics.median(line[key] for line in own)
                               for key in ("ratio", "wall", "flow_wall"))
        yield Claim(f"Sections, k = {degree}: time over Flow's, median", ratio,
                    basis=f"medians of {ours:.3g} s; Flow {theirs:.3g} s")
    worst = max(lines, key=failed_percent)
    failures = worst["failed_steps"] - worst["rejected_steps"]
    yield Claim("Sections: failed solves, worst % of the steps", failed_percent(worst), at_most=1,
                basis=f"seed {worst['seed']}, k = {worst['degree']}: {failures:.0f} in "
                      f"{worst['steps']:.0f} steps" if failures else f"none in {len(lines)} floods")


def spe10_slice(session: Session) -> Iterator[Claim]:
    """a vertical slice of SPE10 at k = 1, with gravity against without"""
    if session.quick:
        flood = floods.Slice(session.layer85(), session.layer85() / 10, days=0.2)
    else:
        flood = floods.Slice(*floods.spe10_plane(SLICE_INDEX), days=2000)
    steppings: dict[str, Record] = {"fixed steps": {"time.steps": session.size(100, 10)},
                                    "adaptive steps": {}}
    weights: dict[str, Record] = {"gravity": {}, "no gravity": {"gravity": [0, 0]}}
    runs = session.side_by_side({
        f"{stepping}, {weight}": partial(session.hdgflow, flood, {"degree": 1, **steps, **gravity})
        for stepping, steps in steppings.items() for weight, gravity in weights.items()})
    session.save_runs("slice", runs, "cells", "steps", "failed_steps", "rejected_steps", "fluid_in",
                      "pore_volume")
    for stepping in steppings:
        heavy, weightless = (runs[f"{stepping}, {weight}"] for weight in weights)
        yield Claim(f"SPE10 slice, {stepping}: time with gravity over time without",
                    heavy["wall"] / weightless["wall"], at_most=2,
                    basis="; without, ".join(f"{run['wall']:.3g} s in {run['steps']:.0f} steps"
                                             for run in (heavy, weightless)))
