"""The published deck of the Egg model, in the folder HDGFLOW_EGG."""
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from harness.program import ROOT
from harness.study import MissingData


def deck() -> Path:
    folder = Path(os.environ.get("HDGFLOW_EGG", ROOT.parent / "shared/data/decks/egg"))
    path = folder.resolve() / "Egg_Model_ECL.DATA"
    if not path.is_file():
        raise MissingData(f"{path.parent} has no {path.name}; set HDGFLOW_EGG to the folder of the "
                          "deck (see results/egg/README.md)")
    return path


def edited_copy(folder: Path, edit: Callable[[str], str]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for path in deck().parent.glob("*.INC"):
        shutil.copyfile(path, folder / path.name)
    (folder / "CASE.DATA").write_text(edit(deck().read_text()))
    return folder / "CASE.DATA"
