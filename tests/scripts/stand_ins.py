"""A machine made of stand-in tools, in a temporary folder."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ARCHITECTURES = {
    "11.8": "35 50 60 70 75 80 86 89 90",
    "12.4": "50 52 60 61 70 72 75 80 86 87 89 90",
    "13.0": "75 80 86 87 88 89 90 100 110 103 120 121",
}
# The only real programs on the stand-in's PATH.
REAL = """as bash cat cmake date dirname flock g++ gcc getconf grep ld make mkdir ninja rm sed sh tee timeout
touch uname ar ranlib env sleep"""


class StandInMachine(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        (self.folder / "bin").mkdir()
        for name in REAL.split():
            if program := shutil.which(name):
                (self.folder / "bin" / name).symlink_to(os.path.realpath(program))

    def tool(self, path: str, body: str) -> Path:
        file = self.folder / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.unlink(missing_ok=True)
        file.write_text(f"#!/bin/sh\n{body}\n")
        file.chmod(0o755)
        return file

    def toolkit(self, home: str, version: str, compiling: str = "true") -> Path:
        return self.tool(
            f"{home}/bin/nvcc",
            f"""case $1 in
              --version) echo 'Cuda compilation tools, release {version}, V{version}.88' ;;
              --list-gpu-code) printf 'sm_%s\\n' {ARCHITECTURES[version]} ;;
              *) {compiling} ;;
            esac""",
        )

    def cards(self, capabilities: str, driver: str = "13.0") -> None:
        self.tool(
            "bin/nvidia-smi",
            f"""case $1 in
              -L) echo 'GPU 0: A stand-in (UUID: GPU-0)' ;;
              --query-gpu=compute_cap) printf '%s\\n' {capabilities} ;;
              *) echo '| NVIDIA-SMI 570.1    Driver Version: 570.1    CUDA Version: {driver}     |' ;;
            esac""",
        )

    def call(self, *command: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
        environment = {"PATH": str(self.folder / "bin"), **variables}
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False
        )
