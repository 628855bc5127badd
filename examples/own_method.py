"""A method of your own, on the very samples that SI-ADMM sees, and their paired comparison."""

import numpy as np
from numpy.typing import NDArray

import siadmm

L1 = 0.1


def proximal_gradient(problem: siadmm.Problem, samples: int, rep: int) -> NDArray[np.float64]:
    """Stochastic proximal gradient descent, with an average that favours the later iterates."""
    features, responses = siadmm.draw_samples(problem, samples, rep=rep)
    x, average = np.zeros((2, features.shape[1]))
    for k, (row, response) in enumerate(zip(features, responses, strict=True)):
        step = 1 / (k + 200)
        x = x - step * 2 * (row @ x - response) * row
        x = np.sign(x) * np.maximum(np.abs(x) - step * L1, 0)
        average += 2 / (k + 2) * (x - average)
    return np.asarray(average)


def compare_with_si_admm(samples: int = 20_000, reps: int = 16) -> siadmm.Ratio:
    problem = siadmm.lasso(n=20, l1=L1)
    built_in = siadmm.solve(problem, samples=samples, reps=reps)
    estimates = np.array([proximal_gradient(problem, samples, rep) for rep in range(reps)])
    errors = np.square(estimates - np.asarray(built_in.x_solution)).sum(axis=1)
    return siadmm.error_ratio(errors, built_in.errors)


if __name__ == "__main__":
    print(
        "Its mean error is {:.2f} times SI-ADMM's (95% interval: {:.2f} to {:.2f}).".format(
            *compare_with_si_admm()
        )
    )
