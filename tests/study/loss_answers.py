"""Prints the objectives that tests/python/test_losses.py expects, from cvxpy with Clarabel.

Usage: loss_answers.py DATA_FOLDER
"""

import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
from scipy.io import mmread
from sklearn.datasets import load_svmlight_file

EXAMPLES = Path(__file__).parents[2] / "examples"


def least(loss, features, target, a, weight, ridge):
    x = cp.Variable(features.shape[1])
    margins = features @ x
    each = {
        "logistic": cp.logistic(-cp.multiply(target, margins)),
        "squared-hinge": cp.square(cp.pos(1 - cp.multiply(target, margins))),
        "huber": cp.huber(margins - target, 0.5),
        "squared": cp.square(margins - target),
    }[loss]
    objective = cp.sum(each) / len(target) + ridge * cp.sum_squares(x) / 2 + weight * cp.norm1(a @ x)
    return cp.Problem(cp.Minimize(objective)).solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11)


if __name__ == "__main__":
    heart = load_svmlight_file(f"{sys.argv[1]}/heart_scale")
    wine = np.loadtxt(f"{sys.argv[1]}/winequality-red.csv", delimiter=";", skiprows=1)
    for loss in "logistic", "squared-hinge":
        print(
            loss,
            least(loss, *heart, np.eye(13), 0.01, 0),
            least(loss, *heart, np.diff(np.eye(13), axis=0), 0.01, 0.001),
        )
    for loss in "huber", "squared":
        table = wine[:, :-1], wine[:, -1]
        print(
            loss,
            least(loss, *table, np.eye(11), 0.01, 0),
            least(loss, *table, np.diff(np.eye(11), axis=0), 0.01, 0.001),
        )
    alarms = load_svmlight_file(EXAMPLES / "alarms.libsvm")
    print("example", least("logistic", *alarms, mmread(EXAMPLES / "sensor_graph.mtx").tocsr(), 0.001, 1e-4))
