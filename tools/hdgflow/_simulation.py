"""A run, whole or step by step."""
from __future__ import annotations

import json
import logging
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from ctypes import byref, c_double, c_void_p
from pathlib import Path
from typing import Any, Union

from numpy.typing import ArrayLike

from . import _inputs, _mpi, _results
from ._errors import Error, InputError, RunError
from ._inputs import as_given, plain, to_yaml
from ._mpi import Communicator, Team
from ._native import Monitor, call, check
from ._results import Array, Result, Table
from ._signals import held_back

PathName = Union[str, "os.PathLike[str]"]
Case = Union[PathName, Mapping[str, Any]]

log = logging.getLogger("hdgflow")


@contextmanager
def reworded() -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise type(error)(as_given(str(error))) from None
    except OSError as error:
        raise RunError(str(error)) from None


@contextmanager
def scratch_folder(team: Team) -> Iterator[Path]:
    """It exists for rank 0, which alone reads data files."""
    folder = Path(team.lead(lambda: tempfile.mkdtemp(prefix="hdgflow-")))
    try:
        yield folder
    finally:
        if team.rank == 0:
            shutil.rmtree(folder, ignore_errors=True)


def create(team: Team, case: Case, overrides: Mapping[str, Any], scratch: Path) -> c_void_p:
    document, sim = c_void_p(), c_void_p()
    changes = team.lead(lambda: {key: to_yaml(plain(value, key, scratch))
                                 for key, value in overrides.items()})
    if isinstance(case, Mapping):
        text = team.lead(lambda: to_yaml(plain(case, "", scratch)))
        check("hdgflow_py_case_parse", team.handle, text, byref(document))
    else:
        check("hdgflow_py_case_read", team.handle, os.fsdecode(case), byref(document))
    try:
        for key, text in changes.items():
            check("hdgflow_case_set", document, key, text)
        check("hdgflow_create", document, byref(sim))
    finally:
        call("hdgflow_case_free", document)
    return sim


def free(sim: c_void_p) -> None:
    if not _mpi.has_ended():
        call("hdgflow_free", sim)
    sim.value = None


def seconds(time: float | str) -> float:
    if not isinstance(time, str):
        return float(time)
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", time)
    if not match:
        raise InputError(f"'{time}' is not a time, such as 30 day")
    unit = c_double()
    check("hdgflow_py_time_unit", match[2] or "s", byref(unit))
    return float(match[1]) * unit.value


