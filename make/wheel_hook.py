"""Has make build what goes into a wheel. Its settings come from the environment and local.mk."""
from __future__ import annotations

import os
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Make(BuildHookInterface):  # type: ignore  # its type parameters vary between releases
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build = os.environ.get("BUILD", "build")
        cpus = len(os.sched_getaffinity(0))
        command = ["make", f"--jobs={cpus}", f"BUILD={build}", f"{build}/hdgflow", "python"]
        try:
            subprocess.run(command, cwd=self.root, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise SystemExit(f"{error}\nhdgflow needs make, a C compiler, MPI, hypre, METIS, "
                             "libyaml and zlib. docs/install.md says how to get them, and how to "
                             "say where they are.") from None
        built = Path(self.root, build)
        build_data["force_include"].update({
            str(built / "python/hdgflow"): "hdgflow",
            str(built / "hdgflow"): f"hdgflow-{self.metadata.version}.data/scripts/hdgflow"})
        # Any Python 3 can load the library, but only on a system like this one.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_")
