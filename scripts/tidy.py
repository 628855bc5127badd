"""Runs clang-tidy on every C++ and CUDA source in git, given a configured build folder.

Parsing Eigen, JSON and GoogleTest is most of the cost, so sources are linted in the large units that the
build makes. Kernels are linted as the SIMT double compiles them: clang cannot read CUDA 13's headers.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOT_FOR_CLANG = {"-fschedule-insns", "-fsched-pressure", "-Wno-restrict", "-Werror", "-march=native", "-c"}
NOT_FOR_CLANG.add("-mtls-dialect=gnu2")  # nanobind's


def compiled_units(build: Path) -> dict[Path, list[str]]:
    """Each file of ours that the host's compiler is given, with its flags."""
    units = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        compiler, *flags = shlex.split(entry["command"])
        if "nvcc" not in compiler and "/nanobind-static.dir/" not in entry["command"]:
            units[Path(entry["file"]).resolve()] = [
                f for f in flags[: flags.index("-o")] if f not in NOT_FOR_CLANG
            ]
    return units


def add_the_rest(units: dict[Path, list[str]]) -> None:
    """A source that this configuration leaves out borrows the flags of the tests beside it."""
    covered = set(units)
    for unit in units:
        covered |= {Path(name).resolve() for name in re.findall(r'#include "(/.*)"', unit.read_text())}
    with_cuda = any(unit.suffix == ".cu" for unit in units)
    tracked = subprocess.check_output(["git", "ls-files", "*.cpp", "*.cu"], cwd=ROOT, text=True).splitlines()
    for name in tracked:
        needs_cuda = name.startswith(("kernels/cuda/", "tests/simt/")) and not name.endswith("absent.cpp")
        if ROOT / name in covered:
            continue
        if needs_cuda and not with_cuda:
            print(f"{name} is not linted: it needs the CUDA Toolkit's headers")
        else:
            units[ROOT / name] = units[
                ROOT / ("tests/simt/double_test.cpp" if needs_cuda else "tests/conformance/platforms.cpp")
            ]


def is_clean(unit: Path, flags: list[str]) -> bool:
    command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit), "--", *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main() -> int:
    units = compiled_units(Path(sys.argv[1]))
    add_the_rest(units)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        clean = list(pool.map(is_clean, units, units.values()))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} units are clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
