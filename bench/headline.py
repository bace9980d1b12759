"""SPE10 layer 85 beside OPM Flow: whole processes, one core each."""
from collections.abc import Iterator, Mapping
from functools import partial

from bench import floods
from bench.session import Claim, Session
from harness.program import Record

# The volume injected by degree, m3, in a dense model of the same scheme with direct solves.
REFERENCE_INFLOW = {1: 18562, 2: 20014}
FLOW_STEPS = {"Flow, equal steps": 100, "Flow, its own steps": None}


def race(session: Session, name: str, degrees: list[int], refinement: int) -> dict[str, Record]:
    flood = floods.layer_flood(session.layer85(), session.size(2000, 20))
    grid = flood.reservoir.refined(refinement)
    runs = session.side_by_side(
        {f"k = {k}": partial(session.hdgflow, flood, {"degree": k, "time.steps": 100})
         for k in degrees},
        {label: partial(session.flow, grid, steps) for label, steps in FLOW_STEPS.items()})
    session.save_runs(name, runs, "cells", "steps", "failed_steps", "fluid_in", "mib")
    return runs


def speed_claims(runs: Mapping[str, Record], degree: int, refinement: int,
                 target: float) -> Iterator[Claim]:
    """Only the faster of Flow's runs has a target."""
    ours = runs[f"k = {degree}"]
    for place, label in enumerate(sorted(FLOW_STEPS, key=lambda label: runs[label]["wall"])):
        peer = runs[label]
        yield Claim(f"Layer 85, k = {degree}: times as fast as {label}, r = {refinement}",
                    peer["wall"] / ours["wall"], at_least=None if place else target,
                    basis=f"{ours['wall']:.3g} s and {ours['fluid_in']:.0f} m³ injected; Flow "
                          f"{peer['wall']:.3g} s and {peer['fluid_in']:.0f} m³ in "
                          f"{peer['steps']:.0f} steps")


def against_fine_flow(session: Session) -> Iterator[Claim]:
    """layer 85 at k = 1 and 2, against Flow on cells split 4 x 4"""
    runs = race(session, "flow", [1, 2], 4)
    peer_mib = min(runs[label]["mib"] for label in FLOW_STEPS)
    for degree, target in ((1, 40), (2, 15)):
        ours = runs[f"k = {degree}"]
        yield from speed_claims(runs, degree, 4, target)
        yield Claim(f"Layer 85, k = {degree}: Flow's memory over ours", peer_mib / ours["mib"],
                    at_least=8, basis=f"{ours['mib']:.0f} MiB; Flow {peer_mib:.0f} MiB")
        if not session.quick:
            yield Claim(f"Layer 85, k = {degree}: inflow off the reference, %",
                        100 * abs(ours["fluid_in"] / REFERENCE_INFLOW[degree] - 1), at_most=2)


def against_coarse_flow(session: Session) -> Iterator[Claim]:
    """layer 85 at k = 1, against Flow on cells split 2 x 2"""
    runs = race(session, "flow-coarse", [1], 2)
    yield from speed_claims(runs, 1, 2, 3)
    yield Claim("Layer 85, k = 1: MiB", runs["k = 1"]["mib"], at_most=160)
