"""Pictures of a run on a box mesh, read with hdgflow-plot's reader."""
import sys
from pathlib import Path
from typing import Any

import numpy as np

from harness.program import ROOT

sys.path.append(str(ROOT / "tools"))
from hdgflow_plot import files, maps, units  # noqa: E402


class Picture:
    """The last snapshot's fields as images, [y, x], fine enough to show the polynomials."""

    def __init__(self, folder: Path) -> None:
        patches = maps.Patches(files.Snapshot(files.read_series(folder)[-1][1]))
        self.extent = (patches.x.min(), patches.x.max(), patches.y.min(), patches.y.max())
        pixel = tuple(np.rint((along[:, :-1, :-1] - along.min()) / np.ptp(along[0, :2, :2]))
                      .astype(int) for along in (patches.y, patches.x))

        def image(values: Any) -> Any:
            pixels = np.empty([index.max() + 1 for index in pixel])
            pixels[pixel] = values
            return pixels

        self.saturation = image(patches.field("saturation"))
        self.bars = image(patches.field("pressure")) / units.BAR
        self.millidarcies = image(patches.constant("permeability")) / units.MILLIDARCY

    def draw(self, panel: Any, pixels: Any, **style: Any) -> Any:
        panel.set(xlabel="$x$ (m)", ylabel="$y$ (m)")
        panel.tick_params(direction="out", top=False, right=False, length=2)
        panel.label_outer()
        return panel.imshow(pixels, origin="lower", extent=self.extent, **style)
