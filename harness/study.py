"""Where the tables and figures of a study or a benchmark go."""
import csv
import os
from pathlib import Path
from typing import Any, Iterable, Sequence

import numpy as np

from harness.program import Record


class MissingData(Exception):
    """The study needs files that are not part of the project."""


def read_csv(path: Path) -> Any:
    """Columns of numbers by name. An empty field is NaN."""
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="", ndmin=1)


def scientific(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.2e}".replace("e-0", "e-").replace("e+0", "e")


class Study:
    """A folder of data and figures, and the tables in its README.md."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def save_figure(self, name: str, figure: Any) -> None:
        for extension in ["png", *os.environ.get("HDGFLOW_FIGURES", "").split()]:
            figure.savefig(self.folder / f"{name}.{extension}")

    def save_csv(self, name: str, rows: Sequence[Record]) -> None:
        with open(self.folder / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0].keys(), lineterminator="\n")
            writer.writeheader()
            for row in rows:
                writer.writerow({key: f"{value:.6g}" if isinstance(value, float) else value
                                 for key, value in row.items()})

    def save_table(self, name: str, header: Sequence[str],
                   rows: Iterable[Sequence[object]]) -> None:
        """Replaces what stands between the table's two marks in README.md."""
        lines = [f"| {' | '.join(map(str, line))} |\n" for line in (header, *rows)]
        table = "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])
        start, end = f"<!-- table {name} -->\n", "<!-- end -->\n"
        page = self.folder / "README.md"
        before, found, rest = page.read_text(encoding="utf-8").partition(start)
        if not found:
            raise LookupError(f"{page} has no line {start}")
        page.write_text(f"{before}{start}\n{table}\n{rest[rest.index(end):]}", encoding="utf-8")
