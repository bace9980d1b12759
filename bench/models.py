"""The Egg model and SPE10: whole processes, beside the faster peer."""
import re
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from bench import floods, spe10
from bench.patterns import BLOCK
from bench.session import MIB, Claim, DeckWriter, Job, Session, Written, beside_peers
from harness import darts, egg
from harness.deck import TOTALS, Deck
from harness.process import measure
from harness.program import ROOT, Record

EGG_FLOW: Record = {"linear-solver": "cpr_quasiimpes", "full-time-step-initially": "true",
                    "solver-max-time-step-in-days": 30,
                    "tolerance-cnv": 0.3, "tolerance-mb": 3e-5, "tolerance-wells": 1e-2}
EGG_DARTS = {"first_step": 1, "longest_step": 30, "linear_tolerance": 1e-3,
             "newton_tolerance": 1e-2, "chop": 0.2}
# Looser tolerances would move Flow's oil by 1 % here.
LAYER_FLOW: Record = {"linear-solver": "cpr_trueimpes", "solver-max-time-step-in-days": 2000}
LAYER_DARTS = {"first_step": 1, "longest_step": 2000, "linear_tolerance": 1e-3,
               "newton_tolerance": 1e-2, "newton_iterations": 50, "chop": 0.2}


def race(session: Session, name: str, ours: Mapping[str, Job], deck: DeckWriter,
         flow_options: Record, darts_settings: Mapping[str, float]) -> dict[str, Record]:
    """The peers' runs are those that have `totals`."""
    peers = {"Flow": partial(session.flow_deck, deck, flow_options)}
    if darts.is_installed():
        peers["open-DARTS"] = partial(session.darts_deck, deck, darts_settings)
    runs = session.side_by_side(ours, peers)
    for run in runs.values():
        run["oil"] = (sum(oil[-1] for oil in run["totals"].oil.values()) if "totals" in run else
                      run["water_gained"])
    session.save_runs(name, runs, "steps", "oil", "mib")
    return runs


def against_faster(what: str, ours: Record, runs: Mapping[str, Record]) -> Claim:
    peers = {name: run["wall"] for name, run in runs.items() if "totals" in run}
    return Claim(f"{what}: times as fast", min(peers.values()) / ours["wall"],
                 beside_peers(ours["wall"], peers))


def without_maps(text: str) -> str:
    """The deck, with the wells' totals as its only output."""
    text = re.sub(r"(?m)^(INIT|RPTSOL|RPTSCHED|RPTRST)\s[^/]*/(\s*/)?", "", text)
    return re.sub(r"(?s)\nSUMMARY\n.*\nSCHEDULE\n", f"\nSUMMARY\n{TOTALS}\nSCHEDULE\n", text)


def converted(deck: Path) -> Written:
    """The case that hdgflow-deck makes of a deck."""
    measure([sys.executable, str(ROOT / "tools/hdgflow-deck"), deck.name, "--output", "case",
             "--convert-only"], deck.parent, {})
    return Written(deck.parent / "case/case.yaml")


def egg_model(session: Session) -> Iterator[Claim]:
    """the Egg model at k = 1, against the peers on the same cells"""
    def deck(folder: Path) -> Path:
        return BLOCK.write_deck(folder) if session.quick else egg.edited_copy(folder, without_maps)

    ours = partial(session.hdgflow, converted(deck(session.fresh_folder("egg"))),
                   {"output": "null", "time.max_step": "30 day"})
    runs = race(session, "egg", {"k = 1": ours}, deck, EGG_FLOW, EGG_DARTS)
    yield against_faster("Egg, k = 1", runs["k = 1"], runs)


def layer85(session: Session) -> Iterator[Claim]:
    """layer 85 at k = 1 and 2, against the peers on cells split 4 x 4 with their own steps"""
    flood = floods.layer_flood(session.layer85(), session.size(2000, 20))
    fine = Deck(flood.reservoir.refined(4))
    ours = {f"k = {k}": partial(session.hdgflow, flood, {"degree": k, "time.steps": 100})
            for k in (1, 2)}
    runs = race(session, "layer85", ours, partial(fine.write, maps=False), LAYER_FLOW, LAYER_DARTS)
    for label in ours:
        yield against_faster(f"Layer 85, {label}", runs[label], runs)


def whole_spe10(session: Session) -> Iterator[Claim]:
    """all of SPE10 model 2 at k = 1 on two ranks; this is long"""
    if session.quick:
        rock = np.stack([session.layer85()] * 2)
        model = spe10.Model(rock, rock / 10, np.full_like(rock, 0.2))
    else:
        model = spe10.Model.read()
    run = session.hdgflow(model, session.size({"time.tolerance": 0.005},
                                              {"time.end": "20 day", "time.steps": 2}), ranks=2)
    gib = run["total_memory_bytes"] / MIB / 1024
    session.study.save_csv("spe10", [{"gib": gib, **{key: run[key] for key in (
        "cells", "steps", "failed_steps", "recovery", "water_cut", "water_balance", "wall")}}])
    yield Claim("All of SPE10, k = 1, two ranks: minutes", run["wall"] / 60,
                f"{gib:.3g} GiB; {run['steps']} steps")
