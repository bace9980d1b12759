"""The floods that run in both hdgflow and OPM Flow. All have the curves of SPE10 model 2."""
import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.program import ROOT
from harness.reservoir import BAR, CENTIPOISE, DAY, FOOT, MILLIDARCY, Array, Reservoir, Well, corey
from harness.study import MissingData

COREY = {"water_exponent": 2, "oil_exponent": 2, "water_residual": 0.2, "oil_residual": 0.2}
YEAR = 365.25 * DAY
RADIUS = 0.05
SPOT_SIDE = 200
LAYER = 85
WHOLE_LAYER = np.s_[:, :]
WINDOW = np.s_[90:122, 20:36]

Places = dict[str, tuple[float, float]]


def flood(size: tuple[float, float], permeability: Array, porosity: Array | float,
          injectors: Places, producers: Places, pore_volumes: float, years: float,
          viscosity_ratio: float = 10, **others: Any) -> Reservoir:
    """The injectors share a steady rate, and the producers hold one pressure."""
    rock = Reservoir(size, permeability, porosity, corey(**COREY), water_viscosity=0.3 * CENTIPOISE,
                     oil_viscosity=0.3 * CENTIPOISE * viscosity_ratio,
                     initial_saturation=COREY["water_residual"], end=years * YEAR, **others)
    rate = pore_volumes * float(rock.pore_volumes.sum()) / rock.end / len(injectors)
    return replace(rock, wells={
        **{name: Well(at, RADIUS, rate=rate) for name, at in injectors.items()},
        **{name: Well(at, RADIUS, pressure=100 * BAR) for name, at in producers.items()}})


def five_spot(cells: int, viscosity_ratio: float, aligned: bool = False) -> Reservoir:
    """A quarter of the pattern, whose wells lie on the grid's diagonal.

    On an aligned grid the pattern takes a square of twice the area, with a well in each corner.
    """
    side = SPOT_SIDE * (math.sqrt(2) if aligned else 1)
    injectors: Places = {"injector": (0, 0)}
    producers: Places = {"producer": (side, side)}
    if aligned:
        injectors["opposite"] = (side, side)
        producers = {"east": (side, 0), "north": (0, side)}
    return flood((side, side), np.full((cells, cells), 100 * MILLIDARCY), 0.2, injectors, producers,
                 pore_volumes=0.8, years=10, viscosity_ratio=viscosity_ratio)


def data_file(setting: str, default: str, *names: str) -> Path:
    folder = Path(os.environ.get(setting, ROOT.parent / "shared/data" / default))
    for name in names:
        if (folder / name).is_file():
            return folder / name
    raise MissingData(f"{folder} has no {' or '.join(names)}; set {setting} to the folder of the "
                      "data (see results/README.md)")


def as_grid(path: Path, words: list[str], shape: tuple[int, int], skipped: int = 0) -> Array:
    count = math.prod(shape)
    try:
        return np.array(words[skipped * count:][:count], dtype=float).reshape(shape)
    except ValueError as error:
        raise MissingData(f"{path} should hold {shape[1]} × {shape[0]} numbers: {error}") from None


def layer_values(extension: str, original: str) -> Array:
    path = data_file("HDGFLOW_SPE10", "spe10", f"layer{LAYER}.{extension}", original)
    return as_grid(path, path.read_text().split(), (220, 60),
                   skipped=LAYER - 1 if path.name == original else 0)


def five_wells(part: tuple[slice, slice], viscosity_ratio: float = 10) -> Reservoir:
    """Part of a layer of model 2, with a well in its middle cell and in each corner cell."""
    permeability = MILLIDARCY * layer_values("perm", "spe_perm.dat")[part]
    ny, nx = permeability.shape
    dx, dy = 20 * FOOT, 10 * FOOT
    west, east, south, north = dx / 2, (nx - 0.5) * dx, dy / 2, (ny - 0.5) * dy
    return flood((nx * dx, ny * dy), permeability, layer_values("poro", "spe_phi.dat")[part],
                 {"injector": ((nx - 1) / 2 * dx, (ny - 1) / 2 * dy)},
                 {"southwest": (west, south), "southeast": (east, south),
                  "northwest": (west, north), "northeast": (east, north)},
                 pore_volumes=0.5, years=10, viscosity_ratio=viscosity_ratio, thickness=2 * FOOT)


def cross_section() -> Reservoir:
    """Model 1, from a well low in its first column to one high in its last."""
    path = data_file("HDGFLOW_MODEL1", "grdecl", "PERM_SPE10MODEL1.INC")
    words = re.sub("--.*", "", path.read_text()).partition("PERMX")[2].split()
    dx, dy = 25 * FOOT, 2.5 * FOOT
    return flood((100 * dx, 20 * dy), MILLIDARCY * as_grid(path, words, (20, 100))[::-1], 0.2,
                 {"injector": (0.5 * dx, 2.5 * dy)}, {"producer": (99.5 * dx, 17.5 * dy)},
                 pore_volumes=0.5, years=20, thickness=25 * FOOT, gravity=9.80665,
                 water_density=1025, oil_density=850)
