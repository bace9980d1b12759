"""The same model on finer cells, for OPM Flow: a deck of level blocks with vertical wells."""
from pathlib import Path

import numpy as np

from hdgflow_deck.case import Case
from hdgflow_deck.deck import Deck, Keyword
from hdgflow_deck.keywords import SCHEDULE
from hdgflow_deck.text import array_text
from hdgflow_deck.units import MILLIDARCY, Array
from hdgflow_deck.wells import datum

Splits = tuple[int, ...]  # along k, j and i


def spread(values: Array, splits: Splits) -> Array:
    return np.kron(values, np.ones(splits))


def grid_text(case: Case, splits: Splits) -> list[str]:
    grid, length = case.grid, case.deck.units.length.size
    nz, ny, nx = grid.shape
    widths = {"DXV": np.diff(grid.coord[0, :, 0, 0]), "DYV": np.diff(grid.coord[:, 0, 0, 1]),
              "DZV": np.diff(grid.zcorn[:, :, 0, 0, 0, 0]).ravel()}
    arrays = {name: np.repeat(values / length / split, split)
              for (name, values), split in zip(widths.items(), reversed(splits))}
    arrays["TOPS"] = np.full(ny * splits[1] * nx * splits[2], grid.zcorn.min() / length)
    arrays["PORO"] = spread(grid.arrays["PORO"], splits)
    arrays |= {name: spread(grid.arrays[name] / MILLIDARCY, splits)
               for name in ("PERMX", "PERMY", "PERMZ")}
    # The barrier keeps its resistance, on the face where it was.
    coarse, fine = grid.array("MULTZ", 1), np.ones_like(arrays["PORO"])
    fine[splits[0] - 1::splits[0]] = spread(coarse / (coarse + splits[0] * (1 - coarse)),
                                            (1, *splits[1:]))
    return [array_text(name, values) for name, values in {**arrays, "MULTZ": fine}.items()]


def schedule_text(case: Case, keyword: Keyword, splits: Splits) -> str:
    def middle(index: int | None, split: int) -> int | None:
        return index and (index - 1) * split + (split + 1) // 2

    if keyword.name not in ("WELSPECS", "COMPDAT"):
        return str(keyword.parsed)
    for record in keyword.records:
        values, first = record.values, 2 if keyword.name == "WELSPECS" else 1
        values[first:first + 2] = map(middle, values[first:first + 2], splits[:0:-1])
        if keyword.name == "WELSPECS":
            values[4] = -float(datum(case.grid, case.schedule.wells[values[0]]).split()[0])
        else:
            values[3:5] = (values[3] - 1) * splits[0] + 1, values[4] * splits[0]
    return "\n".join([keyword.name, *map(str, keyword.records), "/"])


def refine(path: Path, split: int) -> tuple[str, float]:
    """The deck and its length in days. An odd split keeps the wells in the middles of cells."""
    case = Case(Deck(path), [], 1)
    deck, shape = case.deck, case.grid.shape
    splits = tuple(split if count > 1 else 1 for count in shape)
    nz, ny, nx = np.multiply(shape, splits)

    def copied(*names: str) -> list[str]:
        return [str(keyword.parsed) for keyword in deck.all(*names)]

    return "\n".join([
        f"RUNSPEC\nDIMENS\n{nx} {ny} {nz} /\nOIL\nWATER\n{deck.units.name}\nUNIFOUT",
        f"WELLDIMS\n20 {nz} 20 20 /", *copied("START", "TABDIMS", "EQLDIMS"),
        "GRID", *grid_text(case, splits),
        "PROPS", *copied("DENSITY", "PVTW", "PVDO", "PVCDO", "ROCK", "SWOF"),
        "SOLUTION", *copied("EQUIL"), "SUMMARY", "SCHEDULE",
        *(schedule_text(case, keyword, splits) for keyword in deck.all(*SCHEDULE)), ""
    ]), case.schedule.times[-1]
