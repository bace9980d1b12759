"""The history of a run, and its profiles along lines."""
from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .files import Table
from .units import pressure_unit, time_unit

LEGEND_ROWS, LEGEND_COLUMNS = 8, 3


def ports(history: Table, member: str) -> Table:
    """The column `member` of each boundary and well, by its name."""
    columns = {}
    for key, column in history.items():
        if key.endswith(f".{member}"):
            name = key.removesuffix(f".{member}").split(".", 1)[-1]
            shared = key.startswith("wells.") and f"boundaries.{name}.fluid_in" in history
            columns[f"{name} (well)" if shared else name] = column
    return columns


def draw_curves(axes: Axes, history: Table, totals: Table, by_port: Table, label: str) -> None:
    """Totals are black, and a port has the same colour in every panel."""
    scale, unit = time_unit(history["time"].max(initial=0))
    order = {name: number for number, name in enumerate(ports(history, "fluid_rate"))}
    styles: list[dict[str, Any]] = [{"color": "black", "linestyle": dashes}
                                    for dashes in ["-", "--"][:len(totals)]]
    styles += [{"color": f"C{order[name] % 10}",
                "linestyle": ["-", "-.", ":"][order[name] // 10 % 3]} for name in by_port]
    lines = [axes.plot(history["time"] / scale, y, marker="." if len(y) < 20 else None, **style)[0]
             for y, style in zip([*totals.values(), *by_port.values()], styles)]
    axes.set(xlabel=f"Time ({unit})", ylabel=label)
    axes.grid(alpha=0.3)
    if 0 < len(lines) <= LEGEND_ROWS * LEGEND_COLUMNS:
        # Matplotlib drops a label that starts with an underscore, so the names go in afterwards.
        legend = axes.legend(lines, ["name"] * len(lines), ncol=-(-len(lines) // LEGEND_ROWS))
        for text, name in zip(legend.get_texts(), [*totals, *by_port]):
            text.set_text(name)


def draw_history(panels: list[Axes], history: Table) -> None:
    cuts = {name: cut for name, cut in ports(history, "water_cut").items() if cut.any()}
    fractions = {"oil recovery": history["recovery"], "water cut": history["water_cut"]}
    draw_curves(panels[0], history, fractions, cuts, "Oil recovery and water cuts")
    panels[0].set_ylim(bottom=min(0, history["recovery"].min(initial=0)))
    scale, unit = time_unit(history["time"].max(initial=0))
    rates = {name: rate * scale for name, rate in ports(history, "fluid_rate").items()}
    draw_curves(panels[1], history, {}, rates, f"Fluid into the rock (m³/{unit})")
    if pressures := ports(history, "pressure"):
        scale, unit = pressure_unit(np.array(list(pressures.values())))
        draw_curves(panels[2], history, {}, {name: p / scale for name, p in pressures.items()},
                    f"Bottom-hole pressure ({unit})")
    else:
        draw_curves(panels[2], history, {"gained": history["water_gained"]},
                    ports(history, "water_in"), "Water into the rock (m³)")


def draw_profiles(profiles: dict[str, Table]) -> Figure:
    figure = Figure(figsize=(12, 3.2 * len(profiles)), layout="constrained")
    rows = figure.subplots(len(profiles), 2, squeeze=False)
    for panels, (name, table) in zip(rows, profiles.items()):
        times = np.unique(table["time"])
        scale, unit = time_unit(times.max(initial=0))
        pascals, pressure = pressure_unit(table["pressure"])
        shade = ScalarMappable(Normalize(0, times.max(initial=0) / scale), "viridis")
        for axes, column, label in [(panels[0], table["saturation"], "Water saturation"),
                                    (panels[1], table["pressure"] / pascals,
                                     f"Water pressure ({pressure})")]:
            for time in times:
                now = table["time"] == time
                axes.plot(table["distance"][now], column[now], color=shade.to_rgba(time / scale))
            axes.set(xlabel=f"Distance along {name} (m)", ylabel=label)
        figure.colorbar(shade, ax=panels, label=f"Time ({unit})")
    return figure
