"""The memory of each rank in 3D, for each kind of mesh."""
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.session import MIB, Claim, Session
from harness.case_file import write_case_file
from harness.figures import doubling_axis, label_panels, panels
from harness.program import Record
from harness.study import Study

Cells = tuple[int, int, int]
WIDTH, HEIGHT = 10, 2  # of a cell, in metres


def write_box(folder: Path, cells: Cells) -> Record:
    return {"cells": cells, "size": [WIDTH * cells[0], WIDTH * cells[1], HEIGHT * cells[2]]}


def write_gmsh(folder: Path, cells: Cells) -> Record:
    nx, ny, nz = cells
    z, y, x = np.indices((nz + 1, ny + 1, nx + 1))
    tag = 1 + np.arange(x.size).reshape(x.shape)
    corners = [tag[k:nz + k, j:ny + j, i:nx + i].ravel()
               for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    with open(folder / "mesh.msh", "w", encoding="ascii") as file:
        file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{tag.size}\n")
        np.savetxt(file, np.stack([tag, WIDTH * x, WIDTH * y, HEIGHT * z]).reshape(4, -1).T, "%d")
        file.write(f"$EndNodes\n$Elements\n{nx * ny * nz}\n")
        np.savetxt(file, np.column_stack([1 + np.arange(nx * ny * nz), *corners]),
                   "%d 5 2 1 1" + 8 * " %d")
        file.write("$EndElements\n")
    return {"file": "mesh.msh"}


def write_corner_grid(folder: Path, cells: Cells) -> Record:
    """Half of its columns have sunk by a layer and a half."""
    nx, ny, nz = cells
    y, x = WIDTH * np.indices((ny + 1, nx + 1)).reshape(2, -1)
    k, _, i = np.indices((2 * nz, 2 * ny, 2 * nx))
    depths = HEIGHT * ((k + 1) // 2 + 1.5 * (i // 2 >= nx // 2))
    with open(folder / "grid.grdecl", "w", encoding="ascii") as file:
        file.write(f"SPECGRID\n{nx} {ny} {nz} /\nCOORD\n")
        np.savetxt(file, np.column_stack([x, y, x, y]), "%d %d 0 %d %d 1000")
        file.write("/\nZCORN\n")
        np.savetxt(file, depths.reshape(-1, 8), "%g")
        file.write("/\n")
    return {"file": "grid.grdecl"}


MESHES: dict[str, Callable[[Path, Cells], Record]] = {
    "Box": write_box, "Gmsh file": write_gmsh, "Corner-point grid": write_corner_grid}


def write_flood(folder: Path, mesh: Record, cells: Cells) -> Path:
    random = np.random.default_rng(1)
    np.save(folder / "permeability.npy", 100 * np.exp(random.normal(size=cells[::-1])))
    np.save(folder / "porosity.npy", random.uniform(0.1, 0.3, size=cells[::-1]))
    return write_case_file(folder, {
        "mesh": mesh, "degree": 0,
        "rock": {"permeability": {"file": "permeability.npy", "unit": "mD"},
                 "porosity": {"file": "porosity.npy"}},
        "fluid": {"water_viscosity": "1 cP", "oil_viscosity": "2 cP",
                  "corey": {"water_exponent": 2, "oil_exponent": 2}},
        "initial": {"saturation": 0},
        "boundary": {"right": {"pressure": "100 bar"}},
        "wells": {"injector": {"at": [15, 15], "radius": 0.1, "rate": "100 m3/day"}},
        "time": {"end": "1 day", "steps": 1}})


@dataclass(frozen=True)
class Written:
    """A case whose files are too large to write for each run."""
    path: Path

    def write_case(self, folder: Path) -> Path:
        return self.path


def draw(study: Study, table: list[Record]) -> None:
    figure, axes = panels(1, len(MESHES), 2.8)
    label_panels(axes, MESHES)
    for panel, kind in zip(axes.flat, MESHES):
        counts, largest, others = zip(*((row["ranks"], row["largest_mib"], row["others_mib"])
                                        for row in table if row["mesh"] == kind))
        panel.plot(counts, largest, "o-", label="All ranks")
        panel.plot(counts[1:], others[1:], "s-", label="All but the first")
        doubling_axis(panel, counts, "Ranks")
        panel.set_ylim(bottom=0)
    axes.flat[0].set_ylabel("Largest peak (MiB)")
    axes.flat[0].legend()
    study.save_figure("memory", figure)


def memory(session: Session) -> Iterator[Claim]:
    """the peak memory of a rank, on 1 to 16 oversubscribed ranks: one step at k = 0 in 3D"""
    cells = session.size((80, 64, 32), (6, 4, 3))
    folder = session.fresh_folder("memory")
    folder.mkdir(parents=True)
    table = []
    for kind, write_mesh in MESHES.items():
        case = Written(write_flood(folder, write_mesh(folder, cells), cells))
        runs = [session.hdgflow(case, {}, count, oversubscribe=True)
                for count in session.size((1, 2, 4, 8, 16), (1, 2))]
        rows = [{"mesh": kind, "cells": run["cells"], "ranks": run["ranks"],
                 "largest_mib": run["peak_memory_bytes"] / MIB,
                 "others_mib": run["other_ranks_memory_bytes"] / MIB} for run in runs]
        table += rows
        peaks = [rows[0]["largest_mib"], *(row["others_mib"] for row in rows[1:])]
        yield Claim(f"{kind}: memory of a rank after the first on {rows[-1]['ranks']} ranks, "
                    "relative to one rank", peaks[-1] / peaks[0],
                    basis=", ".join(f"{peak:.0f}" for peak in peaks) + " MiB")
    session.study.save_csv("memory", table)
    draw(session.study, table)
