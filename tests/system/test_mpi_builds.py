"""MPI libraries that lack what this machine's has."""
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from floods import LINEAR

# The sanitizer must be the first library that is loaded.
pytestmark = pytest.mark.scripts

NO_THREADS = """#include <mpi.h>
int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
  return PMPI_Init_thread(argc, argv, MPI_THREAD_SINGLE, provided);
}
"""


def test_an_mpi_without_threads_gets_none(hdgflow, tmp_path):
    subprocess.run(["mpicc", "-shared", "-fPIC", "-x", "c", "-", "-o", tmp_path / "single.so"],
                   input=NO_THREADS, text=True, check=True)
    run = hdgflow.run(LINEAR, threads=2, env={"LD_PRELOAD": str(tmp_path / "single.so")})
    assert run.summary["threads"] == 1 and run.process.stderr.count("MPI_THREAD_FUNNELED") == 1


def test_an_open_mpi_without_romio_writes(hdgflow, tmp_path):
    if not shutil.which("ompi_info"):
        pytest.skip("needs Open MPI")
    paths = subprocess.check_output(["ompi_info", "--path", "all", "--parsable"], text=True)
    components = Path(re.search("path:pkglibdir:(.*)", paths)[1])
    (tmp_path / "mca").mkdir()
    for component in components.parent.rglob("mca_*.so"):
        if "romio" not in component.name:
            (tmp_path / "mca" / component.name).symlink_to(component)
    run = hdgflow.run(LINEAR, env={"OMPI_MCA_mca_base_component_path": str(tmp_path / "mca")})
    assert run.summary["status"] == "finished" and (run.folder / "checkpoint").stat().st_size > 0
