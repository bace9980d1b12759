"""Seeded vertical sections. A case is a dictionary in SI units, and its JSON is its YAML."""
import json
import math
import random

YEAR = 365.25 * 86400
WATER_DENSITY = 1020


class Dice(random.Random):
    """Draws only on random(), whose sequence is the same in every version of Python."""

    def pick(self, *choices):
        return choices[int(self.random() * len(choices))]

    def between(self, low, high):
        return low + (high - low) * self.random()

    def scale(self, low, high):
        return low * (high / low)**self.random()


def brooks_corey_rock(dice, entry_pressure):
    return {"lambda": dice.pick(0.7, 1.2, 2, 3), "entry_pressure": entry_pressure,
            "water_residual": dice.pick(0, 0.12)}


def rough(dice, median, size):
    return {"lognormal": {"median": median, "sigma": 1.5, "seed": int(dice.between(0, 1000)),
                          "correlation_length": [size[0] / 5, size[1] / 5]}}


def section(dice, cells, size, entry_pressure):
    """One rock type, smooth, rough or anisotropic, on a mesh that may be distorted and dip."""
    k, dip = dice.scale(5e-14, 1e-12), dice.pick(0, 0, 0.03)
    return {
        "mesh": {"cells": cells, "size": size, "distort": dice.pick(0, 0.15)},
        "degree": dice.pick(1, 2, 3),
        "gravity": [10 * math.sin(dip), -10 * math.cos(dip)],
        "rock": {"permeability": dice.pick(k, rough(dice, k, size),
                                           {"xx": k, "yy": k / 5, "xy": k / 8}),
                 "porosity": 0.22},
        "fluid": {"water_viscosity": 1e-3, "oil_viscosity": dice.scale(1e-3, 2e-2),
                  "water_density": WATER_DENSITY, "oil_density": dice.between(700, 900),
                  "brooks_corey": brooks_corey_rock(dice, entry_pressure)}}


def lenses(dice, size, entry_pressure, count):
    def lens():
        x, y = dice.between(0.1, 0.5), dice.between(0, 0.65)
        return {"box": [x * size[0], y * size[1], (x + 0.4) * size[0], (y + 0.35) * size[1]],
                "permeability": dice.scale(5e-15, 5e-13),
                "brooks_corey": brooks_corey_rock(dice, entry_pressure * dice.scale(0.5, 6))}

    return [lens() for _ in range(count)]


def run_case(hdgflow, case, *settings, **options):
    return hdgflow.run(json.dumps(case), *settings, **options)


def failed_solves(run):
    """A step that the error estimate rejects was solved well."""
    return run.summary["failed_steps"] - run.summary["rejected_steps"]
