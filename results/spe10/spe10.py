"""Floods of windows in three layers of SPE10 model 2, at degree 4."""
import json
import os
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm

from harness.figures import label_panels, panels
from harness.program import ROOT, Record, for_each, scratch_folder, simulate
from harness.reservoir import DAY
from harness.study import MissingData, Study, read_csv
from results.common.maps import Picture

CASE = Path(__file__).with_name("case.yaml")
DATA = Path(os.environ.get("HDGFLOW_SPE10", ROOT.parent / "shared/data/spe10")).resolve()
LAYERS = {5: (32, 32), 44: (32, 32), 68: (60, 64)}  # cells a side, of the window and of the mesh
PORE_VOLUMES = 0.25


def rock(layer: int) -> list[str]:
    window, cells = LAYERS[layer]
    sources: dict[str, Record] = {f"layer{layer:02}.perm": {"grid": [60, 220, 1]},
                                  "spe_perm.dat": {"grid": [60, 220, 85], "layer": layer}}
    for name, place in sources.items():
        if (DATA / name).is_file():
            field = {"file": str(DATA / name), "unit": "mD", "window": [1, 1, window, window]}
            return [f"mesh.cells=[{cells}, {cells}]",
                    f"rock.permeability={json.dumps(field | place, ensure_ascii=False)}"]
    raise MissingData(f"{DATA} has neither {' nor '.join(sources)}; set HDGFLOW_SPE10 to the "
                      "folder of the data (see results/README.md)")


def time_to_inject(layer: int) -> float:
    """From a flood at degree 1. Its rate only rises, so the first rate bounds the time."""
    with scratch_folder() as folder:
        start = simulate(CASE, folder / "start", *rock(layer), "degree=1", "time.steps=1")
        volume = PORE_VOLUMES * start["pore_volume"]
        latest = volume / start["boundaries"]["left"]["fluid_rate"]
        simulate(CASE, folder / "pilot", *rock(layer), "degree=1", f"time.end={latest}")
        history = read_csv(folder / "pilot/history.csv")
    days = np.interp(volume, history["boundaries.left.fluid_in"], history["time"]) / DAY
    return float(f"{days:.2g}") * DAY


def flood(layer: int) -> tuple[Record, Picture]:
    with scratch_folder() as folder:
        summary = simulate(CASE, folder, *rock(layer), f"time.end={time_to_inject(layer)}")
        return {"layer": layer, "cells": summary["cells"], "days": summary["time"] / DAY,
                "pore_volumes": summary["boundaries"]["left"]["fluid_in"] / summary["pore_volume"],
                "recovery": summary["recovery"], **summary["saturation"],
                "water_balance": float(summary["water_balance"]),
                "failed_steps": summary["failed_steps"],
                "newton_per_step": summary["iterations"]["newton"] / summary["steps"],
                }, Picture(folder)


def main(study: Study) -> None:
    floods = for_each(flood, reversed(LAYERS))
    rows = [floods[layer][0] for layer in LAYERS]
    study.save_csv("totals", rows)
    study.save_table("totals", [
        "Layer", "Pore volumes injected", "Recovery", "Lowest s", "Highest s", "Failed steps"], (
        [row["layer"], *(f"{row[name]:.3f}" for name in ("pore_volumes", "recovery", "min", "max")),
         row["failed_steps"]]
        for row in rows))

    figure, axes = panels(2, len(LAYERS), 4.6, sharex=True, sharey=True)
    label_panels(axes, [*(f"Layer {layer}" for layer in LAYERS),
                        *(f"{row['days']:,.0f} days" for row in rows)])
    for (top, bottom), layer in zip(axes.T, LAYERS):
        picture = floods[layer][1]
        rocks = picture.draw(top, picture.millidarcies, cmap="cividis", norm=LogNorm(1e-3, 2e4))
        water = picture.draw(bottom, picture.saturation, cmap="viridis", vmin=0.2, vmax=0.85)
    figure.colorbar(rocks, ax=axes[0], label="Permeability (mD)", pad=0.02)
    figure.colorbar(water, ax=axes[1], label="Water saturation", pad=0.02)
    study.save_figure("layers", figure)
