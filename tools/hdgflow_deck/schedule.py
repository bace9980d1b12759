"""Follows the SCHEDULE section, and records what each well does from each report time on."""
from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fnmatch import fnmatchcase

from .connections import Connection, connect
from .deck import Record
from .fluids import initial_pressure, liquid
from .grid import Cell, Grid
from .keywords import SCHEDULE
from .units import ATMOSPHERE

MONTHS = {name: number for number, name in enumerate(
    "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split(), 1)} | {
        "MAI": 5, "JLY": 7, "OKT": 10, "DES": 12}
PRODUCTION_LIMITS = {"ORAT": 4, "WRAT": 5, "LRAT": 7, "RESV": 8, "BHP": 9}  # items of WCONPROD
INJECTION_LIMITS = {"WRAT": 5, "RESV": 6, "BHP": 7}  # of WCONINJE
HIGHEST_PRESSURE = 6895e5  # an injector's default limit


@dataclass(frozen=True)
class Control:
    """The limits are in the deck's units. A well with no connections is shut.

    One that runs for a share of the time acts as if it had that share of its rates and factors.
    """
    kind: str = ""
    limits: dict[str, float] = field(default_factory=dict)
    connections: tuple[Connection, ...] = ()
    efficiency: float = 1
    is_idle: bool = False  # open, at a rate of 0


@dataclass
class Well:
    name: str
    head: tuple[int, int]  # j, i
    depth: float | None  # of the bottom-hole pressure, in the deck's unit
    group: str = "FIELD"
    efficiency: float = 1
    kind: str = ""
    is_open: bool = False
    historical: bool = False
    limits: dict[str, float] = field(default_factory=dict)
    connections: dict[Cell, Connection] = field(default_factory=dict)
    closed: set[Cell] = field(default_factory=set)
    lumps: dict[Cell, int] = field(default_factory=dict)  # the numbers that COMPLUMP gives
    controls: list[tuple[float, Control]] = field(default_factory=list)  # by their starts

    def ever_flows(self) -> bool:
        return any(control.connections for _, control in self.controls)

    def record(self, time: float, efficiency: float) -> None:
        share = float(f"{efficiency:.2g}")  # rounded, so that a history has few completions
        flowing = tuple(replace(one, factor=share * one.factor)
                        for cell, one in self.connections.items() if cell not in self.closed)
        if self.connections and not flowing:
            self.is_open = False  # and opening a connection will not be enough to undo that
        control = Control(is_idle=bool(self.is_open and self.kind and flowing))
        if control.is_idle and efficiency and all(self.limits.values()):
            limits = {name: limit * (1 if name == "BHP" else efficiency)
                      for name, limit in self.limits.items()}
            control = Control(self.kind, limits, flowing, efficiency)
        if control != (self.controls[-1][1] if self.controls else Control()):
            self.controls.append((time, control))


def date_of(record: Record) -> datetime:
    try:
        clock = zip(record.get(4, "0").split(":"), (3600, 60, 1))
        return datetime(record.get(3, 1983), MONTHS[record.word(2, "JAN")[:3]], record.get(1, 1)) \
            + timedelta(seconds=sum(float(count) * seconds for count, seconds in clock))
    except (KeyError, ValueError, OverflowError):
        raise record.keyword.error(f"{record} is not a date") from None


class Schedule:
    """Times are in the deck's unit. Each keyword has a method, which takes one of its records."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.deck, self.units = grid, grid.deck, grid.deck.units
        start = self.deck.last("START")
        self.start = date_of(start.records[0]) if start else datetime(1983, 1, 1)
        self.times = [0.0]
        self.wells: dict[str, Well] = {}
        self.lists: dict[str, set[str]] = {}
        self.parents: dict[str, str] = {}  # of groups
        self.efficiencies: dict[str, float] = {}  # of groups
        self.historical_mode = "NONE"
        self.factors: dict[str, float] = {}  # of WPIMULT for whole wells, in this report step
        for keyword in self.deck.all(*SCHEDULE):
            if keyword.name == "TSTEP":
                for step in keyword.parsed[0][0].get_raw_data_list():
                    self.advance(self.times[-1] + step, keyword.records[0])
            else:
                for record in keyword.records:
                    getattr(self, keyword.name.lower())(record)

    def advance(self, time: float, record: Record) -> None:
        if time == self.times[-1]:
            return
        if not self.times[-1] < time < math.inf:
            raise record.keyword.error(f"time must go forward, but goes from {self.times[-1]:g} to "
                                       f"{time:g} {self.units.time.theirs.lower()}")
        for well in self.wells.values():
            self.multiply(well, list(well.connections), self.factors.pop(well.name, 1))
            well.record(self.times[-1], well.efficiency * math.prod(
                self.efficiencies.get(group, 1) for group in self.lineage(well.group)))
        self.times.append(float(f"{time:.12g}"))

    def lineage(self, group: str) -> list[str]:
        return [group, *(self.lineage(self.parents[group]) if group in self.parents else [])]

    def refuse(self, record: Record, reason: str) -> None:
        self.deck.refuse(record.keyword, reason)

    def named(self, record: Record, pattern: str = "") -> list[Well]:
        """The wells that the pattern, or else the first item, names; or whose lists it does."""
        pattern = (pattern or record[1]).strip()
        lists = [names for title, names in self.lists.items()
                 if pattern[:1] == "*" != pattern and fnmatchcase(title[1:], pattern[1:])]
        pattern = pattern.removeprefix("\\")
        wells = [well for name, well in self.wells.items()
                 if (any(name in names for names in lists) if lists
                     else name == pattern or fnmatchcase(name, pattern))]
        if not wells and "*" not in pattern:
            raise record.keyword.error(f"WELSPECS has given no well '{pattern}'")
        if not wells:
            self.deck.note(f"{record.keyword.place}: '{pattern}' matches no well")
        return wells

    def amount(self, record: Record, item: int, default: float = 0) -> float:
        value = record.get(item, default)
        if isinstance(value, str):
            self.refuse(record, "a user-defined quantity")
            return 1.0
        if value < 0:
            raise record.keyword.error(f"item {item} of {record[1]} is {value:g}, below 0")
        return value

    def set_status(self, well: Well, record: Record, item: int) -> None:
        status = record.word(item, "OPEN")
        if status not in ("OPEN", "SHUT", "STOP"):
            self.refuse(record, f"the status {status}")
        if status == "STOP":
            self.deck.note("a well that is stopped is shut: nothing passes between its layers")
        well.is_open = status == "OPEN"

    def dates(self, record: Record) -> None:
        self.advance((date_of(record) - self.start).total_seconds() / self.units.time.size, record)

    def welspecs(self, record: Record) -> None:
        name = record[1].strip()
        depth = record.get(5) if record.get(5, -1) >= 0 else None
        head = (record.get(4, 0) - 1, record.get(3, 0) - 1)
        well = self.wells.setdefault(name, Well(name, head, depth))
        if depth is not None and depth != well.depth and well.ever_flows():
            self.refuse(record, "a new reference depth for a well that has flowed")
        well.group = record.get(2, well.group).strip()
        well.head = head if min(head) >= 0 else well.head
        well.depth = well.depth if depth is None else depth

    def compdat(self, record: Record) -> None:
        status = record.word(6, "OPEN")
        if status not in ("OPEN", "SHUT"):
            self.refuse(record, f"the status {status}")
        if record.get(12, 0):
            self.refuse(record, "a D-factor")
        for well in self.named(record):
            j, i = (record[item] - 1 if record.get(item, 0) > 0 else head
                    for item, head in zip((3, 2), well.head))
            for cell in ((k, j, i) for k in range(record[4] - 1, record[5])):
                label = f"({i + 1}, {j + 1}, {cell[0] + 1})"
                if not all(0 <= index < count for index, count in zip(cell, self.grid.shape)):
                    raise record.keyword.error(f"the cell {label} of {well.name} is off the grid")
                if not self.grid.active[cell] or self.grid.volume[cell] <= 0:
                    self.deck.note(f"{well.name} has connections to inactive cells, left out")
                    continue
                if record.get(7, 0) not in (0, self.grid.array("SATNUM", 1)[cell]):
                    self.refuse(record, "a saturation table other than the cell's")
                well.connections[cell] = connect(self.grid, cell, record)
                (well.closed.discard if status == "OPEN" else well.closed.add)(cell)

    @staticmethod
    def chosen(well: Well, record: Record) -> list[Cell]:
        """The connections that items 3 to 7 pick: i, j, k, and the first and last by number."""
        i, j, k, first, last = (max(record.get(item, 0), 0) for item in range(3, 8))
        return [cell for number, cell in enumerate(well.connections, 1)
                if all(given in (0, index + 1) for given, index in zip((k, j, i), cell))
                and first <= well.lumps.get(cell, number) <= (last or math.inf)]

    @staticmethod
    def is_whole(record: Record) -> bool:
        return all(record.get(item, -1) < 0 for item in range(3, 8))

    @staticmethod
    def multiply(well: Well, cells: list[Cell], factor: float) -> None:
        for cell in cells if factor != 1 else []:
            old = well.connections[cell]
            well.connections[cell] = replace(old, factor=old.factor * factor)

    def wpimult(self, record: Record) -> None:
        factor = record.get(2, 1)
        if factor <= 0:
            raise record.keyword.error(f"the factor of {record[1]} is {factor:g}, not positive")
        for well in self.named(record):
            if self.is_whole(record):
                self.factors[well.name] = factor  # only the last in a report step counts
            else:
                self.multiply(well, self.chosen(well, record), factor)

    def welopen(self, record: Record) -> None:
        for well in self.named(record):
            if self.is_whole(record):
                self.set_status(well, record, 2)
            elif record.word(2, "OPEN") == "OPEN":
                well.closed.difference_update(self.chosen(well, record))
            elif record.word(2) in ("SHUT", "STOP"):
                well.closed.update(self.chosen(well, record))
            else:
                self.refuse(record, f"the status {record.word(2)}")

    def complump(self, record: Record) -> None:
        i, j, top, bottom = (max(record.get(item, 0), 0) for item in range(2, 6))
        for well in self.named(record):
            well.lumps |= {cell: record[6] for cell in well.connections
                           if i in (0, cell[2] + 1) and j in (0, cell[1] + 1)
                           and top <= cell[0] + 1 <= (bottom or math.inf)}

    def wlist(self, record: Record) -> None:
        title, action = record[1].strip(), record.word(2)
        if action not in ("NEW", "ADD", "MOV", "DEL"):
            raise record.keyword.error(f"the action is {action}; choose from NEW, ADD, MOV and DEL")
        names = {well.name for pattern in record.rest for well in self.named(record, pattern)}
        for members in self.lists.values() if action == "MOV" else []:
            members -= names
        old = set() if action == "NEW" else self.lists.get(title, set())
        self.lists[title] = old - names if action == "DEL" else old | names

    def wefac(self, record: Record) -> None:
        for well in self.named(record):
            well.efficiency = self.amount(record, 2, 1)

    def gruptree(self, record: Record) -> None:
        group, parent = record[1].strip(), record.get(2, "FIELD").strip()
        if group in self.lineage(parent):
            raise record.keyword.error(f"the group {group} would belong to itself")
        self.parents[group] = parent

    def gefac(self, record: Record) -> None:
        groups = {*self.parents, *self.parents.values(),
                  *(well.group for well in self.wells.values())} - {"FIELD"}
        if not (matches := [name for name in groups if fnmatchcase(name, record[1].strip())]):
            raise record.keyword.error(f"there is no group '{record[1]}'")
        self.efficiencies |= dict.fromkeys(matches, self.amount(record, 2, 1))

    def default_pressure(self, kind: str) -> float:
        return (ATMOSPHERE if kind == "producer" else HIGHEST_PRESSURE) / self.units.pressure.size

    def control(self, record: Record, kind: str, limits: dict[str, float]) -> None:
        """A historical rate keeps the limit that WELTARG gave to the pressure."""
        historical = record.keyword.name in ("WCONHIST", "WCONINJH")
        for well in self.named(record):
            kept = historical and well.historical and well.kind == kind
            well.limits = {"BHP": well.limits["BHP"] if kept else self.default_pressure(kind),
                           **limits}
            well.kind, well.historical = kind, historical and "BHP" not in limits
            self.set_status(well, record, 2 if kind == "producer" else 3)

    def given_limits(self, record: Record, items: dict[str, int], mode: str,
                     head_item: int) -> dict[str, float]:
        if mode not in (*items, ""):
            self.refuse(record, f"control by {mode}")
        elif record.get(head_item, 0):
            self.refuse(record, "a limit to the pressure at the tubing's head")
        limits = {name: self.amount(record, item) for name, item in items.items()
                  if record.get(item) is not None or name == mode}
        if limits.get("BHP") == 0:
            del limits["BHP"]
        return limits

    def wconprod(self, record: Record) -> None:
        mode = record.word(3, "").replace("NONE", "")
        limits = self.given_limits(record, PRODUCTION_LIMITS, mode, 10)
        # To hdgflow any rate of 0 shuts the well, but this one may produce until water arrives.
        if limits.get("WRAT") == 0 and mode != "WRAT" and record.word(2, "OPEN") == "OPEN" \
                and all(value for name, value in limits.items() if name != "WRAT"):
            self.refuse(record, "a limit of 0 to the water rate; 1* stands for no limit")
        self.control(record, "producer", limits)

    def check_water(self, record: Record) -> None:
        if record.word(2) not in ("WATER", "WAT"):
            self.refuse(record, f"injection of {record.word(2)}")

    def wconinje(self, record: Record) -> None:
        self.check_water(record)
        mode = record.word(4, "").replace("RATE", "WRAT")
        self.control(record, "injector", self.given_limits(record, INJECTION_LIMITS, mode, 8))

    def whistctl(self, record: Record) -> None:
        self.historical_mode = record.word(1, "NONE")
        if record.word(2, "NO") != "NO":
            self.refuse(record, "stopping the run at a pressure limit")

    def reservoir_rate(self, oil: float, water: float) -> float:
        self.deck.note("WCONHIST's reservoir rates take the volume factors at the initial pressure")
        return sum(rate * liquid(self.grid, phase).volume_factor(initial_pressure(self.grid))
                   for rate, phase in ((oil, "oil"), (water, "water")))

    def wconhist(self, record: Record) -> None:
        mode = record.word(3) if self.historical_mode == "NONE" else self.historical_mode
        oil, water = self.amount(record, 4), self.amount(record, 5)
        observed = {"ORAT": oil, "WRAT": water, "LRAT": oil + water, "BHP": self.amount(record, 10)}
        if mode == "RESV":
            observed[mode] = self.reservoir_rate(oil, water)
        if mode in observed:
            self.control(record, "producer", {mode: observed[mode]})
        else:
            self.refuse(record, f"control by {mode}")

    def wconinjh(self, record: Record) -> None:
        self.check_water(record)
        mode = record.word(12, "RATE")
        if mode not in ("RATE", "BHP"):
            self.refuse(record, f"control by {mode}")
        self.control(record, "injector", {"BHP": self.amount(record, 5)} if mode == "BHP"
                     else {"WRAT": self.amount(record, 4)})

    def weltarg(self, record: Record) -> None:
        name = record.word(2)
        if record.get(3) is None:
            self.refuse(record, "a defaulted value")
        for well in self.named(record):
            if name == "BHP" and record.get(3) == 0:
                well.limits[name] = self.default_pressure("producer")
            elif name in (INJECTION_LIMITS if well.kind == "injector" else PRODUCTION_LIMITS):
                well.limits[name] = self.amount(record, 3)
            else:
                self.refuse(record, f"the target {name}")
