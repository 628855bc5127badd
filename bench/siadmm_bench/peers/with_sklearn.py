"""Draws every sample with NumPy, then solves the LASSO on them exactly."""

import numpy as np
from sklearn.linear_model import Lasso

from ..programs import CORES, Timed, recipe
from .common import Array, draw_table, on_threads


def run(reps: int, n: int, samples: int) -> Timed:
    numbers = recipe("lasso", n)
    truth = np.array(numbers["x"]["truth"], np.float32)
    # Forming the Gram matrix costs n/2 products for each number drawn, and a sweep of the table costs 2.
    model = {
        "alpha": numbers["l1"] / 2,
        "fit_intercept": False,
        "precompute": n <= 200,
        "copy_X": False,
        "tol": 1e-5,
    }

    def work(rng: np.random.Generator, share: int) -> Array:
        table = np.empty((n, samples), np.float32)
        errors = np.empty(share)
        for r in range(share):
            responses = draw_table(rng, truth, table)
            estimate = Lasso(**model).fit(table.T, responses, check_input=False).coef_
            errors[r] = ((estimate - numbers["x"]["solution"]) ** 2).sum()
        return errors

    return on_threads(CORES, reps, work)
