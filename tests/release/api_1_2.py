"""A program written against 1.2.0 that uses the public names and keywords that it added.

It must run, unedited, in every later release.
"""

import numpy as np

import siadmm

problem = siadmm.lasso(n=6, loss="huber", threshold=2, noise_df=5)
run = siadmm.solve(problem, samples=8000, reps=2, minibatch="auto", max_inner=500, start=0.5, defaults="1.2")
assert run.status == "ok" and run.truth_error < 1 and run.summary["inner_steps"] > 0
assert siadmm.solve("lasso", n=8, method="saa", samples=20, reps=1).summary["duality_gap"] < 1e-8

features, labels = siadmm.draw_samples(
    siadmm.lasso(n=3, loss="logistic"), 50, seed=1, rep=2, first=3, block="f"
)
table = siadmm.TableLoss(
    features, np.where(labels > 0, "yes", "no"), loss="logistic", ridge=0.1, positive="yes"
)
assert siadmm.solve(siadmm.Problem(table, siadmm.L1(0.01))).objective < 0.7
program = siadmm.Problem(siadmm.zero_loss(2), siadmm.Box(0, 1), linear=[1, -1])
assert abs(siadmm.solve(program).objective + 1) < 1e-9

sweep = siadmm.sweep("lasso", n=6, instance_seed=[1, 2], estimate=["last", "average"], samples=2000, reps=3)
assert len(sweep.pairs) == len(sweep.averages) == 2
ratio = siadmm.error_ratio([2, 4], [1, 2], paired=True)
assert isinstance(ratio, siadmm.Ratio) and ratio.value == 2
