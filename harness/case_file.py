"""Writes a case for hdgflow, with its data beside it."""
import json
from pathlib import Path
from typing import Any

import numpy as np

from harness.reservoir import MILLIDARCY, Array


def write_permeability(path: Path, values: Array) -> dict[str, Any]:
    """Returns the entry by which a case in the same folder names the file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, values / MILLIDARCY, fmt="%.10g")
    return {"file": path.name, "unit": "mD", "grid": [*values.shape[::-1], 1]}


def write_case_file(folder: Path, case: dict[str, Any]) -> Path:
    (folder / "case.yaml").write_text(json.dumps(case, indent=2))
    return folder / "case.yaml"
