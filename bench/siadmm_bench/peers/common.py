"""What the Python peers share: the problem, the outer loop, and the threads."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ..programs import Case, Timed, recipe

Array = NDArray[Any]

DEVIATION = math.sqrt(5)  # of a feature, and of the noise
CORRELATION = 0.5
INNOVATION = DEVIATION * math.sqrt(1 - CORRELATION**2)


@dataclass(frozen=True)
class Block:
    truth: Array
    lengths: Array  # of an inner loop's steps
    curvature: Array  # H: a scalar, or a matrix
    intercept: bool


# Takes a block, its iterates and its targets, a row a replication, and returns the new iterates.
InnerLoop = Callable[[Block, Array, Array], Array]


def correlate(normals: Array) -> Array:
    """AR(1) features from normals, in place, a row a feature."""
    normals[0] *= DEVIATION
    normals[1:] *= INNOVATION
    for i in range(1, len(normals)):
        normals[i] += CORRELATION * normals[i - 1]
    return normals


def draw_table(rng: np.random.Generator, truth: Array, table: Array) -> Array:
    """Fills a float32 table with the lasso's samples, a row a feature, and returns their responses."""
    correlate(rng.standard_normal(dtype=np.float32, out=table))
    table[-1] = 1
    responses: Array = truth @ table + DEVIATION * rng.standard_normal(table.shape[1], np.float32)
    return responses


class Admm:
    """The outer loop costs next to nothing, so every peer shares this one."""

    def __init__(self, case: Case, single_steps: bool = True) -> None:
        self.case = case
        self.steps = case.inner if single_steps else 0
        self.numbers = recipe(case.problem, case.n)
        self.dtype = np.dtype({"f32": np.float32, "f64": np.float64}[case.precision])
        self.rho: float = self.numbers["rho"]
        if case.problem == "lasso":
            self.x_block = self.block("x", self.rho)
        else:
            self.a = np.array(self.numbers["a"], self.dtype).reshape(case.n, case.n).T
            self.x_block = self.block("x", self.rho * self.a.T @ self.a)
            self.y_block = self.block("y", 2 * self.rho)
        self.solutions = {side: np.array(self.numbers[side]["solution"]) for side in "xy"}

    def block(self, side: str, curvature: float | Array) -> Block:
        own = self.numbers[side]
        lengths = own["gain"] / (np.arange(1, self.steps + 1) + own["shift"])
        return Block(
            np.array(own["truth"], self.dtype),
            lengths.astype(self.dtype),
            np.array(curvature, self.dtype),
            self.case.problem == "lasso",
        )

    def errors(self, inner_loop: InnerLoop, reps: int) -> Array:
        x, y, multiplier = np.zeros((3, reps, self.case.n), self.dtype)
        rho = self.rho
        for _ in range(self.case.outer):
            if self.case.problem == "lasso":
                shifted, threshold = x - multiplier / rho, self.numbers["l1"] / rho
                y = shifted - np.clip(shifted, -threshold, threshold)
                x = inner_loop(self.x_block, x, multiplier + rho * y)
                multiplier -= rho * (x - y)
            else:
                y = inner_loop(self.y_block, y, rho * (x @ self.a.T + y) - multiplier)
                x = inner_loop(self.x_block, x, (multiplier + rho * y) @ self.a)
                multiplier -= rho * (x @ self.a.T - y)
        errors: Array = ((x - self.solutions["x"]) ** 2).sum(axis=1)
        return (
            errors if self.case.problem == "lasso" else errors + ((y - self.solutions["y"]) ** 2).sum(axis=1)
        )


def on_threads(threads: int, reps: int, work: Callable[[np.random.Generator, int], Array]) -> Timed:
    """Gives each thread its share of the replications and NumPy's fastest generator."""
    shares = [len(range(thread, reps, threads)) for thread in range(min(threads, reps))]
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in range(len(shares))]
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        start = time.perf_counter()
        errors = np.concatenate(list(pool.map(work, generators, shares)))
        return Timed(time.perf_counter() - start, errors.tolist())
