"""The field's usual tables for logistic regression, or generated ones of the same shapes."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse
from sklearn.datasets import load_svmlight_file
from sklearn.feature_extraction.text import TfidfTransformer

import siadmm

from .losses import census_like
from .peers.common import Array

WEIGHT = 1e-4


@dataclass(frozen=True)
class Rows:
    name: str
    features: Any
    labels: Array
    graph: Any = None  # above the identity
    ridge: float = 0

    def plain(self) -> "Rows":
        return replace(self, graph=None, ridge=0)

    def problem(self) -> siadmm.Problem:
        loss = siadmm.TableLoss(self.features, self.labels, loss="logistic", ridge=self.ridge)
        return siadmm.Problem(loss, siadmm.L1(WEIGHT), A=1 if self.graph is None else self.graph)

    def objective(self, x: Array) -> float:
        y = x if self.graph is None else self.graph @ x
        loss = np.logaddexp(0, -self.labels * (self.features @ x)).mean()
        return float(loss + self.ridge * x @ x / 2 + WEIGHT * abs(y).sum())


def compressed(matrix: sparse.sparray | sparse.spmatrix) -> sparse.csr_array:
    """With the 32-bit indices that scikit-learn's solvers need."""
    rows = sparse.csr_array(matrix)
    return sparse.csr_array(
        (rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), shape=rows.shape
    )


def text_like(rows: int = 16_000, words: int = 62_000, length: int = 100) -> Rows:
    """Documents whose words follow Zipf's law, as tf-idf."""
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(1, words + 1)
    places = np.repeat(np.arange(rows), length), rng.choice(words, rows * length, p=shares / shares.sum())
    features = TfidfTransformer().fit_transform(sparse.csr_array((np.ones(rows * length), places)))
    truth = 10 * rng.normal(size=features.shape[1]) * (rng.random(features.shape[1]) < 0.2)
    return Rows("text", compressed(features), np.sign(features @ truth + rng.logistic(size=rows)))


def load(folder: Path | None) -> list[Rows]:
    """Two tables with graphs, and then a text."""
    if folder is None:
        shapes = ("census", 32_000, 120), ("wider census", 50_000, 300)
        made = [(name, *census_like(rows, columns)) for name, rows, columns in shapes]
        return [*(Rows(name, x, s, graph, WEIGHT) for name, x, s, graph in made), text_like()]
    tables = []
    for name in "a9a", "w8a":
        features, labels = load_svmlight_file(folder / name)
        graph = compressed(io.mmread(folder / f"{name}_graph.mtx"))
        tables.append(Rows(name, compressed(features), labels, graph, WEIGHT))
    counts, groups = load_svmlight_file(folder / "news20.bz2")
    features = compressed(TfidfTransformer().fit_transform(counts))
    return [*tables, Rows("news20", features, np.where(groups <= 10, 1.0, -1.0))]
