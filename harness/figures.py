"""The style of all figures."""
from typing import Any, Iterable, Sequence

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"]
MARKERS = "osD^vP"
EXACT = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.8, "zorder": 3}
PAGE_WIDTH = 7.2  # inches, across two columns of a journal

matplotlib.rcParams.update({
    "font.family": "STIXGeneral", "mathtext.fontset": "stix", "font.size": 9,
    "axes.titlesize": 9, "axes.linewidth": 0.6, "axes.prop_cycle": matplotlib.cycler(color=COLOURS),
    "lines.linewidth": 1.1, "lines.markersize": 3.5, "legend.frameon": False, "legend.fontsize": 8,
    "xtick.direction": "in", "ytick.direction": "in", "xtick.top": True, "ytick.right": True,
    "savefig.dpi": 200, "pdf.fonttype": 42,
})


def panels(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Any, Any]:
    """A figure of the page's width, and its axes as a table."""
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def label_panels(axes: Any, titles: Iterable[str]) -> None:
    for index, (panel, title) in enumerate(zip(axes.flat, titles)):
        panel.set_title(f"({chr(ord('a') + index)}) {title}", loc="left")


def doubling_axis(panel: Any, ticks: Sequence[int], label: str) -> None:
    """A logarithmic x axis for mesh sizes."""
    panel.set_xscale("log", base=2)
    panel.set_xticks(ticks, [str(tick) for tick in ticks])
    panel.set_xlabel(label)