class Simulation:
    """A case at time 0, or at its checkpoint. The arguments are those of `hdgflow.run`.

    All ranks must call each method together, and all get the whole answer. Properties can be read
    by one rank alone. Use it in a `with` block, or call `run` or `close`, to complete its folder.
    """

    def __init__(self, case: Case, output: PathName | None = None, *,
                 overrides: Mapping[str, Any] | None = None, restart: bool = False,
                 comm: Communicator | None = None) -> None:
        if restart and output is None:
            raise InputError("a restart needs the output folder that holds the checkpoint")
        if output is not None and not os.fspath(output):
            raise InputError("the output folder has no name")
        self._team = team = _mpi.join(comm)
        self._origin = Path.cwd() if isinstance(case, Mapping) else Path(case).absolute().parent
        self._output = None if output is None else Path(output).absolute()
        self._is_writing = self._has_new_controls = False
        self._notes: list[str] = []
        with reworded(), scratch_folder(team) as scratch:
            self._handle = create(team, case, overrides or {}, scratch)
            self._free = weakref.finalize(self, free, self._handle)
            settings = team.lead(
                lambda: _inputs.collect_arrays(self._settings, self._origin, scratch))
            check("hdgflow_py_set_settings", self._sim, settings)
            earlier = self._open(self._output, restart, scratch) if self._output else []
        self._history = _results.History(self._sim, earlier)
        self._observe()

    def _open(self, output: Path, restart: bool, scratch: Path) -> list[float]:
        """Returns the history so far."""
        def furnish() -> list[float]:
            for array in scratch.iterdir():
                shutil.copyfile(array, output / array.name)
            _inputs.write_repeat(self._settings, self._origin, output)
            return _results.read_rows(output / "history.csv") if self.time > 0 else []

        check("hdgflow_open_output", self._sim, output, restart)
        self._is_writing = True
        return self._team.lead(furnish)

    @property
    def _sim(self) -> c_void_p:
        if not self._handle or _mpi.has_ended():
            raise InputError("the simulation is closed")
        return self._handle

    @property
    def _settings(self) -> str:
        return call("hdgflow_py_settings", self._sim)

    def _observe(self) -> None:
        self._history.record()
        while note := call("hdgflow_note", self._sim, len(self._notes)):
            self._notes.append(as_given(note))
            if self._team.rank == 0:
                log.warning("hdgflow: note: %s", self._notes[-1])

    def _prepare_to_step(self) -> None:
        if not self._output:
            return
        output = self._output
        if not self._is_writing and not self.finished:
            raise InputError(f"{output} has been completed; to go on, start a simulation with "
                             "restart=True")
        if self._has_new_controls:
            with reworded():
                self._team.lead(lambda: _inputs.write_repeat(self._settings, self._origin, output))
        self._has_new_controls = False

    def _complete(self, at_once: bool) -> None:
        with held_back(self._team) as held:
            def monitor(sim: int, context: None) -> bool:
                held.attempt(self._observe)
                return at_once or held.error is not None

            self._is_writing = False
            check("hdgflow_run", self._sim, Monitor(monitor), None)

    def _summary(self) -> dict[str, Any]:
        with reworded(), scratch_folder(self._team) as scratch:
            path = (self._output or scratch) / "summary.json"
            if not self._output:
                check("hdgflow_py_write_summary", self._sim, path)
            return self._team.lead(lambda: json.loads(os.fsdecode(path.read_bytes())))

    @property
    def time(self) -> float:
        """In seconds."""
        return call("hdgflow_total", self._sim, "time")

    @property
    def end(self) -> float:
        """The case's time.end, in seconds."""
        return call("hdgflow_total", self._sim, "end")

    @property
    def finished(self) -> bool:
        return call("hdgflow_finished", self._sim)

    @property
    def totals(self) -> dict[str, Any]:
        """The running numbers of summary.json, such as "recovery" and "boundaries"."""
        return _results.nested_totals(self._sim)

    @property
    def wells(self) -> dict[str, dict[str, float]]:
        """By name: each well's volumes so far, and its rates and pressure in the last step."""
        return self.totals["wells"]

    @property
    def history(self) -> Table:
        """The columns of history.csv so far."""
        return self._history.table()

    def step(self) -> None:
        """Takes one time step."""
        self._prepare_to_step()
        with held_back(self._team):
            check("hdgflow_step", self._sim)
            self._observe()

    def advance(self, until: float | str) -> None:
        """Steps to a time, in seconds or with a unit as in "30 day"; but not beyond the end."""
        time = seconds(until)
        if not time >= self.time * (1 - 1e-11):
            raise InputError(f"cannot advance to {time:g} s; allowed: {self.time:g} s or later")
        self._prepare_to_step()
        with held_back(self._team) as held:
            while not (self.finished or self.time >= time * (1 - 1e-11)
                       or self._team.any(held.error is not None)):
                check("hdgflow_step_towards", self._sim, time)
                self._observe()

    def set_well(self, name: str, **control: Any) -> None:
        """Adds an entry to the well's schedule, which starts now: `set_well("P1", rate=0)`."""
        with reworded():
            text = self._team.lead(lambda: to_yaml(plain(control, f"wells.{name}")))
            check("hdgflow_set_well", self._sim, str(name), text)
        self._has_new_controls = True
        self._observe()

    def cells(self) -> Table:
        """The columns of cells.csv, as they are now."""
        return _results.cell_table(self._sim)

    def field(self, name: str) -> Array:
        """The cells' means, in the order of `cells`.

        The fields are "saturation", "pressure", "velocity", which has a column for each axis, and
        the postprocessed "saturation_star" and "pressure_star".
        """
        return _results.gather(self._sim, _results.own_means(self._sim, name))

    def probe(self, name: str, points: ArrayLike) -> Array:
        """A field at points, whose last axis is (x, y) or (x, y, z). NaN outside the rock."""
        return _results.probe(self._sim, name, points)

    def run(self) -> Result:
        """Takes the steps that are left, and completes the output folder."""
        self._prepare_to_step()
        self._complete(at_once=False)
        return Result(self._summary(), self.cells(), self.history, list(self._notes), self._output)

    def close(self) -> None:
        """Completes the output folder at the time reached, and frees the memory."""
        try:
            if self._is_writing and self._handle:
                self._prepare_to_step()
                self._complete(at_once=True)
        finally:
            self._free()

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        # Completing takes all ranks, and an exception may be this one's alone.
        if error and self._team.size > 1:
            self._is_writing = False
        try:
            self.close()
        except Error:
            if not error:  # which is otherwise the cause, and says more
                raise


def run(case: Case, output: PathName | None = None, *, overrides: Mapping[str, Any] | None = None,
        restart: bool = False, comm: Communicator | None = None) -> Result:
    """Simulates a case, as `hdgflow run` does.

    case       a case file, or a dict with its keys, whose properties may be arrays
    output     the folder for the results; without one, nothing is kept on disk
    overrides  values by dotted key, as --set gives them: {"time.step": "4 day"}
    restart    whether to go on from the folder's checkpoint
    comm       the ranks that share the run, from mpi4py; by default all
    """
    with Simulation(case, output, overrides=overrides, restart=restart, comm=comm) as simulation:
        return simulation.run()
