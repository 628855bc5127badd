"""The built programs: siadmm itself, and the timer for what it does not expose."""

import functools
import json
import os
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

BUILD = Path(os.environ.get("SIADMM_BUILD", Path(__file__).parents[2] / "build"))
CORES = len(os.sched_getaffinity(0))

Json = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A peer's work: `outer` inner loops of `inner` samples a block, for each replication."""

    problem: str
    n: int
    precision: str
    reps: int
    outer: int
    inner: int
    threads: int = CORES

    @property
    def coordinate_steps(self) -> int:
        return self.n * (1 if self.problem == "lasso" else 2) * self.reps * self.outer * self.inner


@dataclass(frozen=True)
class Timed:
    seconds: float
    errors: list[float]


def _json_from(command: list[str], isa: str = "", may_diverge: bool = False) -> Json:
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"SIADMM_ISA": isa} if isa else None
    )
    if done.returncode not in (0, 3 * may_diverge):
        raise RuntimeError(f"{' '.join(command)} exited {done.returncode}: {done.stderr}")
    result: Json = json.loads(done.stdout)
    return result


def siadmm(arguments: str, isa: str = "", may_diverge: bool = False) -> Json:
    return _json_from([str(BUILD / "siadmm"), *arguments.split(), "--json"], isa, may_diverge)


def timer(**request: object) -> Json:
    return _json_from([str(BUILD / "siadmm_timer"), json.dumps(request)])


def peak_megabytes(arguments: str) -> float:
    """Of the program alone: its high-water mark starts afresh when it replaces the forked Python."""
    peak = 0.0
    with subprocess.Popen(
        [str(BUILD / "siadmm"), *arguments.split()], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM:"):
                    peak = int(line.split()[1]) * 1024 / 1e6
    if process.returncode != 0:
        raise RuntimeError(f"siadmm {arguments} exited {process.returncode}")
    return peak


@functools.cache
def recipe(problem: str, n: int) -> Json:
    return timer(task="recipe", problem=problem, n=n)


@functools.cache
def solutions(n: int, l1: tuple[float, ...]) -> list[list[float]]:
    """Of the lasso, for each value."""
    found: list[list[float]] = timer(task="solutions", problem="lasso", n=n, l1=l1)["solutions"]
    return found


def plain_loop(case: Case) -> Timed:
    return Timed(**timer(task="plain", **asdict(case)))


def step_nanoseconds(arguments: str, isa: str = "") -> float:
    """The wall time of a whole solve, outer loop and measuring included, for each coordinate-step."""
    result = siadmm(f"run {arguments}", isa)
    return float(1e9 * result["solve_seconds"] / result["coordinate_steps"])
