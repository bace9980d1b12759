"""What each well has produced, in the same form from every program."""
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.reservoir import DAY, Array
from harness.study import read_csv


@dataclass(frozen=True)
class Totals:
    """In m3 since time 0, by the well's name. What is injected counts as negative."""
    days: Array  # the end of each step
    oil: dict[str, Array]
    water: dict[str, Array]

    def mean_rates(self, wells: Iterable[str], periods: int) -> Array:
        """[well, oil or water, period], in m3/day over equal periods."""
        edges = np.linspace(0, self.days[-1], periods + 1)
        totals = [[np.interp(edges, np.append(0, self.days), np.append(0, phase[well]))
                   for phase in (self.oil, self.water)] for well in wells]
        return np.diff(totals) / edges[1]


def from_history(path: Path) -> Totals:
    """Of hdgflow's history.csv."""
    history = read_csv(path)
    history = history[history["time"] > 0]
    wells = {name.split(".")[1] for name in history.dtype.names if name.startswith("wells.")}
    water = {well: -history[f"wells.{well}.water_in"] for well in wells}
    oil = {well: -history[f"wells.{well}.fluid_in"] - water[well] for well in wells}
    return Totals(history["time"] / DAY, oil, water)


def from_summary(path: Path) -> Totals:
    """Of an Eclipse summary with WOPT, WWPT and WWIT for all wells."""
    from opm.io.ecl import ESmry

    summary = ESmry(str(path))

    def column(key: str) -> Array:
        return np.array(summary[key], dtype=float)

    wells = [key.removeprefix("WOPT:") for key in summary.keys("WOPT:*")]
    return Totals(column("TIME"), {well: column(f"WOPT:{well}") for well in wells},
                  {well: column(f"WWPT:{well}") - column(f"WWIT:{well}") for well in wells})
