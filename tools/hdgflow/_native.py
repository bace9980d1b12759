"""The C library: the calls of include/hdgflow.h and src/python/python.h, through ctypes."""
from __future__ import annotations

import ctypes
import functools
import os
import threading
from ctypes import c_bool, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

from ._errors import InputError, RunError

FINISHED, FAILED, BAD_INPUT, STOPPED = range(4)

Monitor = ctypes.CFUNCTYPE(c_bool, c_void_p, c_void_p)


class Total(ctypes.Structure):
    """An hf_total."""

    _fields_ = [("group", c_char_p), ("port", c_char_p), ("name", c_char_p), ("value", c_double),
                ("in_history", c_bool)]


# The result, then the arguments.
SIGNATURES: dict[str, list[Any]] = {
    "hdgflow_message": [c_char_p],
    "hdgflow_case_set": [c_int, c_void_p, c_char_p, c_char_p],
    "hdgflow_case_free": [None, c_void_p],
    "hdgflow_create": [c_int, c_void_p, c_void_p],
    "hdgflow_open_output": [c_int, c_void_p, c_char_p, c_bool],
    "hdgflow_step": [c_int, c_void_p],
    "hdgflow_step_towards": [c_int, c_void_p, c_double],
    "hdgflow_set_well": [c_int, c_void_p, c_char_p, c_char_p],
    "hdgflow_run": [c_int, c_void_p, Monitor, c_void_p],
    "hdgflow_free": [None, c_void_p],
    "hdgflow_finished": [c_bool, c_void_p],
    "hdgflow_total": [c_double, c_void_p, c_char_p],
    "hdgflow_note": [c_char_p, c_void_p, c_int],
    "hdgflow_cell_count": [c_int, c_void_p],
    "hdgflow_cell_geometry": [c_int, c_void_p, c_void_p, c_void_p],
    "hdgflow_cell_geometry_3d": [None, c_void_p, c_void_p, c_void_p],
    "hdgflow_cell_means": [c_int, c_void_p, c_char_p, c_void_p],
    "hdgflow_probe": [c_int, c_void_p, c_char_p, c_int, c_void_p, c_void_p],
    "hdgflow_probe_3d": [c_int, c_void_p, c_char_p, c_int, c_void_p, c_void_p],
    "hdgflow_py_missing_instructions": [c_char_p],
    "hdgflow_py_start_mpi": [c_bool],
    "hdgflow_py_mpi_has_ended": [c_bool],
    "hdgflow_py_abort": [None],
    "hdgflow_py_world": [c_int],
    "hdgflow_py_place": [None, c_int, c_void_p, c_void_p],
    "hdgflow_py_largest": [c_int, c_int, c_int],
    "hdgflow_py_broadcast": [None, c_int, c_void_p, c_int],
    "hdgflow_py_share_cpus": [c_int, c_int],
    "hdgflow_py_case_read": [c_int, c_int, c_char_p, c_void_p],
    "hdgflow_py_case_parse": [c_int, c_int, c_char_p, c_void_p],
    "hdgflow_py_time_unit": [c_int, c_char_p, c_void_p],
    "hdgflow_py_settings": [c_char_p, c_void_p],
    "hdgflow_py_set_settings": [c_int, c_void_p, c_char_p],
    "hdgflow_py_totals": [c_int, c_void_p, c_void_p],
    "hdgflow_py_write_summary": [c_int, c_void_p, c_char_p],
    "hdgflow_py_grid_indices": [c_bool, c_void_p, c_void_p],
    "hdgflow_py_gather": [c_int, c_void_p, c_int, c_void_p, c_void_p],
    # Those of the libraries that it links.
    "MPI_Finalize": [c_int],
    "MPI_Get_library_version": [c_int, c_void_p, c_void_p],
    "omp_set_num_threads": [None, c_int],
    "newlocale": [c_void_p, c_int, c_char_p, c_void_p],
    "uselocale": [c_void_p, c_void_p],
    "unsetenv": [c_int, c_char_p],
}

# MPI and hypre serve one thread at a time.
lock = threading.RLock()


@functools.cache
def library() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(str(Path(__file__).with_name("libbinding.so")))
    except OSError as error:
        raise RunError(f"{error}; hdgflow needs the libraries that it was built with") from None
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    if missing := loaded.hdgflow_py_missing_instructions():
        raise RunError(f"hdgflow was built for a processor with {missing.decode()}, which this one "
                       "lacks; install it here with pip's --no-cache-dir, or set ARCH")
    return loaded


@functools.cache
def plain_locale() -> int:
    return library().newlocale(0, b"C", None)


def encode(argument: Any) -> Any:
    if not isinstance(argument, (str, Path)):
        return argument
    if "\0" in str(argument):
        raise InputError(f"{str(argument)!r} has a zero byte")
    return os.fsencode(argument)


def call(name: str, *arguments: Any) -> Any:
    """Takes and returns text as str. Numbers have decimal points, whatever the script's locale."""
    with lock:
        native = library()
        locale = native.uselocale(plain_locale())
        try:
            result = getattr(native, name)(*map(encode, arguments))
        finally:
            native.uselocale(locale)
    return os.fsdecode(result) if isinstance(result, bytes) else result


def check(name: str, *arguments: Any) -> None:
    """Makes a call that returns a status. A stop is no failure."""
    status = call(name, *arguments)
    if status not in (FINISHED, STOPPED):
        raise (InputError if status == BAD_INPUT else RunError)(call("hdgflow_message"))
