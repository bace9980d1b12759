"""Water displacing oil in porous rock, by a high-order hybridizable DG method.

    result = hdgflow.run("flood.yaml", output="flood")
    result.summary["recovery"], result.cells["saturation"], result.history["time"]

`Simulation` takes a run step by step. Results are in SI units.
"""
from ._errors import Error, InputError, RunError
from ._mpi import rank
from ._results import Result
from ._simulation import Simulation, run

__version__ = "@VERSION@"
__all__ = ["Error", "InputError", "Result", "RunError", "Simulation", "rank", "run"]
