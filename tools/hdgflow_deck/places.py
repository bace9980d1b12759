"""The file and line of each keyword, which OPM's Python module keeps to itself."""
from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
DEEPEST_INCLUDE = 64
WORD = re.compile(r"\s*([A-Za-z][\w+-]*)(.*)")
TOKEN = re.compile(r"'([^']*)'|(\S+)")


class DeckError(Exception):
    """The deck is wrong, or asks for what hdgflow does not do."""


@dataclass(frozen=True)
class Place:
    """A line that starts with a word, and so may be a keyword's."""
    word: str
    file: Path
    line: int
    section: str
    alone: bool  # no slash follows, as one would in a record

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


def lines_of(file: Path) -> Iterator[tuple[int, str]]:
    with open(file, encoding="utf-8", errors="surrogateescape") as lines:
        for number, line in enumerate(lines, 1):
            if text := line.partition("--")[0].strip():
                yield number, text


def tokens_of(text: str) -> list[str]:
    return [quoted or bare.rstrip("/") for quoted, bare in TOKEN.findall(text)]


class Places:
    """The lines of a deck and of its included files that may be keywords, in the order read."""

    def __init__(self, deck: Path) -> None:
        self.deck = deck
        self.aliases: dict[str, str] = {}
        self.section = "RUNSPEC"
        self.lines: list[Place] = []
        self.cursor = 0
        self.scan(deck, 0)

    def path(self, name: str) -> Path:
        """Where a file that the deck names is."""
        name = re.sub(r"\$([\w-]+)", lambda alias: self.aliases.get(alias[1], alias[0]), name)
        return self.deck.parent / name.strip().replace("\\", "/")

    def scan(self, file: Path, depth: int) -> None:
        lines = lines_of(file)
        for number, text in lines:
            if not (match := WORD.match(text)):
                continue
            word = match[1].upper()
            self.section = word if word in SECTIONS else self.section
            self.lines.append(Place(word, file, number, self.section, "/" not in match[2]))
            if word == "TITLE":
                next(lines, None)
            elif word == "PATHS":
                while len(alias := tokens_of(next(lines, (0, ""))[1])) > 1 and alias[0]:
                    self.aliases[alias[0]] = alias[1]
            elif word == "INCLUDE":
                self.include(self.path(tokens_of(next(lines, (0, "/"))[1])[0]), depth + 1)
            elif text.upper() in ("END", "ENDINC"):
                return

    def include(self, file: Path, depth: int) -> None:
        if depth > DEEPEST_INCLUDE:  # OPM would go on until the memory is full
            raise DeckError(f"{self.lines[-1]}: INCLUDE: {file} includes itself")
        if os.path.isfile(file):  # else OPM complains
            self.scan(file, depth)

    def named(self, word: str) -> list[Place]:
        return [place for place in self.lines if place.word == word.upper()]

    def next(self, word: str) -> str:
        """The place of the keyword that follows the last one asked for."""
        for must_be_alone in (True, False):
            for index in range(self.cursor, len(self.lines)):
                place = self.lines[index]
                if word in (place.word, place.word[:8]) and (place.alone or not must_be_alone):
                    self.cursor = index + 1
                    return str(place)
        return str(self.deck)
