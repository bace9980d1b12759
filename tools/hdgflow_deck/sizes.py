"""Puts together DX, DY, DZ and TOPS from their boxes and edits, which OPM does not do."""
from __future__ import annotations

import numpy as np

from .deck import Deck, Keyword, Record
from .text import array_text
from .units import Array

SIZES = ("DX", "DY", "DZ", "TOPS")
SIZE_EDITS = ("EQUALS", "ADD", "MULTIPLY", "COPY")

Box = tuple[slice, ...]  # along k, j and i


def box_of(record: Record, first: int, shape: tuple[int, ...]) -> Box:
    ranges = [(record.get(first + 2 * axis, 1), record.get(first + 2 * axis + 1, count))
              for axis, count in enumerate(reversed(shape))]
    if not all(1 <= low <= high <= count for (low, high), count in zip(ranges, reversed(shape))):
        raise record.keyword.error(f"the box of {record} is empty, or off the grid")
    return tuple(slice(low - 1, high) for low, high in reversed(ranges))


class Sizes:
    """The arrays are NaN where the deck has given nothing."""

    def __init__(self, deck: Deck) -> None:
        counts = deck.need("DIMENS", "SPECGRID").records[0]
        self.shape = (counts[3], counts[2], counts[1])
        if min(self.shape) < 1:
            raise counts.keyword.error(f"{counts} has a count below 1")
        self.arrays = {name: np.full(self.shape, np.nan) for name in SIZES}
        self.box: Box = ()
        self.last: dict[str, Keyword] = {}  # to change each array

    def fill(self, keyword: Keyword) -> None:
        values, cells = keyword.numbers(), self.arrays[keyword.name][self.box]
        if values.size > cells.size:
            raise keyword.error(f"it has {values.size} numbers for {cells.size} cells")
        cells.flat[:values.size] = values
        self.last[keyword.name] = keyword

    def edit(self, keyword: Keyword) -> None:
        for record in keyword.boxed_records(3):
            name = record.word(2 if keyword.name == "COPY" else 1)
            if name not in SIZES:
                continue
            box = box_of(record, 3, self.shape) if any(record.values[2:8]) else self.box
            cells = self.arrays[name][box]
            if keyword.name != "COPY":
                cells[:] = {"EQUALS": record[2], "ADD": cells + record[2],
                            "MULTIPLY": cells * record[2]}[keyword.name]
            elif record.word(1) in SIZES:
                cells[:] = self.arrays[record.word(1)][box]
            else:
                raise keyword.error(f"{name} can be copied only from {', '.join(SIZES)}")
            self.last[name] = keyword

    def whole(self, name: str) -> Array:
        """A size that is not given is that of the cell above."""
        values = self.arrays[name]
        if np.isnan(values[0]).any():
            raise self.last[name].error(f"{name} is not given in all of the top layer")
        if name == "TOPS":
            return values[0] if np.isnan(values).any() else values
        for above, layer in zip(values, values[1:]):
            np.copyto(layer, above, where=np.isnan(layer))
        return values


def assemble_sizes(deck: Deck) -> None:
    """Leaves one plain keyword for each of them that the deck gives."""
    if deck.last("ZCORN"):
        return
    sizes = Sizes(deck)
    for keyword in (one for one in deck.all("BOX", "ENDBOX", *SIZES, *SIZE_EDITS)
                    if one.section == "GRID"):
        if keyword.name in SIZES:
            sizes.fill(keyword)
        elif keyword.name in SIZE_EDITS:
            sizes.edit(keyword)
        else:
            sizes.box = box_of(keyword.records[0], 1, sizes.shape) if keyword.name == "BOX" else ()
    kept = [keyword for keyword in deck.keywords
            if keyword.name not in SIZES or keyword.section != "GRID"]
    start = kept.index(deck.need("GRID")) + 1
    for name, last in sizes.last.items():
        parsed = deck.parse_text(array_text(name, sizes.whole(name)))[name]
        kept.insert(start, Keyword(name, "GRID", last.place, parsed))
    deck.keywords = kept
