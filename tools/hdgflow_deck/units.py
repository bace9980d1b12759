"""The unit systems of a deck."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

FOOT, BARREL, PSI, ATMOSPHERE = 0.3048, 0.158987294928, 6894.757293168361, 101325.0
MILLIDARCY, CENTIPOISE, DAY = 9.869232667160130e-16, 1e-3, 86400.0
GRID_UNITS = {"METRES": 1.0, "FEET": FOOT, "CM": 0.01}


@dataclass(frozen=True)
class Unit:
    size: float  # in SI
    ours: str  # as a case file spells it
    theirs: str = ""  # as Eclipse's files do

    def spell(self, value: float) -> str:
        """A number of this unit, for a case file."""
        return f"{value + 0.0:.12g} {self.ours}"


@dataclass(frozen=True)
class Units:
    name: str
    number: int  # in the headers of Eclipse's files
    length: Unit
    time: Unit
    pressure: Unit
    density: Unit
    volume: Unit  # of a liquid at the surface
    reservoir_volume: str

    @property
    def rate(self) -> Unit:
        return Unit(self.volume.size / self.time.size, f"{self.volume.ours}/{self.time.ours}")

    @property
    def connection_factor(self) -> float:
        return CENTIPOISE * self.rate.size / self.pressure.size


DAYS = Unit(DAY, "day", "DAYS")
SYSTEMS = {units.name: units for units in [
    Units("METRIC", 1, Unit(1, "m", "METRES"), DAYS, Unit(1e5, "bar", "BARSA"),
          Unit(1, "kg/m3"), Unit(1, "m3", "SM3"), "RM3"),
    Units("FIELD", 2, Unit(FOOT, "ft", "FEET"), DAYS, Unit(PSI, "psi", "PSIA"),
          Unit(0.45359237 / FOOT ** 3, "lb/ft3"), Unit(BARREL, "bbl", "STB"), "RB"),
    Units("LAB", 3, Unit(0.01, "cm", "CM"), Unit(3600, "h", "HOURS"),
          Unit(ATMOSPHERE, "atm", "ATMA"), Unit(1000, "g/ml"), Unit(1e-6, "ml", "SCC"), "RCC")]}
