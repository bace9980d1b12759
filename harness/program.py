"""Runs hdgflow, and reads its reports."""
import contextlib
import json
import os
import shlex
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator, Optional, Sequence, TypeVar

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = ROOT / os.environ.get("HDGFLOW_BUILD", "build") / "hdgflow"
LAUNCHER = shlex.split(os.environ.get("HDGFLOW_LAUNCHER", ""))

Record = dict[str, Any]
Item = TypeVar("Item")
Result = TypeVar("Result")


class RunFailed(Exception):
    """hdgflow ended with a status that the study does not expect."""


def hdgflow(*arguments: object, settings: Iterable[str] = (), allowed: Sequence[int] = (0,),
            timeout: Optional[float] = None) -> "subprocess.CompletedProcess[str]":
    """Runs the program. Each setting is KEY=VALUE."""
    command = [*LAUNCHER, str(PROGRAM), *map(str, arguments)]
    command += [word for setting in settings for word in ("--set", setting)]
    done = subprocess.run(command, env={"OMP_NUM_THREADS": "1", **os.environ}, text=True,
                          stdin=subprocess.DEVNULL, capture_output=True, timeout=timeout)
    if done.returncode not in allowed:
        raise RunFailed(f"{shlex.join(command)} gave status {done.returncode}\n{done.stderr}")
    return done


def verify(problem: str, degree: int, cells: int, *settings: str) -> Record:
    """The report of `hdgflow verify`."""
    return json.loads(hdgflow("verify", problem, "--degree", degree, "--cells", cells, "--json",
                              settings=settings).stdout)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """Inside the build folder, which every node of a cluster can see."""
    with tempfile.TemporaryDirectory(dir=PROGRAM.parent, prefix="results-") as name:
        yield Path(name)


def simulate(case: Path, output: Path, *settings: str, patience: Optional[float] = None) -> Record:
    """The summary of `hdgflow run`.

    With a patience, in seconds, the run may fail, and stops after that long. If it is stuck inside
    a step, this raises subprocess.TimeoutExpired.
    """
    command = ("run", case, "--output", output, "--quiet")
    if patience is None:
        hdgflow(*command, settings=settings)
    else:
        hdgflow(*command, settings=[*settings, f"output.wall_limit={patience}"], allowed=(0, 1, 3),
                timeout=1.5 * patience)
    return json.loads((output / "summary.json").read_text())


def for_each(job: Callable[[Item], Result], items: Iterable[Item]) -> dict[Item, Result]:
    """Runs jobs side by side on the CPUs at hand, unless a launcher hands those out."""
    threads = int(os.environ.get("OMP_NUM_THREADS", "1").split(",")[0])
    workers = 1 if LAUNCHER else max(len(os.sched_getaffinity(0)) // threads, 1)
    keys = list(items)
    with ThreadPoolExecutor(workers) as pool:
        return dict(zip(keys, pool.map(job, keys)))
