"""Memory on many cells, and iterations on many ranks."""
import shutil
import sys
from collections.abc import Iterator

from bench import floods
from bench.session import MIB, Claim, Session, example
from harness.process import measure
from harness.program import ROOT, Record

ITERATIONS = {"pressure": "CG", "newton": "Newton", "transport": "Linear transport"}


def million(session: Session) -> Iterator[Claim]:
    """the memory of three steps of the barrier on a million cells at k = 2"""
    side = session.size(1000, 32)
    run = session.hdgflow(floods.barrier().shortened(1 / side),
                          {"degree": 2, "mesh.cells": [side, side], "time.steps": 3})
    row = {key: run[key] for key in ("cells", "steps", "mib", "wall")}
    session.study.save_csv("million", [row])
    yield Claim(f"{run['cells']:,} cells, k = 2: KB a cell", run["mib"] * MIB / run["cells"] / 1e3,
                basis=f"{run['mib']:.0f} MiB; {run['wall']:.3g} s")


def block(session: Session) -> Iterator[Claim]:
    """the memory of the 3D example on finer cells at k = 1, with gravity, without, and distorted"""
    settings = {"mesh.cells": session.size([75, 54, 20], [10, 8, 4]),
                "time": {"end": "30 day", "steps": session.size(10, 1)}}
    weights: dict[str, Record] = {"gravity": {}, "no gravity": {"gravity": [0, 0, 0]},
                                  "gravity, distorted": {"mesh.distort": 0.1}}
    runs = {label: session.hdgflow(example("block.yaml"), {**settings, **weight})
            for label, weight in weights.items()}
    session.study.save_csv("block", [{"case": label, "cells": run["cells"], "mib": run["mib"]}
                                     for label, run in runs.items()])
    for label, run in runs.items():
        yield Claim(f"{run['cells']:,} hexahedra, k = 1, {label}: KB a cell",
                    run["mib"] * MIB / run["cells"] / 1e3,
                    basis=f"{run['mib']:.0f} MiB; {run['wall']:.3g} s")


def project(session: Session) -> None:
    """Times mean nothing on oversubscribed ranks, so only the model is kept, and the imbalance is
    assumed."""
    folder = session.scratch / "ranks"
    measure([sys.executable, str(ROOT / "tools/hdgflow-scaling"), ".", "--cells", "1e8",
             "--imbalance", "1.5"], folder, {})
    for name in ("projection.csv", "projection.png"):
        shutil.copy(folder / name, session.study.folder)
    text = (folder / "scaling.md").read_text()
    model = text[text.index("## A model"):]
    (session.study.folder / "projection.md").write_text(model)
    print(model)


def ranks(session: Session) -> Iterator[Claim]:
    """iterations on 1 to 16 oversubscribed ranks in 3D, and the model of 10,000 cores"""
    settings = {"mesh.cells": session.size([50, 36, 12], [10, 8, 4]), "output.every": "null",
                "time": {"end": "20 day", "steps": session.size(10, 2)}}
    session.fresh_folder("ranks")
    rows = []
    for count in session.size((1, 2, 4, 8, 16), (1, 3)):
        run = session.hdgflow(example("block.yaml"), settings, count, oversubscribe=True,
                              name=f"ranks/{count}")
        print(f"  {count} ranks: {run['wall']:.3g} s", flush=True)
        rows.append({"ranks": count, **{key: run["iterations"][key] for key in ITERATIONS},
                     **run["communication"], "water_gained": run["water_gained"]})
    session.study.save_csv("ranks", rows)
    project(session)
    most = rows[-1]["ranks"]
    for key, label in ITERATIONS.items():
        counts = [row[key] for row in rows]
        yield Claim(f"{label} iterations on 1 to {most} ranks: largest change, %",
                    100 * max(abs(count - counts[0]) for count in counts) / max(counts[0], 1),
                    basis=", ".join(map(str, counts)))
