"""A deck as OPM's parser reads it, and what we have to say about it."""
from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import opm.io
import opm.io.deck  # gives the items their `value`, `valid` and `defaulted`
from opm.io.parser import ParseContext, Parser

from .places import SECTIONS, DeckError, Places
from .units import SYSTEMS, Array

# What OPM throws, as Python sees it.
OPM_ERRORS = (RuntimeError, ValueError, IndexError, OverflowError)


class Record:
    """Items by their numbers in the manuals, from 1, and in the deck's units."""

    def __init__(self, keyword: Keyword, items: Any) -> None:
        self.keyword = keyword
        self.items = items
        self.values = [item.value if item.valid and not item.defaulted else None for item in items]

    def get(self, number: int, default: Any = None) -> Any:
        value = self.values[number - 1] if number <= len(self.values) else None
        return default if value is None else value

    def __getitem__(self, number: int) -> Any:
        if self.get(number) is None:
            raise self.keyword.error(f"item {number} has no default, and must be given")
        return self.get(number)

    @property
    def rest(self) -> list[str]:
        """The words of a last item that takes any number of them."""
        return self.items[len(self.items) - 1].get_data_list()

    def word(self, number: int, default: str | None = None) -> str:
        return str(self[number] if default is None else self.get(number, default)).strip().upper()

    def __str__(self) -> str:
        return " ".join("1*" if value is None else repr(value) for value in self.values) + " /"


@dataclass(eq=False)
class Keyword:
    name: str
    section: str
    place: str
    parsed: Any

    @cached_property
    def records(self) -> list[Record]:
        return [Record(self, items) for items in self.parsed]

    def boxed_records(self, first: int) -> list[Record]:
        """Of an edit whose boxes begin at that item. One with no box gets the last one's."""
        box = slice(first - 1, first + 5)
        for last, record in zip(self.records, self.records[1:]):
            if not any(record.values[box]):
                record.values[box] = last.values[box]
        return self.records

    def numbers(self) -> Array:
        return np.array(self.parsed.get_raw_array())

    def table(self, index: int, columns: int) -> Array:
        """[row, column]. An empty table repeats the last, and defaults lie on straight lines."""
        if not 0 <= index < len(self.parsed):
            raise self.error(f"it has no table {index + 1}; TABDIMS gives their number")
        item = self.parsed[index][0]
        if len(item) == 0 and index > 0:
            return self.table(index - 1, columns)
        if len(item) == 0 or len(item) % columns:
            raise self.error(f"table {index + 1} has {len(item)} numbers, not rows of {columns}")
        rows = np.reshape(item.get_raw_data_list(), (-1, columns))
        is_default = getattr(item, "__defaulted")
        defaulted = np.reshape([is_default(entry) for entry in range(rows.size)], rows.shape)
        if defaulted[:, 0].any() or defaulted.all(axis=0).any():
            raise self.error(f"table {index + 1} has defaults that no other rows determine")
        return np.stack([np.where(gap, np.interp(rows[:, 0], rows[~gap, 0], column[~gap]), column)
                         for column, gap in zip(rows.T, defaulted.T)], axis=1)

    def error(self, message: str) -> DeckError:
        return DeckError(f"{self.place}: {self.name}: {message}")


def one_line(error: Exception) -> str:
    return "; ".join(line.strip(" .") for line in str(error).splitlines() if line.strip())


def parse_context() -> Any:
    return ParseContext([("PARSE_RANDOM_SLASH", opm.io.action.ignore),
                         ("PARSE_MISSING_DIMS_KEYWORD", opm.io.action.ignore),
                         ("PARSE_MISSING_INCLUDE", opm.io.action.throw)])


class Deck:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.places = Places(path)
        self.parser = Parser()
        self.keywords: list[Keyword] = []
        self.refusals: dict[tuple[str, str], list[str]] = {}  # places, by name and reason
        self.notes: list[str] = []
        self.parsed, unknown = self.parse()
        section, skipping = "RUNSPEC", False
        for parsed in self.parsed:
            name, place = parsed.name, self.places.next(parsed.name)
            # Older versions of OPM hand on what should be skipped.
            skipping = name in ("SKIP", "SKIP100") or (skipping and name != "ENDSKIP")
            if not skipping:
                section = name if name in SECTIONS else section
                self.keywords.append(Keyword(name, section, place, parsed))
        self.keywords += unknown
        self.units = SYSTEMS[next((name for name in ("LAB", "FIELD") if self.all(name)), "METRIC")]

    def parse(self) -> tuple[Any, list[Keyword]]:
        """OPM stops at the first keyword that it does not know, so it is asked again without."""
        context = parse_context()
        unknown: dict[str, Keyword] = {}
        while True:
            try:
                return self.parser.parse(str(self.path), context), list(unknown.values())
            except OPM_ERRORS as error:
                match = re.search(r"Unknown keyword: (\S+)", str(error))
                if not match or match[1] in unknown or not self.places.named(match[1]):
                    raise DeckError(f"OPM cannot read {self.path}: {one_line(error)}") from None
                place = self.places.named(match[1])[0]
                unknown[match[1]] = Keyword(place.word, place.section, str(place), None)
                context.ignore_keyword(match[1])

    def parse_text(self, text: str) -> Any:
        """Keywords of our own making, in the deck's units."""
        return self.parser.parse_string(f"RUNSPEC\n{self.units.name}\n{text}", parse_context())

    def all(self, *names: str) -> list[Keyword]:
        return [keyword for keyword in self.keywords if keyword.name in names]

    def last(self, *names: str) -> Keyword | None:
        return next(reversed(self.all(*names)), None)

    def need(self, *names: str) -> Keyword:
        if keyword := self.last(*names):
            return keyword
        raise DeckError(f"{self.path}: the deck needs {' or '.join(names)}")

    def refuse(self, keyword: Keyword, reason: str = "", name: str = "") -> None:
        """Reading goes on, so that one message can list everything."""
        places = self.refusals.setdefault((name or keyword.name, reason), [])
        if keyword.place not in places[-1:]:
            places.append(keyword.place)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def check_refusals(self) -> None:
        lines = [f"  {first}: {name}" + (f": {reason}" if reason else "")
                 + (f" (and in {len(others)} more places)" if others else "")
                 for (name, reason), (first, *others) in self.refusals.items()]
        if lines:
            raise DeckError("\n".join(["the deck asks for what hdgflow does not do:", *lines,
                                       "--ignore KEYWORD goes on without a keyword"]))
