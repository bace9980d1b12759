"""Shares a fixed flow among four producers, so that a flood of random rock recovers the most oil.

Usage: python3 optimise.py [PICTURE]
"""
import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import hdgflow

CELLS, SIZE, YEAR = 24, 400.0, 365.25 * 86400
RATE = 120 / 86400
CORNERS = {"SW": (8, 8), "SE": (392, 8), "NW": (8, 392), "NE": (392, 392)}

x, y = np.meshgrid(*[(np.arange(CELLS) + 0.5) / CELLS] * 2)
channel = np.exp(-((y - x - 0.08 * np.sin(9 * x)) / 0.1) ** 2) * (x + y > 0.9)
noise = np.random.default_rng(1).normal(size=x.shape)

CASE = {
    "mesh": {"cells": [CELLS, CELLS], "size": [SIZE, SIZE], "thickness": "10 m"},
    "degree": 1,
    "rock": {"permeability": 1e-13 * np.exp(3 * channel + 0.5 * noise),
             "porosity": 0.08 + 0.2 * y * (1 - x) + 0.1 * (1 - y)},
    "fluid": {"water_viscosity": "1 cP", "oil_viscosity": "3 cP",
              "corey": {"water_exponent": 2, "oil_exponent": 2}},
    "initial": {"saturation": 0},
    "wells": {"injector": {"at": [200, 200], "radius": 0.1, "pressure": "300 bar"},
              **{name: {"at": at, "radius": 0.1, "rate": -RATE / 4}
                 for name, at in CORNERS.items()}},
    "time": {"end": 4 * YEAR, "steps": 24},
}


def flood(shares: NDArray[Any]) -> hdgflow.Result:
    """`shares` has a row for each half of the flood, and a column for each producer."""
    with hdgflow.Simulation(CASE) as simulation:
        for half, row in enumerate(shares):
            simulation.advance(half * simulation.end / 2)
            for name, share in zip(CORNERS, row / row.sum()):
                simulation.set_well(name, rate=-RATE * share)
        return simulation.run()


def optimise(shares: NDArray[Any]) -> NDArray[Any]:
    """A compass search: tries each share larger and smaller, and keeps what gains."""
    best = flood(shares).summary["recovery"]
    for factor in (2.5, 1.5):
        for index in np.ndindex(*shares.shape):
            for change in (factor, 1 / factor):
                trial = shares.copy()
                trial[index] *= change
                if (recovery := flood(trial).summary["recovery"]) > best:
                    best, shares = recovery, trial
                    break
    return shares / shares.sum(axis=1, keepdims=True)


def draw(floods: dict[str, tuple[NDArray[Any], hdgflow.Result]], path: str) -> None:
    figure = Figure(figsize=(12, 3.7), layout="constrained")
    *maps, curves = figure.subplots(1, 3)
    for axes, (label, (shares, result)) in zip(maps, floods.items()):
        image = axes.imshow(result.cells["saturation"].reshape(CELLS, CELLS), origin="lower",
                            extent=(0, SIZE, 0, SIZE), cmap="Blues", vmin=0, vmax=1)
        axes.set(title=f"{label}: {result.summary['recovery']:.1%} recovered", xlabel="x (m)")
        for (east, north), (first, second) in zip(CORNERS.values(), shares.T):
            axes.text(east, north, f"{first:.0%}, then {second:.0%}", fontsize="small",
                      ha="left" if east < 200 else "right", va="bottom" if north < 200 else "top",
                      bbox={"color": "white", "pad": 1.5})
        curves.plot(result.history["time"] / YEAR, 100 * result.history["water_cut"], label=label)
    maps[0].set_ylabel("y (m)")
    figure.colorbar(image, ax=maps, label="water saturation")
    curves.set(xlabel="years", ylabel="water cut (%)")
    curves.legend(frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    equal = np.full((2, len(CORNERS)), 0.25)
    plans = {"Equal rates": equal, "Optimised": optimise(equal)}
    floods = {label: (shares, flood(shares)) for label, shares in plans.items()}
    if hdgflow.rank() == 0:
        for label, (_, result) in floods.items():
            print(f"{label}: recovery {result.summary['recovery']:.4f}")
        draw(floods, sys.argv[1] if len(sys.argv) > 1 else "optimise.png")
