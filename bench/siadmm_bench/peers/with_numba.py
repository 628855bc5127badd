"""Compiled loops that release the GIL, drawing from a NumPy Generator on SFC64."""

import functools

import numba
import numpy as np

from ..programs import Case, Timed
from .common import CORRELATION, DEVIATION, INNOVATION, Admm, Array, Block, on_threads


@numba.njit(nogil=True, fastmath=True)
def steps(
    rng: np.random.Generator,
    iterates: Array,
    targets: Array,
    truth: Array,
    lengths: Array,
    curvature: Array,
    intercept: bool,
) -> None:
    real = iterates.dtype.type
    n = iterates.shape[1]
    features = np.ones(n, iterates.dtype)
    curved = np.empty(n, iterates.dtype)
    dense = curvature.shape[0] > 1
    scalar = curvature[0, 0]
    for r in range(iterates.shape[0]):
        v, target = iterates[r], targets[r]
        for length in lengths:
            # Numba's float32 ziggurat is no faster, and filling an array with it is slower.
            feature = DEVIATION * rng.standard_normal()
            features[0] = feature
            for i in range(1, n - intercept):
                feature = CORRELATION * feature + INNOVATION * rng.standard_normal()
                features[i] = feature
            residual = real(-DEVIATION * rng.standard_normal())
            for i in range(n):
                residual += features[i] * (v[i] - truth[i])
            scaled_slope = real(2) * residual
            if dense:
                np.dot(curvature, v, curved)
                for i in range(n):
                    v[i] -= length * (scaled_slope * features[i] + curved[i] - target[i])
            else:
                for i in range(n):
                    v[i] -= length * (scaled_slope * features[i] + scalar * v[i] - target[i])


def inner_loop(rng: np.random.Generator, block: Block, iterates: Array, targets: Array) -> Array:
    iterates = iterates.copy()
    steps(rng, iterates, targets, block.truth, block.lengths, np.atleast_2d(block.curvature), block.intercept)
    return iterates


def run(case: Case) -> Timed:
    admm = Admm(case)
    return on_threads(
        case.threads, case.reps, lambda rng, reps: admm.errors(functools.partial(inner_loop, rng), reps)
    )
