"""Sweeps of l1 that draw each sample once: Numba by steps, NumPy by blocks, and scikit-learn's path."""

import functools
from collections.abc import Callable

import numba
import numpy as np
from scipy.linalg import solve_triangular
from sklearn.linear_model import lasso_path

from ..programs import CORES, Case, Timed, recipe, solutions
from .common import CORRELATION, DEVIATION, INNOVATION, Admm, Array, Block, draw_table, on_threads
from .with_numpy import draw

BLOCK = 32
BLOCKS_A_DRAW = 8

# Takes one replication's iterates and targets, a column for each value of l1, and changes the iterates.
SharedLoop = Callable[[np.random.Generator, Block, Array, Array], None]


@numba.njit(nogil=True, fastmath=True)
def steps(
    rng: np.random.Generator, offsets: Array, shifted_targets: Array, lengths: Array, rho: float
) -> None:
    """On v - truth, a row for each value. A row stays in the first cache for a window of samples."""
    real = offsets.dtype.type
    n = offsets.shape[1]
    features = np.ones((4, n), offsets.dtype)
    noises = np.empty(4, offsets.dtype)
    for first in range(0, len(lengths), 4):
        count = min(4, len(lengths) - first)
        for s in range(count):
            feature = DEVIATION * rng.standard_normal()
            features[s, 0] = feature
            for i in range(1, n - 1):
                feature = CORRELATION * feature + INNOVATION * rng.standard_normal()
                features[s, i] = feature
            noises[s] = DEVIATION * rng.standard_normal()
        for value in range(offsets.shape[0]):
            v, target = offsets[value], shifted_targets[value]
            for s in range(count):
                sample, length = features[s], lengths[first + s]
                residual = -noises[s]
                for i in range(n):
                    residual += sample[i] * v[i]
                scaled_slope = real(2) * length * residual
                for i in range(n):
                    v[i] += length * (target[i] - real(rho) * v[i]) - scaled_slope * sample[i]


def numba_loop(rng: np.random.Generator, block: Block, iterates: Array, targets: Array) -> None:
    offsets = np.ascontiguousarray(iterates.T - block.truth)
    shifted_targets = np.ascontiguousarray(targets.T - block.curvature * block.truth)
    steps(rng, offsets, shifted_targets, block.lengths, float(block.curvature))
    iterates[:] = (offsets + block.truth).T


def take_block(lengths: Array, rho: float, features: Array, responses: Array, v: Array, t: Array) -> None:
    """Three matrix products and a triangular solve, as siadmm does it."""
    decay = np.concatenate([[1], np.cumprod(1 - rho * lengths.astype(np.float64))])
    alpha, beta = (own.astype(v.dtype)[:, None] for own in (decay, (1 - decay) / rho))
    weights = 2 * lengths / alpha[1:, 0]
    free = alpha[:-1] * (features @ v) + beta[:-1] * (features @ t) - responses[:, None]
    coupling = alpha[:-1] * (features @ features.T) * weights
    residuals = solve_triangular(coupling, free, lower=True, unit_diagonal=True, check_finite=False)
    v -= features.T @ (weights[:, None] * residuals)
    v *= alpha[-1, 0]
    v += beta[-1, 0] * t


def numpy_loop(rng: np.random.Generator, block: Block, iterates: Array, targets: Array) -> None:
    for start in range(0, len(block.lengths), BLOCK * BLOCKS_A_DRAW):
        lengths = block.lengths[start : start + BLOCK * BLOCKS_A_DRAW]
        features, responses = draw(rng, block, len(lengths), 1)
        for first in range(0, len(lengths), BLOCK):
            own = slice(first, first + BLOCK)
            take_block(
                lengths[own], float(block.curvature), features[own, 0], responses[own, 0], iterates, targets
            )


def run(inner_loop: SharedLoop, l1: tuple[float, ...], case: Case) -> Timed:
    """Each replication's error is its mean over the values."""
    admm = Admm(case)
    exact = np.array(solutions(case.n, l1)).T
    thresholds = np.array(l1, admm.dtype) / admm.rho

    def error(rng: np.random.Generator) -> float:
        x, multiplier = np.zeros((2, case.n, len(l1)), admm.dtype)
        for _ in range(case.outer):
            shifted = x - multiplier / admm.rho
            y = shifted - np.clip(shifted, -thresholds, thresholds)
            inner_loop(rng, admm.x_block, x, multiplier + admm.rho * y)
            multiplier -= admm.rho * (x - y)
        return float(((x - exact) ** 2).sum(axis=0).mean())

    return on_threads(case.threads, case.reps, lambda rng, reps: np.array([error(rng) for _ in range(reps)]))


with_numba = functools.partial(run, numba_loop)
with_numpy = functools.partial(run, numpy_loop)


def with_lasso_path(l1: tuple[float, ...], reps: int, n: int, samples: int) -> Timed:
    """Draws every sample with NumPy, then solves each LASSO on their Gram matrix, from the one before."""
    truth = np.array(recipe("lasso", n)["x"]["truth"], np.float32)
    falling = tuple(sorted(l1, reverse=True))
    exact = np.array(solutions(n, falling)).T

    def work(rng: np.random.Generator, share: int) -> Array:
        table = np.empty((n, samples), np.float32)
        errors = np.empty(share)
        for r in range(share):
            responses = draw_table(rng, truth, table)
            path = lasso_path(
                table.T,
                responses,
                alphas=np.array(falling) / 2,
                precompute=table @ table.T,
                Xy=table @ responses,
                tol=1e-5,
                copy_X=False,
                check_input=False,
            )[1]
            errors[r] = ((path - exact) ** 2).sum(axis=0).mean()
        return errors

    return on_threads(CORES, reps, work)
