"""The global systems of DG and HDG in two dimensions, by mesh and by degree."""
import itertools

from harness.figures import MARKERS, doubling_axis, label_panels, panels
from harness.program import Record, for_each
from harness.study import Study
from results.common.counts import count, ratio, save_ratios

MESHES = (4, 16, 64, 256, 1024)
MESH_DEGREES = (1, 2, 4, 8, 16)
DEGREES = range(17)

Counts = dict[tuple[int, int], Record]  # by degree and cells a side


def unknowns(study: Study, counts: Counts) -> None:
    figure, axes = panels(1, 2, 3.0, sharey=True)
    label_panels(axes, ["DG", "HDG"])
    for panel, method in zip(axes.flat, ("dg", "hdg")):
        for degree, marker in zip(MESH_DEGREES, MARKERS):
            panel.semilogy(MESHES, [counts[degree, n][f"{method}_unknowns"] for n in MESHES],
                           marker=marker, label=f"$k = {degree}$")
        doubling_axis(panel, MESHES, "Cells a side, $N$")
    axes[0, 0].set_ylabel("Globally coupled unknowns")
    axes[0, 0].legend()
    study.save_figure("unknowns", figure)


def by_degree(study: Study, rows: list[Record]) -> None:
    figure, axes = panels(1, 2, 3.0)
    label_panels(axes, ["DG over HDG", "Memory"])
    ratios, memory = axes[0]
    kinds = {"nonzeros": "nonzeros in total", "per_row": "nonzeros per row", "unknowns": "unknowns"}
    for (name, label), marker in zip(kinds.items(), MARKERS):
        ratios.semilogy(DEGREES, [ratio(row, name) for row in rows], marker=marker, label=label)
    ratios.plot([5, 8], [4.3, 6.4], "ko", markersize=7, markerfacecolor="none", label="paper")
    ratios.yaxis.set_major_formatter("{x:g}")
    ratios.set_ylabel("Ratio")
    stores = {"dg": "DG matrix", "hdg": "assembled HDG matrix", "operator": "cached HDG operator"}
    for (name, label), marker in zip(stores.items(), MARKERS):
        memory.semilogy(DEGREES, [row[f"{name}_bytes"] / MESHES[-1] ** 2 for row in rows],
                        marker=marker, label=label)
    memory.set_ylabel("Bytes per cell")
    for panel in axes.flat:
        panel.set(xlabel="Degree, $k$", xticks=DEGREES[::2])
        panel.legend()
    study.save_figure("ratios", figure)


def main(study: Study) -> None:
    jobs = {*itertools.product(MESH_DEGREES, MESHES), *itertools.product(DEGREES, MESHES[-1:])}
    counts = for_each(count, sorted(jobs))
    study.save_csv("counts", list(counts.values()))
    largest = [counts[degree, MESHES[-1]] for degree in DEGREES]
    unknowns(study, counts)
    by_degree(study, largest)
    save_ratios(study, "ratios", [largest[k] for k in (1, 2, 4, 5, 8, 16)])
