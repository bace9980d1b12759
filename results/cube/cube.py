"""Three dimensions: the manufactured solution on hexahedra, and the sizes of DG and HDG."""
import json

from harness.program import for_each, hdgflow
from harness.study import Study
from results.common.convergence import Errors, flatten, plot_errors, save_orders
from results.common.counts import count, save_ratios

# By degree. The first mesh is refined into the others.
MESHES = {1: [4, 8, 16], 2: [3, 6, 12], 3: [4, 8], 4: [4, 8]}
FAMILIES = {"cubes": ["mesh.distort=0"], "distorted": ["mesh.distort=0.25", "mesh.shuffle=true"]}
STYLES = {"cubes": {"linestyle": "-", "marker": "o"},
          "distorted": {"linestyle": "--", "marker": "s", "markerfacecolor": "none"}}
COUNTED_CELLS = 128


def errors_of(job: tuple[int, str]) -> Errors:
    degree, family = job
    command = ("verify", "manufactured", "--dimension", 3, "--degree", degree,
               "--cells", MESHES[degree][0], "--json")
    return {cells: json.loads(hdgflow(*command, settings=[
        *FAMILIES[family], f"mesh.refine={level}", "time.steps=1"]).stdout)["errors"]
            for level, cells in enumerate(MESHES[degree])}


def main(study: Study) -> None:
    results = for_each(errors_of, [(k, family) for k in reversed(MESHES) for family in FAMILIES])
    study.save_csv("errors", flatten(results, "family"))
    study.save_figure("convergence", plot_errors(results, range(1, max(MESHES) + 1), STYLES))
    save_orders(study, results)

    counts = [count((degree, COUNTED_CELLS), dimension=3) for degree in range(9)]
    study.save_csv("counts", counts)
    save_ratios(study, "counts", [counts[k] for k in (1, 2, 3, 4, 6, 8)])
