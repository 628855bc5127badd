"""The time that a dry run forecasts, beside the time that the same call then takes."""

import re
import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

import siadmm

from .measure import print_table, ratios, show

Case = tuple[str, Callable[..., Any], Any, dict[str, Any]]


def own_problems() -> dict[str, siadmm.Problem]:
    rng = np.random.default_rng(0)
    features = sp.random_array((30_000, 300), density=0.04, format="csr", rng=rng)
    signal = features @ rng.normal(size=300) + rng.logistic(size=30_000)
    factor = rng.normal(size=(400, 200))

    def gradient(v: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.asarray(2 * (z[:10] @ (v - 1) - z[10]) * z[:10])

    def prox(v: np.ndarray, step: float) -> np.ndarray:
        return np.asarray(v - np.clip(v, -0.1 * step, 0.1 * step))

    constants = {"strong_convexity": 2.0, "lipschitz": 2.0, "sample_lipschitz": 24.0}
    gaussian = siadmm.GaussianLoss(truth=np.ones(200), covariance=factor.T @ factor / 400)
    logistic = siadmm.TableLoss(features, np.sign(signal), loss="logistic", ridge=1e-4)
    return {
        "callback": siadmm.Problem(
            siadmm.CustomLoss(gradient, dimension=10, normals=11, **constants), siadmm.L1(0.1)
        ),
        "prox": siadmm.Problem(siadmm.GaussianLoss(truth=np.ones(10)), siadmm.CustomPenalty(prox)),
        "fused": siadmm.Problem(gaussian, siadmm.L1(0.1), A=siadmm.differences(200)),
        "logistic": siadmm.Problem(logistic, siadmm.L1(1e-4)),
        "graph": siadmm.Problem(logistic, siadmm.L1(1e-4), A=siadmm.differences(300)),
        "squared": siadmm.Problem(siadmm.TableLoss(features, signal), siadmm.L1(1e-3)),
    }


def cases() -> list[Case]:
    own, solve, auto = own_problems(), siadmm.solve, {"minibatch": "auto"}
    methods = ["si-admm", "sadm0", "sadm1"]
    return [
        ("Single steps, n = 10", solve, "lasso", {"n": 10, "samples": 1e7}),
        ("The same, 4,096 replications", solve, "lasso", {"n": 10, "samples": 2e4, "reps": 4096}),
        ("Blocks, n = 10,000", solve, "lasso", {"n": 10_000, "samples": 2e4}),
        ("Single steps, n = 100,000", solve, "lasso", {"n": 100_000, "samples": 2000, "reps": 4}),
        ("Float64", solve, "lasso", {"samples": 4e5, "precision": "f64"}),
        ("The reference back end", solve, "lasso", {"samples": 2e4, "backend": "reference"}),
        ("The paper's preset", solve, "lasso", {"samples": 1e6, "preset": "paper"}),
        ("Logistic", solve, "lasso", {"samples": 1e6, "loss": "logistic"}),
        (
            "Hinge, 1,024 replications",
            solve,
            "lasso",
            {"samples": 2000, "loss": "squared-hinge", "reps": 1024},
        ),
        ("Huber, t noise", solve, "lasso", {"samples": 1e6, "loss": "huber", "noise_df": 3}),
        ("Regression", solve, "regression", {"samples": 1e5}),
        ("`sadm1`", solve, "lasso", {"samples": 1e6, "method": "sadm1"}),
        ("`dsa`", solve, "regression", {"samples": 1e5, "method": "dsa"}),
        ("`exact`", solve, "lasso", {"n": 10_000, "outer": 300, "method": "exact"}),
        ("`saa`, tall", solve, "lasso", {"samples": 4e5, "method": "saa"}),
        ("`saa`, wide", solve, "lasso", {"n": 2000, "samples": 1000, "method": "saa", "l1": 1}),
        (
            "`saa`, n = 100,000",
            solve,
            "lasso",
            {"n": 1e5, "samples": 1e4, "method": "saa", "l1": 2, "density": 1e-3, "reps": 2},
        ),
        ("Mini-batches, n = 1,000", solve, "lasso", {"n": 1000, "samples": 1e9, **auto}),
        ("Mini-batches, n = 100,000", solve, "lasso", {"n": 1e5, "samples": 4e7, "reps": 4, **auto}),
        ("Mini-batches, logistic", solve, "lasso", {"n": 10, "samples": 8e6, "loss": "logistic", **auto}),
        ("The same, n = 10,000", solve, "lasso", {"n": 1e4, "samples": 4e6, "loss": "logistic", **auto}),
        ("Mini-batches, Huber", solve, "lasso", {"samples": 4e6, "loss": "huber", **auto}),
        ("Mini-batches of 32, t noise", solve, "lasso", {"samples": 2e6, "noise_df": 5, "minibatch": 32}),
        ("A loss in Python", solve, own["callback"], {"samples": 2e4, "reps": 8}),
        ("A prox in Python", solve, own["prox"], {"samples": 1e5, "reps": 256}),
        ("A dense covariance, fused", solve, own["fused"], {"samples": 5e4}),
        ("A table, logistic", solve, own["logistic"], {"passes": 20}),
        ("A table, with a graph", solve, own["graph"], {"passes": 20}),
        ("A table, squared", solve, own["squared"], {"passes": 20}),
        ("A table, the paper's preset", solve, own["logistic"], {"passes": 5, "preset": "paper", "reps": 4}),
        (
            "A sweep of methods",
            siadmm.sweep,
            "lasso",
            {"n": [10, 100], "samples": [1e4, 3e5], "method": methods},
        ),
        (
            "A sweep of l1",
            siadmm.sweep,
            "lasso",
            {"n": [100, 1e4], "l1": np.geomspace(0.01, 1, 8), "samples_per_n": 400, **auto},
        ),
    ]


def seconds_of(call: Callable[..., Any], problem: object, keywords: dict[str, Any]) -> float:
    start = time.perf_counter()
    call(problem, quiet=True, **keywords)
    return time.perf_counter() - start


def report_advice(rounds: int) -> None:
    """The warning of a short budget quotes a time for one core, from the model alone."""
    rows = []
    keywords: Any
    for keywords in [
        {"n": 1000},
        {"n": 30_000},
        {"n": 3000, "precision": "f64"},
        {"n": 1000, "loss": "logistic"},
        {"n": 30_000, "loss": "logistic", "reps": 4},
        {"n": 1000, "loss": "huber"},
        {"n": 1000, "noise_df": 5},
    ]:
        warning = siadmm.solve("lasso", samples=100, dry_run=True, **keywords).warnings[-1]
        samples, quoted = re.findall(r"samples=(\d+) would do.* about (\S+) s", warning)[0]
        advised = {"samples": int(samples), "minibatch": "auto", "threads": 1, **keywords}
        taken = [seconds_of(siadmm.solve, "lasso", advised) for _ in range(rounds)]
        name = ", ".join(f"{key} = {value}" for key, value in keywords.items())
        rows.append([name, quoted, show(taken), f"{float(quoted) / statistics.median(taken):.2f}"])
    print_table("The time that advice quotes, in seconds", ["Lasso", "Quoted", "Taken", "Ratio"], rows)


def report(rounds: int) -> None:
    rows = []
    with warnings.catch_warnings(action="ignore", category=siadmm.SiadmmWarning):
        for name, call, problem, keywords in cases():
            forecast, taken = [], []
            for _ in range(rounds):
                forecast.append(call(problem, dry_run=True, **keywords).seconds)
                taken.append(seconds_of(call, problem, keywords))
            shares = ratios(forecast, taken)
            rows.append([name, show(forecast), show(taken), f"{min(shares):.2f} to {max(shares):.2f}"])
        print_table("Forecasts, in seconds", ["Work", "Forecast", "Taken", "Forecast over taken"], rows)
        report_advice(rounds)
