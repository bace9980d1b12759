"""The trace operator against the hardware, and the pressure solve against assembled solvers."""
import subprocess
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench.session import Claim, Session
from harness.figures import label_panels, panels
from harness.process import RunError
from harness.program import PROGRAM, Record
from harness.study import MissingData

OPERATORS = {"sumfact": "Sum-factorised", "cached": "Cached"}
PRESSURE_CELLS = {4: 256, 8: 128}  # along a side, by degree
NGSOLVE_SOLVERS = ("cholesky", "bddc", "bddc-amg")


def time_operators(session: Session, name: str, degrees: Iterable[int],
                   dimension: int = 2) -> list[Record]:
    """A row for each degree and operator."""
    size = session.size((), ("--cells", 8 if dimension == 2 else 3))
    runs = session.side_by_side({
        k: partial(session.report, PROGRAM, "bench", "operator", "--degree", k, *size,
                   "--dimension", dimension, "--json")
        for k in degrees})
    rows = [{"degree": degree, "operator": path, "seconds": run[path]["seconds"],
             "gb_per_second": run[path]["bytes_per_second"] / 1e9,
             "gflops": run[path]["flops_per_second"] / 1e9,
             "stream_gb_per_second": run["stream_bytes_per_second"] / 1e9,
             "peak_gflops": run["peak_flops_per_second"] / 1e9}
            for degree, run in runs.items() for path in OPERATORS]
    session.study.save_csv(name, rows)
    return rows


def stream_claim(what: str, rows: list[Record]) -> Claim:
    shares = {row["degree"]: 100 * row["gb_per_second"] / row["stream_gb_per_second"]
              for row in rows if row["operator"] == "cached"}
    return Claim(f"{what}: % of STREAM", float(np.median(list(shares.values()))),
                 f"{min(shares.values()):.0f} to {max(shares.values()):.0f}")


def operator(session: Session) -> Iterator[Claim]:
    """the cached trace operator at k = 4 and 8, against a STREAM triad"""
    yield stream_claim("Operator, k = 4 and 8", time_operators(session, "operator", (4, 8)))


def operator_3d(session: Session) -> Iterator[Claim]:
    """the cached trace operator on hexahedra at k = 1 to 4, against a STREAM triad"""
    yield stream_claim("Operator in 3D, k = 1 to 4",
                       time_operators(session, "operator-3d", range(1, 5), dimension=3))


def roofline(session: Session) -> Iterator[Claim]:
    """both operators at k = 1 to 16, under the machine's roofs"""
    rows = time_operators(session, "roofline", session.size(range(1, 17), range(1, 17, 5)))
    stream, peak = (np.median([row[key] for row in rows])
                    for key in ("stream_gb_per_second", "peak_gflops"))
    figure, axes = panels(1, 2, 3.2)
    label_panels(axes, ["Roofline of one core; the numbers are $k$", "Time of one application"])
    roof, ratio = axes.flat
    intensities = [row["gflops"] / row["gb_per_second"] for row in rows]
    span = np.array([min(intensities) / 2, peak / stream, 2 * max(*intensities, peak / stream)])
    roof.loglog(np.sort(span), np.minimum(stream * np.sort(span), peak), "k",
                label=f"{stream:.3g} GB/s and {peak:.3g} Gflop/s")
    series = {path: [row for row in rows if row["operator"] == path] for path in OPERATORS}
    for (path, points), marker in zip(series.items(), "os"):
        x = [row["gflops"] / row["gb_per_second"] for row in points]
        roof.loglog(x, [row["gflops"] for row in points], marker, label=OPERATORS[path])
        for row, intensity in ((points[0], x[0]), (points[-1], x[-1])):
            roof.annotate(row["degree"], (intensity, row["gflops"]), (4, -8),
                          textcoords="offset points", fontsize=7)
    roof.set(xlabel="Flops per byte", ylabel="Gflop/s")
    roof.legend(loc="lower right")
    ratio.plot([row["degree"] for row in series["cached"]],
               [a["seconds"] / b["seconds"] for a, b in zip(*series.values())], "o-")
    ratio.axhline(1, color="black", linewidth=0.6)
    ratio.set(xlabel="Degree $k$", ylabel="Sum-factorised over cached", ylim=(0, None),
              xticks=[1, 4, 8, 12, 16])
    session.study.save_figure("roofline", figure)
    yield stream_claim("Operator, k = 1 to 16", rows)


def pressure_size(session: Session, degree: int) -> tuple[object, ...]:
    return "--degree", degree, "--cells", session.size(PRESSURE_CELLS[degree], 8)


def our_pressure(session: Session, degree: int, *flags: str) -> Record:
    return session.report(PROGRAM, "bench", "pressure", *pressure_size(session, degree), *flags,
                          "--json")


def pressure(session: Session) -> Iterator[Claim]:
    """a pressure solve on irregular cells, against the assembled matrix with CG and BoomerAMG"""
    runs = session.side_by_side({f"k = {k}": partial(our_pressure, session, k, "--irregular")
                                 for k in PRESSURE_CELLS})
    session.save_runs("pressure", runs, "cells", "iterations", "seconds", "baseline_seconds")
    for label, run in runs.items():
        yield Claim(f"Pressure, {label}: times as fast as BoomerAMG",
                    run["baseline_seconds"] / run["seconds"],
                    f"{run['seconds']:.3g} s; {run['baseline_seconds']:.3g} s")


def require_ngsolve(python: str) -> None:
    try:
        subprocess.run([python, "-c", "import ngsolve"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        raise MissingData(f"{python} cannot import ngsolve; install that with pip, and give its "
                          "interpreter with --ngsolve-python") from None


def ngsolve(session: Session) -> Iterator[Claim]:
    """the pressure solve on squares, against NGSolve's HDG with the best of three solvers"""
    require_ngsolve(session.ngsolve_python)
    driver = (session.ngsolve_python, Path(__file__).with_name("ngsolve_hdg.py"))
    table = {}
    for degree in (4, 8):
        runs = session.side_by_side(
            {"hdgflow": partial(our_pressure, session, degree)},
            {solver: partial(session.report, *driver, *pressure_size(session, degree), "--solver",
                             solver) for solver in NGSOLVE_SOLVERS})
        table.update({f"{label}, k = {degree}": run for label, run in runs.items()})
        best = min(NGSOLVE_SOLVERS, key=lambda solver: runs[solver]["seconds"])
        ours, peer = runs["hdgflow"], runs[best]
        if abs(abs(ours["flow"]) / peer["flow"] - 1) > 0.01:
            raise RunError(f"NGSolve's flow is {peer['flow']}, and ours {ours['flow']}")
        yield Claim(f"Pressure on squares, k = {degree}: times as fast as NGSolve",
                    peer["seconds"] / ours["seconds"],
                    f"{ours['seconds']:.3g} s; {peer['seconds']:.3g} s")
    session.save_runs("ngsolve", table, "iterations", "flow", "seconds")
