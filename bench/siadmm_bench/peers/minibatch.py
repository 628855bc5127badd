"""Mini-batch steps on the lasso, with the same exact draw as siadmm's, in NumPy and in Numba."""

import functools
import math
from collections.abc import Callable

import numba
import numpy as np
from scipy.signal import lfilter

from ..programs import Case, Timed, siadmm
from .common import CORRELATION, DEVIATION, INNOVATION, Admm, Array, Block, on_threads

# Steps the offsets from the truth in place: (generator, offsets, targets, H, sizes, lengths).
Steps = Callable[[np.random.Generator, Array, Array, float, Array, Array], None]


@functools.cache
def schedule(n: int, samples: int) -> tuple[Array, Array]:
    """The sizes and step lengths of one inner loop under --minibatch auto."""
    constants = siadmm(f"run lasso --n {n} --reps 1 --samples 1 --no-measure")["constants"]
    c, shift = constants["c"], constants["shift"]
    sizes, used = [], 0
    while used < samples:
        sizes.append(min(samples - used, max(1, int(0.5 * c / constants["L"] * (used + shift)))))
        used += sizes[-1]
    return np.array(sizes), np.array(sizes) / (c * (np.cumsum(sizes) + shift))


def numpy_steps(
    rng: np.random.Generator, offsets: Array, targets: Array, h: float, sizes: Array, lengths: Array
) -> None:
    reps, n = offsets.shape
    scale = np.full(n - 1, INNOVATION, np.float32)
    scale[0] = DEVIATION
    recursion = np.array([1], np.float32), np.array([1, -CORRELATION], np.float32)
    for size, length in zip(sizes.tolist(), lengths.tolist(), strict=True):
        u = scale * lfilter(*recursion, offsets[:, -2::-1])[:, ::-1]
        z = rng.standard_normal((reps, n - 1), np.float32)
        noise, w = rng.standard_normal((2, reps))
        chi = 2 * rng.standard_gamma((size - 1) / 2, reps)
        s = np.sqrt(np.einsum("ri,ri->r", u, u) + DEVIATION**2)
        m = s * w + math.sqrt(size) * offsets[:, -1]
        r = np.sqrt(s * s * chi + m * m)
        along = chi + (w * m - r * (np.einsum("ri,ri->r", u, z) - DEVIATION * noise) / s) / s
        z *= (2 * length / size * r).astype(np.float32)[:, None]
        u *= (2 * length / size * along).astype(np.float32)[:, None]
        z += u
        z *= scale
        offsets *= 1 - length * h
        offsets += length * targets
        offsets[:, :-1] -= lfilter(*recursion, z)
        offsets[:, -1] -= 2 * length / math.sqrt(size) * m


@numba.njit(nogil=True, fastmath=True)
def numba_steps(
    rng: np.random.Generator, offsets: Array, targets: Array, h: float, sizes: Array, lengths: Array
) -> None:
    n = offsets.shape[1]
    u, z = np.empty(n - 1, np.float32), np.empty(n - 1, np.float32)
    for rep in range(offsets.shape[0]):
        v, target = offsets[rep], targets[rep]
        for k in range(len(sizes)):
            size, length = sizes[k], lengths[k]
            carry, squares, cross = 0.0, DEVIATION**2, -DEVIATION * rng.standard_normal()
            for i in range(n - 2, -1, -1):
                carry = v[i] + CORRELATION * carry
                own, normal = (INNOVATION if i else DEVIATION) * carry, rng.standard_normal()
                u[i], z[i] = own, normal
                squares += own * own
                cross += own * normal
            w = rng.standard_normal()
            chi = 2 * rng.standard_gamma((size - 1) / 2)
            s = math.sqrt(squares)
            m = s * w + math.sqrt(size) * v[-1]
            r = math.sqrt(squares * chi + m * m)
            of_z, of_u = 2 * length / size * r, 2 * length / size * (chi + (w * m - r * cross / s) / s)
            feature = 0.0
            for i in range(n - 1):
                feature = CORRELATION * feature + (INNOVATION if i else DEVIATION) * (
                    of_z * z[i] + of_u * u[i]
                )
                v[i] += length * (target[i] - h * v[i]) - feature
            v[-1] += length * (target[-1] - h * v[-1]) - 2 * length / math.sqrt(size) * m


def run(steps: Steps, case: Case) -> Timed:
    admm = Admm(case, single_steps=False)
    sizes, lengths = schedule(case.n, case.inner)

    def inner_loop(rng: np.random.Generator, block: Block, iterates: Array, targets: Array) -> Array:
        offsets: Array = iterates - block.truth
        steps(rng, offsets, targets - block.curvature * block.truth, float(block.curvature), sizes, lengths)
        offsets += block.truth
        return offsets

    return on_threads(
        case.threads, case.reps, lambda rng, reps: admm.errors(functools.partial(inner_loop, rng), reps)
    )
