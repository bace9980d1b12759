"""The same model on finer cells, for OPM Flow. Its wells must be vertical."""
from pathlib import Path

import numpy as np

from hdgflow_deck.case import Case
from hdgflow_deck.deck import Deck, Keyword
from hdgflow_deck.grid import PERMEABILITIES, Grid
from hdgflow_deck.keywords import SCHEDULE
from hdgflow_deck.text import array_text
from hdgflow_deck.units import MILLIDARCY, Array
from hdgflow_deck.wells import datum

Splits = tuple[int, ...]  # along k, j and i
Window = tuple[slice, ...]


def spread(values: Array, splits: Splits) -> Array:
    return np.kron(values, np.ones(splits))


def split_corners(values: Array, splits: Splits) -> Array:
    """Of an array [k, bottom, j, back, i, right], by straight lines."""
    for axis, split in zip((0, 2, 4), splits):
        shares = (np.arange(split)[:, None] + [0, 1]) / split
        ends = np.moveaxis(values, (axis, axis + 1), (-2, -1))[..., None, None]
        parts = ends[..., 0, :, :] * (1 - shares) + ends[..., 1, :, :] * shares
        values = np.moveaxis(parts.reshape(*parts.shape[:-3], -1, 2), (-2, -1), (axis, axis + 1))
    return values


def split_pillars(grid: Grid, window: Window, splits: Splits) -> Array:
    """Each is first given by its points at two depths that all share."""
    _, rows, columns = window
    pillars = grid.coord[rows.start:rows.stop + 1, columns.start:columns.stop + 1]
    top, run = pillars[:, :, :1], np.diff(pillars, axis=2)
    depths = np.array([[grid.zcorn.min()], [grid.zcorn.max()]])
    pillars = top + (depths - top[..., 2:]) / run[..., 2:] * run
    for axis, split in enumerate(splits[1:]):
        count = pillars.shape[axis]
        places = np.arange((count - 1) * split + 1) / split
        pillars = np.apply_along_axis(lambda line: np.interp(places, range(count), line), axis,
                                      pillars)
    return pillars


def grid_text(grid: Grid, window: Window, splits: Splits) -> list[str]:
    length = grid.deck.units.length.size
    arrays = {"COORD": split_pillars(grid, window, splits) / length,
              "ZCORN": split_corners(grid.zcorn[window[0], :, window[1], :, window[2]], splits)
              / length, "ACTNUM": spread(grid.active[window], splits),
              "PORO": spread(grid.arrays["PORO"][window], splits)}
    arrays |= {name: spread(grid.arrays[name][window] / MILLIDARCY, splits)
               for name in PERMEABILITIES}
    # The barrier keeps its resistance, on the face where it was.
    coarse, fine = grid.array("MULTZ", 1)[window], np.ones_like(arrays["PORO"])
    fine[splits[0] - 1::splits[0]] = spread(coarse / (coarse + splits[0] * (1 - coarse)),
                                            (1, *splits[1:]))
    return [array_text(name, values) for name, values in {**arrays, "MULTZ": fine}.items()]


def schedule_text(case: Case, keyword: Keyword, window: Window, splits: Splits) -> str:
    def middle(index: int | None, axis: int) -> int | None:
        return index and (index - 1 - window[axis].start) * splits[axis] + (splits[axis] + 1) // 2

    if keyword.name not in ("WELSPECS", "COMPDAT"):
        return str(keyword.parsed)
    for record in keyword.records:
        values, first = record.values, 2 if keyword.name == "WELSPECS" else 1
        values[first:first + 2] = map(middle, values[first:first + 2], (2, 1))
        if keyword.name == "WELSPECS":
            values[4] = -float(datum(case.grid, case.schedule.wells[values[0]]).split()[0])
        else:
            values[3:5] = (values[3] - 1) * splits[0] + 1, values[4] * splits[0]
    return "\n".join([keyword.name, *map(str, keyword.records), "/"])


def refine(path: Path, splits: Splits) -> tuple[str, float]:
    """The deck and its length in days. Odd splits keep the wells in the middles of cells."""
    case = Case(Deck(path), [], 1)
    deck, shape = case.deck, case.grid.shape
    splits = tuple(split if count > 1 else 1 for split, count in zip(splits, shape))
    window = (slice(0, shape[0]), *(slice(used.min(), used.max() + 1)
                                    for used in np.nonzero(case.grid.active)[1:]))
    nz, ny, nx = np.multiply(case.grid.active[window].shape, splits)

    def copied(*names: str) -> list[str]:
        return [str(keyword.parsed) for keyword in deck.all(*names)]

    return "\n".join([
        f"RUNSPEC\nDIMENS\n{nx} {ny} {nz} /\nOIL\nWATER\n{deck.units.name}\nUNIFOUT",
        f"WELLDIMS\n20 {nz} 20 20 /", *copied("START", "TABDIMS", "EQLDIMS"),
        "GRID", *grid_text(case.grid, window, splits),
        "PROPS", *copied("DENSITY", "PVTW", "PVDO", "PVCDO", "ROCK", "SWOF"),
        "SOLUTION", *copied("EQUIL"), "SUMMARY", "SCHEDULE",
        *(schedule_text(case, keyword, window, splits) for keyword in deck.all(*SCHEDULE)), ""
    ]), case.schedule.times[-1] * deck.units.time.size / 86400
