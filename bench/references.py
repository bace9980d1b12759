"""The converged rates of the floods in patterns.py: OPM Flow, refined and extrapolated.

`python3 -m bench.references [NAME]...` writes them anew, which takes some minutes for each.
"""
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.patterns import AREAL, BLOCK, SECTION, Pattern
from harness import flow
from harness.reservoir import Array
from harness.study import Study, read_csv

FOLDER = Path(__file__).with_name("converged")
PERIODS = 40
SPLITS = {AREAL.name: (15, 25, 35), SECTION.name: (9, 15, 25), BLOCK.name: (5, 7, 11)}
STEPS_PER_SPLIT = 16
PHASES = ("oil", "water")


def error(rates: Array, true: Array) -> float:
    """The largest among the wells of two means over time, for rates[well, oil or water, period].

    One is the oil rate's error, over the true mean rate. The other is the water cut's error.
    """
    oil = abs(rates - true)[:, 0].mean(axis=1) / true[:, 0].mean(axis=1)
    cut = abs(rates[:, 1] / rates.sum(axis=1) - true[:, 1] / true.sum(axis=1)).mean(axis=1)
    return float(max(oil.max(), cut.max()))


def extrapolate(splits: tuple[int, ...], rates: list[Array]) -> list[Array]:
    """The limit that each pair of neighbours gives, if the error is of first order."""
    return [(fine * b - coarse * a) / (fine - coarse)
            for coarse, fine, a, b in zip(splits, splits[1:], rates, rates[1:])]


def without_overshoot(rates: Array) -> Array:
    """Just before breakthrough, extrapolation gives less than no water, and that much more oil."""
    excess = np.minimum(rates[:, 1:], 0)
    return rates + excess * [[1], [-1]]


@dataclass(frozen=True)
class Reference:
    rates: Array  # from the two finest runs
    rough: Array  # from the two coarsest

    @property
    def uncertainty(self) -> float:
        return error(self.rough, self.rates)

    @staticmethod
    def read(pattern: Pattern) -> "Reference":
        table = read_csv(FOLDER / f"{pattern.name}.csv")
        return Reference(*(np.array([[table[f"{kind}{well}.{phase}"] for phase in PHASES]
                                     for well in pattern.producers]) for kind in ("", "rough.")))

    def save(self, pattern: Pattern) -> None:
        columns = {"day": np.linspace(0, pattern.days, PERIODS + 1)[1:]}
        for kind, rates in (("", self.rates), ("rough.", self.rough)):
            columns |= {f"{kind}{well}.{phase}": rates[i, j].round(4) + 0
                        for i, well in enumerate(pattern.producers)
                        for j, phase in enumerate(PHASES)}
        Study(FOLDER).save_csv(pattern.name,
                               [dict(zip(columns, row)) for row in zip(*columns.values())])


def flow_rates(pattern: Pattern, split: int) -> Array:
    options = {"linear-solver": "cpr_quasiimpes", "tolerance-wells": 1e-4,
               **flow.equal_steps(pattern.days / (STEPS_PER_SPLIT * split))}
    with tempfile.TemporaryDirectory() as folder:
        _, totals = flow.run_deck(pattern.split(split, split).write_deck(Path(folder)), options)
    return totals.mean_rates(pattern.producers, PERIODS)


def main(names: list[str]) -> None:
    if unknown := set(names) - SPLITS.keys():
        sys.exit(f"unknown flood '{unknown.pop()}'; choose from {', '.join(SPLITS)}")
    for pattern in (AREAL, SECTION, BLOCK):
        if pattern.name in (names or SPLITS):
            splits = SPLITS[pattern.name]
            runs = [flow_rates(pattern, split) for split in splits]
            rough, rates = map(without_overshoot, extrapolate(splits, runs))
            reference = Reference(rates, rough)
            reference.save(pattern)
            print(f"{pattern.name}: uncertain by {reference.uncertainty:.2%}")


if __name__ == "__main__":
    main(sys.argv[1:])
