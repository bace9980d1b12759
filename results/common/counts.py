"""The sizes of the global systems of DG and HDG, from `hdgflow count`."""
import json

from harness.program import Record, hdgflow
from harness.study import Study


def count(job: tuple[int, int], dimension: int = 2) -> Record:
    report = json.loads(hdgflow("count", "--dimension", dimension, "--degree", job[0],
                                "--cells", job[1], "--json").stdout)
    return {"degree": job[0], "cells_a_side": job[1], "operator_bytes": report["operator_bytes"],
            **{f"{method}_{name}": report[method][name] for method in ("dg", "hdg")
               for name in ("unknowns", "nonzeros", "bytes")}}


def ratio(row: Record, name: str) -> float:
    """DG's over HDG's."""
    if name == "per_row":
        return ratio(row, "nonzeros") / ratio(row, "unknowns")
    return row[f"dg_{name}"] / row[f"hdg_{name}"]


def save_ratios(study: Study, table: str, rows: list[Record]) -> None:
    study.save_table(table, ["k", "Unknowns", "Nonzeros per row", "All nonzeros"], (
        [row["degree"],
         *(f"{ratio(row, name):.2f}" for name in ("unknowns", "per_row", "nonzeros"))]
        for row in rows))
