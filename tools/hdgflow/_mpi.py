"""Starts MPI at the first run, unless mpi4py or another has, and then also ends it."""
from __future__ import annotations

import atexit
import ctypes
import functools
import itertools
import multiprocessing
import os
import pickle
import sys
from typing import Callable, Protocol, TypeVar

from ._errors import InputError, RunError
from ._native import call, library, lock

T = TypeVar("T")


class Communicator(Protocol):
    """An intracommunicator of mpi4py."""

    def py2f(self) -> int:
        ...


class Team:
    """The ranks of a communicator. The methods are collective."""

    def __init__(self, handle: int) -> None:
        rank, size = ctypes.c_int(), ctypes.c_int()
        call("hdgflow_py_place", handle, ctypes.byref(rank), ctypes.byref(size))
        self.handle, self.rank, self.size = handle, rank.value, size.value

    def any(self, condition: bool) -> bool:
        return bool(call("hdgflow_py_largest", self.handle, condition))

    def lead(self, work: Callable[[], T]) -> T:
        """Only rank 0 does the work. All get its result, or its exception."""
        if self.size == 1:
            return work()
        message = b""
        if self.rank == 0:
            try:
                message = pickle.dumps((work(), None))
            except Exception as error:
                message = pickle.dumps((None, error))
        size = call("hdgflow_py_largest", self.handle, len(message))
        buffer = ctypes.create_string_buffer(message, size)
        call("hdgflow_py_broadcast", self.handle, buffer, size)
        result, failure = pickle.loads(buffer.raw)
        if failure:
            raise failure
        return result


def environment() -> set[bytes]:
    """The names that a child process would get. os.environ misses what C has set."""
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    return {entry.partition(b"=")[0]
            for entry in itertools.takewhile(bool, (entries[i] for i in itertools.count()))}


class World(Team):
    def __init__(self) -> None:
        before = environment()
        self.started_here = call("hdgflow_py_start_mpi")
        super().__init__(call("hdgflow_py_world"))
        self.process = os.getpid()
        self.threads = 0
        atexit.register(self.leave)
        if self.size == 1:
            # What a lone process adds to start would break any mpirun that the script calls.
            for name in environment() - before:
                call("unsetenv", name)
            call("hdgflow_py_start_mpi")

    def leave(self) -> None:
        if os.getpid() != self.process or has_ended():
            return
        # After an exception that nothing caught, the other ranks may wait for this one for ever.
        if self.size > 1 and hasattr(sys, "last_value"):
            sys.stdout.flush()
            sys.stderr.flush()
            call("hdgflow_py_abort")
        if self.started_here:
            call("MPI_Finalize")

    def choose_threads(self, team: Team) -> None:
        """As the program does, if the run has the whole job to itself."""
        is_part = team.size < self.size or multiprocessing.parent_process() is not None
        if os.getpid() != self.process:
            threads = 1  # OpenMP's threads do not survive a fork, and it would wait for them
        elif is_part and not os.environ.get("OMP_NUM_THREADS"):
            threads = 1
        elif is_part:
            return
        else:
            threads = self.threads = self.threads or call("hdgflow_py_share_cpus", team.handle)
        call("omp_set_num_threads", threads)


def has_ended() -> bool:
    return bool(library().hdgflow_py_mpi_has_ended())


@functools.cache
def start() -> World:
    return World()


def world() -> World:
    if has_ended():
        raise RunError("MPI has been finalized, and cannot start again")
    with lock:
        return start()


def rank() -> int:
    """This process's number under mpirun, from 0. It starts MPI if need be."""
    return world().rank


def handle_of(comm: Communicator) -> int:
    mpi4py = sys.modules.get("mpi4py.MPI")
    if not mpi4py or not isinstance(comm, mpi4py.Intracomm) or not comm:
        raise InputError(f"comm is {comm!r}; allowed: an intracommunicator of mpi4py, not null")
    ours = ctypes.create_string_buffer(1 << 16)
    call("MPI_Get_library_version", ours, ctypes.byref(ctypes.c_int()))
    own, theirs = (name.splitlines()[0].strip("\0 ")
                   for name in (ours.value.decode(), mpi4py.Get_library_version()))
    if own != theirs:
        raise InputError(f"mpi4py uses {theirs}, but hdgflow was built with {own}")
    return comm.py2f()


def join(comm: Communicator | None) -> Team:
    """The ranks that will share a run, with their threads chosen."""
    handle = None if comm is None else handle_of(comm)
    everyone = world()
    team = everyone if handle is None else Team(handle)
    everyone.choose_threads(team)
    return team
