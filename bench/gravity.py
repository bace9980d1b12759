"""Floods with gravity: random sections beside OPM Flow, and a slice of SPE10 beside itself."""
import statistics
from collections.abc import Iterator
from functools import partial

from bench import floods, spe10
from bench.session import Claim, Job, Session
from harness import flow
from harness.process import RunError
from harness.program import Record
from harness.section import REPORTS, Section, draw_section

DEGREES = (1, 2, 3)
SLICE_INDEX = 31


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
        for k in DEGREES}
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
            for degree, run in zip(DEGREES, runs)]


def sections(session: Session) -> Iterator[Claim]:
    """30 random vertical sections at k = 1 to 3, against Flow on the same cells"""
    lines = [line for seed in session.size([*range(30)], [11]) for line in race(session, seed)]
    session.study.save_csv("sections", lines)
    for degree in DEGREES:
        own = [line for line in lines if line["degree"] == degree]
        gains = [1 / line["ratio"] for line in own]
        yield Claim(f"Random sections, k = {degree}: times as fast",
                    statistics.median(gains), f"{min(gains):.2g} to {max(gains):.2g}")


def spe10_slice(session: Session) -> Iterator[Claim]:
    """a vertical slice of SPE10 at k = 1, with gravity against without"""
    if session.quick:
        flood = floods.Slice(session.layer85(), session.layer85() / 10, days=0.2)
    else:
        horizontal, vertical = spe10.plane(SLICE_INDEX)
        flood = floods.Slice(horizontal, vertical, days=2000)
    run = partial(session.hdgflow, flood)
    settings = {"degree": 1, "time.steps": session.size(100, 10)}
    runs = session.side_by_side({"gravity": partial(run, settings),
                                 "no gravity": partial(run, settings | {"gravity": [0, 0]})})
    session.save_runs("slice", runs, "cells", "steps", "failed_steps", "rejected_steps", "fluid_in",
                      "pore_volume")
    heavy, weightless = (run["wall"] for run in runs.values())
    yield Claim("SPE10 slice: time with gravity over time without", heavy / weightless,
                f"{heavy:.3g} s; {weightless:.3g} s")
