"""The data of SPE10 model 2, from the folder HDGFLOW_SPE10, and its flood in three dimensions."""
import lzma
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness.case_file import write_case_file
from harness.program import ROOT
from harness.reservoir import FOOT, MILLIDARCY, STANDARD_GRAVITY, Array
from harness.study import MissingData

SHAPE = (85, 220, 60)  # the top layer comes first
CELL = (20 * FOOT, 10 * FOOT, 2 * FOOT)
PERMEABILITY_FILES = ("spe_perm.dat", "SPE10MODEL2_PERM.INC", "SPE10MODEL2_PERM.INC.xz")
POROSITY_FILES = ("spe_phi.dat", "SPE10MODEL2_PHI.INC", "SPE10MODEL2_PHI.INC.xz")


def find(*names: str) -> Path:
    given = os.environ.get("HDGFLOW_SPE10")
    data = ROOT.parent / "shared/data"
    folders = [Path(given)] if given else [data / "spe10", data / "decks/spe10"]
    for path in (folder / name for name in names for folder in folders):
        if path.is_file():
            return path
    raise MissingData(f"set HDGFLOW_SPE10 to a folder that holds {' or '.join(names)}")


def read_arrays(path: Path, *keywords: str) -> list[Array]:
    """The first and the last array of a .dat file, or else those of the keywords."""
    try:
        data = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        if path.suffix == ".dat":
            arrays = np.array(data.split(), dtype=float).reshape(-1, *SHAPE)
            return [arrays[0], arrays[-1]][:len(keywords)]
        data = re.sub(b"--.*", b"", data)
        return [np.array(data.partition(name.encode())[2].partition(b"/")[0].split(), dtype=float)
                .reshape(SHAPE) for name in keywords]
    except (ValueError, lzma.LZMAError) as error:
        raise MissingData(f"{path} does not hold {' and '.join(keywords)} of SPE10 model 2: "
                          f"{error}") from None


def permeability() -> list[Array]:
    """Along the layers and across them."""
    return [MILLIDARCY * values
            for values in read_arrays(find(*PERMEABILITY_FILES), "PERMX", "PERMZ")]


def layer(number: int) -> Array:
    """Its permeability, from layerNN.perm if there is one. Layers count from 1."""
    path = find(f"layer{number:02}.perm", *PERMEABILITY_FILES)
    if path.suffix != ".perm":
        return permeability()[0][number - 1]
    try:
        return MILLIDARCY * np.array(path.read_text().split(), dtype=float).reshape(SHAPE[1:])
    except ValueError as error:
        raise MissingData(f"{path} is not a layer of SPE10 model 2: {error}") from None


def plane(index: int) -> list[Array]:
    """Both permeabilities in the vertical plane at an x index that counts from 1."""
    return [values[::-1, :, index - 1] for values in permeability()]


@dataclass(frozen=True)
class Model:
    """The published wells and fluids, but incompressible. A part takes in its share of water."""
    horizontal: Array  # permeability
    vertical: Array
    porosity: Array

    @staticmethod
    def read(window: Any = np.s_[:]) -> "Model":
        arrays = permeability() + read_arrays(find(*POROSITY_FILES), "PORO")
        return Model(*(values[window] for values in arrays))

    def wells(self) -> dict[str, Any]:
        _, ny, nx = self.porosity.shape

        def well(i: int, j: int, **control: str) -> dict[str, Any]:
            return {"at": [(i - 0.5) * CELL[0], (j - 0.5) * CELL[1]], "radius": "5 in", **control}

        rate = 5000 * self.porosity.size / np.prod(SHAPE)
        corners = {"P1": (1, 1), "P2": (nx, 1), "P3": (nx, ny), "P4": (1, ny)}
        return {"I": well(nx // 2, ny // 2, rate=f"{rate} bbl/day", pressure_limit="10000 psi"),
                **{name: well(*corner, pressure="4000 psi", kind="producer")
                   for name, corner in corners.items()}}

    def write_case(self, folder: Path) -> Path:
        def entry(name: str, values: Array) -> dict[str, str]:
            np.save(folder / name, values[::-1])
            return {"file": name}

        folder.mkdir(parents=True, exist_ok=True)
        cells = self.porosity.shape[::-1]
        horizontal = entry("horizontal.npy", self.horizontal)
        return write_case_file(folder, {
            "mesh": {"cells": cells, "size": [count * h for count, h in zip(cells, CELL)]},
            "degree": 1,
            "rock": {"permeability": {"xx": horizontal, "yy": horizontal,
                                      "zz": entry("vertical.npy", self.vertical)},
                     "porosity": entry("porosity.npy", self.porosity)},
            "fluid": {"water_viscosity": "0.3 cP", "oil_viscosity": "3 cP",
                      "water_density": "64 lb/ft3", "oil_density": "53 lb/ft3",
                      "corey": {"water_exponent": 2, "oil_exponent": 2, "water_residual": 0.2,
                                "oil_residual": 0.2}},
            "gravity": [0, 0, -STANDARD_GRAVITY], "initial": {"saturation": 0.2},
            "wells": self.wells(), "time": {"end": "2000 day"}})
