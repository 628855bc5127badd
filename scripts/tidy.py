"""Runs clang-tidy on every C++ and CUDA source in git, given a configured build folder.

Parsing Eigen, JSON and GoogleTest is most of the cost, so sources are linted in the large units that the
build makes. Kernels are linted as the SIMT double compiles them: clang cannot read CUDA 13's headers.
"""

import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOT_FOR_CLANG = {"-fschedule-insns", "-fsched-pressure", "-Wno-restrict", "-Werror", "-march=native", "-c"}
NOT_FOR_CLANG |= {"-mtls-dialect=gnu2", "--param=ggc-min-heapsize=1048576"}
NOT_FOR_CLANG |= {"-fno-ipa-icf", "-fno-partial-inlining", "-fno-devirtualize-speculatively"}
# Highway would have it read each kernel once for every instruction set. Only AVX2 has code of its own.
ONE_INSTRUCTION_SET = (
    ["-march=skylake", "-DHWY_COMPILE_ONLY_STATIC"] if platform.machine() == "x86_64" else []
)
CLANG_TIDY = shutil.which("clang-tidy-22") or "clang-tidy"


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
    with_cuda = ROOT / "tests/simt/double_test.cpp" in units
    tracked = subprocess.check_output(["git", "ls-files", "*.cpp", "*.cu"], cwd=ROOT, text=True).splitlines()
    for name in tracked:
        needs_cuda = name.startswith(
            ("kernels/cuda/", "tests/simt/", "bench/gpu_peers/")
        ) and not name.endswith("absent.cpp")
        if ROOT / name in covered:
            continue
        if needs_cuda and not with_cuda:
            print(f"{name} is not linted: it needs the CUDA Toolkit's headers")
        else:
            units[ROOT / name] = units[
                ROOT / ("tests/simt/double_test.cpp" if needs_cuda else "tests/conformance/platforms.cpp")
            ]


def join_host(units: dict[Path, list[str]], build: Path) -> None:
    """The layers instantiate the same templates, so they are read as one unit."""
    layers = [unit for unit in units if unit.is_relative_to(build / "host") and unit.parent.name == "Unity"]
    whole = build / "host.cpp"
    whole.write_text("".join(unit.read_text() for unit in layers))
    flags = dict.fromkeys(
        re.sub(r"-isystem ", "-isystem", " ".join(f for unit in layers for f in units.pop(unit))).split()
    )
    units[whole] = list(flags)


def is_clean(unit: Path, flags: list[str]) -> bool:
    flags = flags + (ONE_INSTRUCTION_SET if "-DHWY_BROKEN_EMU128=0" in flags else [])
    command = [
        CLANG_TIDY,
        "--quiet",
        f"--config-file={ROOT / '.clang-tidy'}",
        str(unit),
        "--",
        "-xc++",
        *flags,
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main() -> int:
    units = compiled_units(Path(sys.argv[1]))
    add_the_rest(units)
    join_host(units, Path(sys.argv[1]).resolve())
    longest_first = sorted(units, key=lambda unit: -unit.read_text().count("#include"))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        clean = list(pool.map(lambda unit: is_clean(unit, units[unit]), longest_first))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} units are clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
