"""Prints the answers of scikit-learn and skglm that options_test.cpp holds."""

from pathlib import Path

import numpy as np
import pandas as pd
from skglm import WeightedLasso
from sklearn.linear_model import ElasticNet, Lasso, LassoCV
from sklearn.model_selection import GroupKFold, PredefinedSplit
from sklearn.preprocessing import StandardScaler

survey = pd.read_csv(Path(__file__).with_name("survey.csv"))
x = pd.get_dummies(survey[["age", "owner", "region"]]).to_numpy(float)
y, w = survey["spend"].to_numpy(), survey["weight"].to_numpy(float)
EXACT = {"tol": 1e-14, "max_iter": 10**6}


def show(name, *values):
    print(name, ", ".join(f"{value:.10g}" for value in np.hstack(values)))


def show_fit(name, model):
    show(name, model.intercept_, model.coef_)


show_fit("weights", Lasso(0.05, **EXACT).fit(x, y, w))
show_fit("positive", Lasso(0.05, positive=True, **EXACT).fit(x, y, w))
scaler = StandardScaler().fit(x, sample_weight=w)
net = ElasticNet(0.3, l1_ratio=0.5, **EXACT).fit(scaler.transform(x), y, w)
show("standardised", net.intercept_ - scaler.mean_ @ (net.coef_ / scaler.scale_), net.coef_ / scaler.scale_)
show_fit("penalty weights", WeightedLasso(0.5, np.array([1, 0, 2, 0.5, 2]), tol=1e-13).fit(x, y))
folds = PredefinedSplit(np.arange(60) % 3)
show("own folds", *LassoCV(alphas=[0.5, 0.05], cv=folds, **EXACT).fit(x, y, sample_weight=w).mse_path_)
groups = list(GroupKFold(3).split(x, y, survey["age"] // 10))
show("groups", *LassoCV(alphas=[0.5, 0.05], cv=groups, **EXACT).fit(x, y).mse_path_)
