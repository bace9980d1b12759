"""Units, and the colour scale of each field."""
from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from .files import Array

DAY = 86400.0
BAR = 1e5
MILLIDARCY = 9.869233e-16
FIELDS = ["saturation", "pressure", "permeability"]


def time_unit(seconds: float) -> tuple[float, str]:
    return (DAY, "day") if seconds >= 2 * DAY else (1.0, "s")


def pressure_unit(pascals: Array) -> tuple[float, str]:
    return (BAR, "bar") if np.any(np.abs(pascals) >= BAR) else (1.0, "Pa")


def spell_time(seconds: float) -> str:
    scale, unit = time_unit(seconds)
    return f"{seconds / scale:.6g} {unit}"


class Scale:
    """The unit, label and colours that suit these values of one of the FIELDS."""

    def __init__(self, field: str, values: Array) -> None:
        pascals, pressure = pressure_unit(values)
        self.unit, self.label, colours = {
            "saturation": (1.0, "Water saturation", "viridis"),
            "pressure": (pascals, f"Water pressure ({pressure})", "magma"),
            "permeability": (MILLIDARCY, "Permeability (mD)", "cividis")}[field]
        low, high = float(values.min()) / self.unit, float(values.max()) / self.unit
        if field == "saturation":
            low, high = 0, 1
        elif high - low <= 1e-9 * abs(high):  # uniform, but for round-off
            low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
        self.logarithmic = field == "permeability" and high > 20 * low
        self.style = {"cmap": colours,
                      "norm": (LogNorm if self.logarithmic else Normalize)(low, high)}

    def draw_beside(self, axes: Axes) -> None:
        axes.figure.colorbar(ScalarMappable(**self.style), cax=axes.inset_axes([1.03, 0, 0.05, 1]),
                             label=self.label, format="%g" if self.logarithmic else None)
