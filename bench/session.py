"""What the benchmarks share: running programs in turns, and the lines of the table."""
import json
import shutil
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from bench import spe10
from harness import darts, flow
from harness.process import Cost, measure
from harness.program import PROGRAM, ROOT, Record
from harness.reservoir import MILLIDARCY, Array
from harness.study import Study
from harness.totals import Totals

Key = TypeVar("Key")
Size = TypeVar("Size")
Job = Callable[[], Record]
DeckWriter = Callable[[Path], Path]  # fills a folder, and returns the deck in it

MIB = 2**20
ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMPI_ALLOW_RUN_AS_ROOT": "1",
               "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


class Case(Protocol):
    def write_case(self, folder: Path) -> Path:
        """Writes hdgflow's case file and its data, and returns the file."""


@dataclass(frozen=True)
class Claim:
    """A line of the table."""
    what: str
    value: float
    basis: str = ""  # the measurements behind the value
    mark: str = ""  # > for a bound, or ≈ for an extrapolation

    def record(self) -> Record:
        digits = ".0f" if abs(self.value) >= 100 else ".3g"
        return {"benchmark": self.what, "measured": f"{self.mark}{self.value:{digits}}",
                "basis": self.basis}


@dataclass(frozen=True)
class Written:
    """A case whose files are there already."""
    path: Path

    def write_case(self, folder: Path) -> Path:
        return self.path


def example(name: str) -> Written:
    return Written(ROOT / "examples" / name)


def median_of(records: list[Record]) -> Record:
    """The median of each number, at any depth; anything else is the first record's."""
    def median(values: list[Any]) -> Any:
        if isinstance(values[0], dict):
            return median_of(values)
        return statistics.median(values) if type(values[0]) in (int, float) else values[0]

    return {key: median([record[key] for record in records]) for key in records[0]}


@dataclass(frozen=True)
class Session:
    study: Study  # where tables and figures go
    scratch: Path
    repeats: int
    peer_repeats: int
    quick: bool
    ngsolve_python: str

    def size(self, real: Size, quick: Size) -> Size:
        return quick if self.quick else real

    def layer85(self) -> Array:
        """Its permeability. A quick run has a small random stand-in, and needs no data."""
        if self.quick:
            return 100 * MILLIDARCY * np.exp(np.random.default_rng(85).normal(size=(10, 6)))
        return spe10.layer(85)

    def fresh_folder(self, name: str = "run") -> Path:
        shutil.rmtree(self.scratch / name, ignore_errors=True)
        return self.scratch / name

    def side_by_side(self, ours: Mapping[Key, Job],
                     peers: Mapping[Key, Job] | None = None) -> dict[Key, Record]:
        """The medians of jobs that take turns, so that a drift in the machine's speed hits all."""
        jobs = [(key, job, self.repeats) for key, job in ours.items()]
        jobs += [(key, job, self.peer_repeats) for key, job in (peers or {}).items()]
        records: dict[Key, list[Record]] = {key: [] for key, _, _ in jobs}
        for turn in range(max(self.repeats, self.peer_repeats)):
            for key, job, repeats in jobs:
                if turn < repeats:
                    records[key].append(job())
                    print(f"  {key}: {records[key][-1]['wall']:.3g} s", flush=True)
        return {key: {**median_of(runs), "repeats": len(runs),
                      "fastest": min(run["wall"] for run in runs),
                      "slowest": max(run["wall"] for run in runs)} for key, runs in records.items()}

    def report(self, *command: object) -> Record:
        """The JSON object that a command prints on one thread, with the process's wall time."""
        folder = self.fresh_folder()
        cost = measure(list(map(str, command)), folder, {**ENVIRONMENT, "OMP_NUM_THREADS": "1"})
        return {**json.loads((folder / "stdout.txt").read_text()), "wall": cost.seconds}

    def hdgflow(self, flood: Case, settings: Mapping[str, object], ranks: int = 1,
                threads: int = 1, oversubscribe: bool = False, name: str = "run",
                preload: Path | None = None) -> Record:
        """The summary of a run, with the wall time of the whole process."""
        folder = self.fresh_folder(name)
        placement = (["--oversubscribe", "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1"]
                     if oversubscribe else ["--map-by", f"slot:PE={threads}", "--bind-to", "core"])
        placement += ["-x", f"LD_PRELOAD={preload}"] if preload else []
        launcher = ["mpirun", "-n", str(ranks), *placement] if ranks > 1 else []
        command = [*launcher, str(PROGRAM), "run", str(flood.write_case(self.scratch / "case")),
                   "--output", ".", "--quiet", *overrides(settings)]
        cost = measure(command, folder, {**ENVIRONMENT, "OMP_NUM_THREADS": str(threads)})
        summary = json.loads((folder / "summary.json").read_text())
        inflow = sum(max(port["fluid_in"], 0) for port in summary["boundaries"].values())
        return {**summary, "wall": cost.seconds, "fluid_in": inflow, "folder": folder,
                "mib": max(cost.peak_bytes, summary["peak_memory_bytes"]) / MIB}

    def flow_deck(self, write_deck: DeckWriter, options: Mapping[str, object]) -> Record:
        return peer_record(*flow.run_deck(write_deck(self.fresh_folder()), options))

    def darts_deck(self, write_deck: DeckWriter, settings: Mapping[str, float]) -> Record:
        return peer_record(*darts.run(write_deck(self.fresh_folder()), settings))

    def save_runs(self, name: str, runs: Mapping[str, Record], *columns: str) -> None:
        columns += ("wall", "fastest", "slowest", "repeats")
        self.study.save_csv(name, [{"run": label, **{key: run.get(key) for key in columns}}
                                   for label, run in runs.items()])


def beside_peers(ours: float, peers: Mapping[str, float]) -> str:
    return "; ".join([f"{ours:.3g} s", *(f"{name} {wall:.3g} s" for name, wall in peers.items())])


def peer_record(cost: Cost, totals: Totals) -> Record:
    return {"wall": cost.seconds, "mib": cost.peak_bytes / MIB, "steps": len(totals.days),
            "totals": totals}


def overrides(settings: Mapping[str, object]) -> list[str]:
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
