"""The wall time and peak memory of a whole process."""
import os
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path


class RunError(RuntimeError):
    """A measured program is missing, or failed."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int


def measure(command: Sequence[str], folder: Path, environment: Mapping[str, str]) -> Cost:
    """Runs the command in `folder`, where its output goes into stdout.txt and stderr.txt."""
    # A child's peak memory starts at its parent's, so the small GNU time stands between us.
    wrapped = ["time", "--format=%M", "--output=peak.txt", *command]
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "stdout.txt", "w") as stdout, open(folder / "stderr.txt", "w") as stderr:
        start = time.perf_counter()
        try:
            status = subprocess.call(wrapped, cwd=folder, env={**os.environ, **environment},
                                     stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
        except FileNotFoundError:
            raise RunError("GNU time is missing; run ./bootstrap packages peers") from None
        seconds = time.perf_counter() - start
    if status != 0:
        last_words = (folder / "stderr.txt").read_text(errors="replace").strip()[-400:]
        raise RunError(f"{command[0]} ended with status {status} in {folder}: {last_words}")
    return Cost(seconds, 1024 * int((folder / "peak.txt").read_text()))
