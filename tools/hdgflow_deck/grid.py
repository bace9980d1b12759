"""A deck's cells as a corner-point grid in metres, and the arrays that OPM works out for them."""
from __future__ import annotations

from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from opm.io.ecl_state import EclipseState

from .deck import OPM_ERRORS, Deck, one_line
from .keywords import ARRAYS, EDITS, GEOMETRY, MULTIPLIERS
from .places import SECTIONS, DeckError
from .units import GRID_UNITS, Array

Cell = tuple[int, int, int]  # k, j, i, from 0

PERMEABILITIES = ("PERMX", "PERMY", "PERMZ")
FOR_THE_STATE = {*SECTIONS, *GEOMETRY, *ARRAYS, *EDITS, "BOX", "ENDBOX", "DIMENS", "GRIDOPTS",
                 "OIL", "WATER", "TABDIMS", "EQLDIMS", "REGDIMS"} - {"RUNSPEC"}
# hdgflow leaves out a cell that is tight along any axis, so such a one gets this share of its
# greatest permeability.
TIGHT = 1e-6


def evaluate(deck: Deck) -> Any:
    """OPM's state of the grid and the arrays, after all their edits."""
    part = deck.parse_text("")
    for keyword in deck.keywords:
        if keyword.name in FOR_THE_STATE:
            part.add(keyword.parsed)
    try:
        return EclipseState(part)
    except OPM_ERRORS as error:
        raise DeckError(f"OPM cannot make the grid of {deck.path}: {one_line(error)}") from None


class Grid:
    """Arrays are [k, j, i], in SI. `zcorn` is [k, bottom, j, back, i, right], in depths."""

    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self.scale = deck.units.length.size
        if unit := deck.last("GRIDUNIT"):
            self.scale = GRID_UNITS.get(unit.records[0].word(1, "METRES"), self.scale)
        self.state = evaluate(deck)
        cells = self.state.grid()
        self.shape: Cell = (cells.nz, cells.ny, cells.nx)
        self.volume = np.reshape(cells.getCellVolume(), self.shape)
        self.depth = np.reshape(cells.getCellDepth(), self.shape)
        self.coord, self.zcorn = self.given_corners() if deck.last("ZCORN") else self.blocks()
        self.listed = self.find_listed()
        self.arrays = self.read_arrays()
        self.floor_permeabilities()
        self.note_repeated_multipliers()
        least = deck.last("MINPV", "MINPORV")
        self.least_pore_volume = least.records[0].get(1, 0) * deck.units.volume.size if least else 0
        self.active = self.listed & (self.arrays["PORV"] >= self.least_pore_volume)

    def given_corners(self) -> tuple[Array, Array]:
        nz, ny, nx = self.shape
        coord, zcorn = (self.deck.need(name).numbers() * self.scale for name in ("COORD", "ZCORN"))
        if coord.size != 6 * (ny + 1) * (nx + 1):
            raise self.deck.need("COORD").error("only one reservoir is supported")
        return coord.reshape(ny + 1, nx + 1, 2, 3), zcorn.reshape(nz, 2, ny, 2, nx, 2)

    def widths(self, name: str, axis: int) -> Array:
        keyword = self.deck.need(name, name + "V")
        values, (_, ny, nx) = keyword.numbers() * self.scale, self.shape
        if keyword.name != name:
            return values
        widths = values[:nx] if axis == 2 else values[:nx * ny:nx]
        layer = np.broadcast_to(widths if axis == 2 else widths[:, None], (ny, nx))
        if not np.allclose(values, np.resize(layer, values.size), rtol=1e-9, atol=0):
            raise keyword.error(f"it may vary only along {name[1].lower()}, or the cells would "
                                "not fit together; give COORD and ZCORN")
        return widths

    def blocks(self) -> tuple[Array, Array]:
        """Cells between vertical pillars, at the depths that OPM gives. Only DEPTHZ tilts them."""
        nz, ny, nx = self.shape
        dx, dy = self.widths("DX", 2), self.widths("DY", 1)
        thickness = self.volume / np.outer(dy, dx)
        levels = np.stack([self.depth - thickness / 2, self.depth + thickness / 2], axis=1)
        zcorn = np.empty((nz, 2, ny, 2, nx, 2))
        zcorn[:] = levels[:, :, :, None, :, None]
        if surface := self.deck.last("DEPTHZ"):
            nodes = surface.numbers().reshape(ny + 1, nx + 1) * self.scale
            tops = sliding_window_view(nodes, (2, 2)).transpose(0, 2, 1, 3)
            zcorn += tops - tops.mean(axis=(1, 3), keepdims=True)
        # Neighbours must agree to the last digit. The shift keeps round numbers from being ties.
        zcorn = (zcorn + 1e-9 / np.pi).round(7)
        coord = np.empty((ny + 1, nx + 1, 2, 3))
        coord[..., 0] = np.append(0, np.cumsum(dx))[None, :, None]
        coord[..., 1] = np.append(0, np.cumsum(dy))[:, None, None]
        coord[..., 2] = zcorn.min(), zcorn.max()
        return coord, zcorn

    def find_listed(self) -> Array:
        """The cells for which OPM's arrays have values. Its Python module does not say which.

        So it is asked for the same grid with an array that holds the cells' numbers.
        """
        count = self.volume.size
        if self.state.grid().nactive == count:
            return np.full(self.shape, True)
        part = self.deck.parse_text("")
        for keyword in self.deck.keywords:
            if keyword.name in FOR_THE_STATE and keyword.section in ("RUNSPEC", "GRID", "EDIT"):
                part.add(keyword.parsed)
        numbers = "\n".join(map(str, range(1, count + 1)))
        tail = self.deck.parse_text(f"PROPS\nREGIONS\nMISCNUM\n{numbers} /\n")
        for name in ("PROPS", "REGIONS", "MISCNUM"):
            part.add(tail[name])
        state = EclipseState(part)
        listed = np.full(count, False)
        listed[state.field_props()["MISCNUM"] - 1] = True
        return listed.reshape(self.shape)

    def read_arrays(self) -> dict[str, Array]:
        arrays, known = {}, self.state.field_props()
        named = {keyword.name for keyword in self.deck.keywords} | {
            record.word(EDITS[edit.name]) for edit in self.deck.all(*EDITS)
            for record in edit.records}
        for name in ("PORO", *PERMEABILITIES):
            if name not in named:
                raise DeckError(f"{self.deck.path}: the deck needs {name}")
        for name in (name for name in ARRAYS if name in named | {"PORV"}):
            try:
                values = known[name]
            except OPM_ERRORS:
                raise DeckError(f"{self.deck.path}: {name} is not given in every active "
                                "cell") from None
            elsewhere = 1 if name.startswith(("MULT", "NTG")) else 0
            arrays[name] = np.full(self.shape, elsewhere, values.dtype)
            arrays[name][self.listed] = values
        return arrays

    def floor_permeabilities(self) -> None:
        greatest = np.max([self.arrays[name] for name in PERMEABILITIES], axis=0)
        if tight := np.count_nonzero(self.listed & (greatest <= 0)):
            self.deck.note(f"{tight} cells have no permeability, and are left out")
            self.listed &= greatest > 0
        for name in PERMEABILITIES:
            zero = self.listed & (self.arrays[name] == 0)
            if zero.any():
                self.deck.note(f"{name} is 0 in {np.count_nonzero(zero)} cells, where it becomes "
                               f"{TIGHT:g} of the cell's greatest permeability")
                self.arrays[name][zero] = TIGHT * greatest[zero]

    def note_repeated_multipliers(self) -> None:
        for name in MULTIPLIERS:
            edits = [keyword for keyword in self.deck.all(name) if keyword.section == "EDIT"]
            if len(edits) > 1:
                self.deck.note(f"{edits[1].place}: EDIT gives {name} again. Where both hold, OPM "
                               "2022.10 multiplies them, but newer versions take the last")

    def array(self, name: str, default: float) -> Array:
        return self.arrays.get(name, np.broadcast_to(default, self.shape))

    def regions(self, name: str) -> list[int]:
        """The values of a region array that are in use."""
        return [int(number) for number in np.unique(self.array(name, 1)[self.active])]

    @cached_property
    def pore_volume_multiplier(self) -> Array:
        """MULTPV, and whatever else the deck does to PORV."""
        plain = self.volume * self.arrays["PORO"] * self.array("NTG", 1)
        return np.divide(self.arrays["PORV"], plain, out=np.ones(self.shape),
                         where=self.listed & (plain > 0)).round(10)

    def corners(self, cell: Cell) -> Array:
        """[bottom, back, right, axis], with the depth last."""
        k, j, i = cell
        top, bottom = np.moveaxis(self.coord[j:j + 2, i:i + 2], 2, 0)
        depths = self.zcorn[k, :, j, :, i, :]
        span = (bottom - top)[..., 2]
        share = np.divide(depths - top[..., 2], span, out=np.zeros((2, 2, 2)), where=span != 0)
        points = top + share[..., None] * (bottom - top)
        points[..., 2] = depths
        return points

    def is_faulted(self) -> bool:
        depths = self.zcorn
        return not (np.array_equal(depths[..., :-1, 1], depths[..., 1:, 0])
                    and np.array_equal(depths[:, :, :-1, 1], depths[:, :, 1:, 0]))

    def fault_multipliers(self) -> dict[str, float]:
        """Within a section the last one holds, and those of GRID and EDIT multiply."""
        names = [record[1] for faults in self.deck.all("FAULTS") for record in faults.records]
        sections: dict[str, dict[str, float]] = {}
        for keyword in self.deck.all("MULTFLT"):
            for record in keyword.records:
                matches = [name for name in names if fnmatchcase(name, record[1])]
                if not matches:
                    raise keyword.error(f"FAULTS has no fault '{record[1]}'")
                sections.setdefault(keyword.section, {}).update(dict.fromkeys(matches, record[2]))
        return {name: float(np.prod([given.get(name, 1) for given in sections.values()]))
                for name in dict.fromkeys(names) if any(name in one for one in sections.values())}
