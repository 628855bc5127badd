"""`siadmm fit` beside scikit-learn and skglm."""

import functools
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import skglm
from sklearn.datasets import dump_svmlight_file, load_svmlight_file
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LassoCV, lasso_path
from threadpoolctl import ThreadpoolController

from .measure import in_turns, print_table, ratios, require, show
from .peers.common import Array, correlate
from .programs import CORES, peak_megabytes, siadmm, timer

GAP = 1e-8  # siadmm's, relative to the objective
MOST_SWEEPS = 100_000
FOLDS = 5
SECONDS_A_ROW = 7  # a slow task gets fewer rounds
CALLS = 15
BLAS = ThreadpoolController()

Timing = Callable[[], float]


@dataclass
class Table:
    x: Any  # dense or sparse
    y: Array
    file: Path
    alpha: float
    path_length: int
    path_ratio: float
    resamples: int

    def __post_init__(self) -> None:
        self.sparse = scipy.sparse.issparse(self.x)
        self.name = "{:,} x {:,}".format(*self.x.shape) + (", sparse" if self.sparse else "")
        self.command = f"fit {self.file} --target 1"
        self.answer = siadmm(f"{self.command} --alpha {self.alpha}")
        self.alphas = self.answer["alpha_max"] * np.geomspace(1, self.path_ratio, self.path_length)
        # scikit-learn's tolerance is on the gap over the target's variance. Along a path the objective is
        # at most half that variance, so there its gap is never tighter than siadmm's.
        self.tol = GAP * self.answer["objective"] / self.y.var()
        self.path_tol = GAP / 2


def dense_table(rows: int, features: int, folder: Path) -> Table:
    rng = np.random.default_rng(0)
    x = np.asfortranarray(correlate(rng.standard_normal((features, rows))).T)
    y = x @ np.where(np.arange(features) % 10 == 0, 1.0, 0.0) + 2 * rng.standard_normal(rows)
    np.save(folder / "table.npy", np.column_stack([y, x]))
    tall = rows > features
    return Table(x, y, folder / "table.npy", 0.05, 100, 1e-3 if tall else 1e-2, 256 if tall else 16)


def sparse_table(folder: Path) -> Table:
    rng = np.random.default_rng(0)
    x = scipy.sparse.random_array((15_000, 40_000), density=0.002, format="csc", rng=rng)
    x.data = np.round(x.data, 6)
    y = x @ np.where(np.arange(40_000) % 100 == 0, 1.0, 0.0) + 0.25 * rng.standard_normal(15_000)
    dump_svmlight_file(x, y, str(folder / "table.svm"), zero_based=False)
    return Table(x, y, folder / "table.svm", 1e-4, 10, 0.1, 8)


def one_fit(t: Table, precompute: bool) -> Array:
    model = Lasso(t.alpha, tol=t.tol, max_iter=MOST_SWEEPS, precompute=precompute)
    coefficients: Array = model.fit(t.x, t.y).coef_
    return coefficients


def path(t: Table, precompute: bool) -> None:
    mean = np.asarray(t.x.mean(axis=0)).ravel()
    centring = {"X_offset": mean, "X_scale": np.ones_like(mean)} if t.sparse else {}
    x = t.x if t.sparse else t.x - mean
    settings = {"tol": t.path_tol, "max_iter": MOST_SWEEPS, "precompute": precompute}
    lasso_path(x, t.y - t.y.mean(), alphas=t.alphas, **settings, **centring)


def cross_validation(t: Table, precompute: bool, jobs: int) -> None:
    settings = {"tol": t.path_tol, "max_iter": MOST_SWEEPS, "precompute": precompute}
    LassoCV(alphas=t.alphas, cv=FOLDS, n_jobs=jobs, **settings).fit(t.x, t.y)


def bootstrap(t: Table, precompute: bool) -> None:
    """Each resample is its distinct rows with their counts, and starts from the whole table's answer."""
    start = one_fit(t, precompute)
    by_rows = t.x.tocsr() if t.sparse else np.ascontiguousarray(t.x)

    def resample(seed: int) -> None:
        drawn = np.random.default_rng(seed).integers(len(t.y), size=len(t.y))
        rows, counts = np.unique(drawn, return_counts=True)
        model = Lasso(t.alpha, tol=t.tol, max_iter=MOST_SWEEPS, precompute=precompute, warm_start=True)
        model.coef_ = start.copy()
        model.fit(by_rows[rows], t.y[rows], sample_weight=counts)

    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(resample, range(t.resamples)))


def skglm_fit(t: Table) -> Array:
    """Its tolerance is on the optimality conditions, which over alpha are about the relative gap."""
    coefficients: Array = skglm.Lasso(t.alpha, tol=GAP * t.alpha, max_iter=1000).fit(t.x, t.y).coef_
    return coefficients


def skglm_path(t: Table) -> None:
    model = skglm.Lasso(max_iter=1000, warm_start=True)
    for alpha in t.alphas:
        model.set_params(alpha=alpha, tol=GAP * alpha).fit(t.x, t.y)


def milliseconds(work: Callable[..., object], *arguments: object, threads: int = 1, calls: int = 1) -> float:
    times = []
    with BLAS.limit(limits=threads):
        for _ in range(calls):
            start = time.perf_counter()
            work(*arguments)
            times.append(1e3 * (time.perf_counter() - start))
    return float(np.median(times))


def our_library_milliseconds(t: Table) -> float:
    time.sleep(0.15)
    return float(1e3 * timer(task="fit", file=str(t.file), alpha=t.alpha, calls=CALLS)["seconds"])


def our_milliseconds(arguments: str) -> float:
    time.sleep(0.15)  # for the threads of the peers' BLAS to stop spinning
    return float(1e3 * siadmm(arguments)["solve_seconds"])


def race(
    t: Table, task: str, own: Timing, settings: list[Timing], third: Timing | None, rounds: int
) -> list[str]:
    """scikit-learn runs at whichever of its settings is fastest in a trial."""
    trials = [timing() for timing in settings] if len(settings) > 1 else [0]
    trials = [
        min(ms, timing(), timing()) if 0 < ms < 100 else ms
        for ms, timing in zip(trials, settings, strict=True)
    ]
    contenders = {task: own, "scikit-learn": settings[int(np.argmin(trials))]} | (
        {"skglm": third} if third else {}
    )
    times = in_turns(contenders, 1)
    more = min(rounds - 1, int(1e3 * SECONDS_A_ROW / sum(first for (first,) in times.values())))
    ours, *peers = (times[name] + rest for name, rest in in_turns(contenders, more).items())
    cells = [cell for peer in peers for cell in (show(peer), show(ratios(peer, ours), "x"))]
    return [t.name, task, show(ours), *cells, *[""] * (4 - len(cells))]


def races(t: Table, rounds: int) -> list[list[str]]:
    ours = np.array(list(t.answer["coefficients"].values()))
    for peer, theirs in [("scikit-learn", one_fit(t, False)), ("skglm", skglm_fit(t))]:
        require(np.abs(ours - theirs).max() <= 1e-3, f"{peer}'s fit of {t.name} differs")
    grams = [False] if t.sparse else [False, True]
    tall = len(t.y) > t.x.shape[1]
    blas = sorted({1, CORES}) if tall else [1]
    jobs = sorted({1, CORES}) if tall else [CORES]
    alpha = f"--alpha {t.alpha}"
    grid = f"--path-length {t.path_length} --alpha-min-ratio {t.path_ratio}"

    def program(flags: str) -> Timing:
        return functools.partial(our_milliseconds, f"{t.command} {flags}")

    def timed(work: Callable[..., object], *arguments: object, threads: int = 1, calls: int = 1) -> Timing:
        return lambda: milliseconds(work, t, *arguments, threads=threads, calls=calls)

    fits = [timed(one_fit, g, threads=n) for g in grams for n in blas]
    paths = [timed(path, g, threads=n) for g in grams for n in blas]
    folds = [timed(cross_validation, g, n, threads=CORES // n) for g in grams for n in jobs]
    resamples = [timed(bootstrap, g) for g in grams]
    rows = [race(t, "one fit", program(alpha), fits, timed(skglm_fit), rounds)]
    if tall:  # these are so quick that a new process's first touch of memory is much of the time
        repeated = [timed(one_fit, g, threads=n, calls=CALLS) for g in grams for n in blas]
        library = functools.partial(our_library_milliseconds, t)
        rows.append(race(t, "one fit, repeated in a process", library, repeated, None, rounds))
    return rows + [
        race(t, f"a path of {t.path_length}", program(grid), paths, timed(skglm_path), rounds),
        race(t, f"{FOLDS}-fold CV", program(f"{grid} --cv {FOLDS}"), folds, None, rounds),
        race(
            t,
            f"{t.resamples} resamples",
            program(f"{alpha} --bootstrap {t.resamples}"),
            resamples,
            None,
            rounds,
        ),
    ]


def report_reading(t: Table, rounds: int) -> None:
    def theirs() -> None:
        x, y = load_svmlight_file(str(t.file))
        x.indices, x.indptr = x.indices.astype(np.int32), x.indptr.astype(np.int32)  # as Lasso demands
        Lasso(t.alpha, tol=t.tol, max_iter=MOST_SWEEPS).fit(x, y)

    command = f"{t.command} --alpha {t.alpha}"
    ours, peer = in_turns(
        {
            "siadmm": lambda: milliseconds(lambda: siadmm(command)),
            "scikit-learn": lambda: milliseconds(theirs),
        },
        rounds,
    ).values()
    print_table(
        f"Milliseconds to read LIBSVM and fit it: {t.name}, {t.x.nnz:,} non-zeros",
        ["siadmm, the whole process", "scikit-learn", "ratio", "siadmm's peak MB"],
        [
            [
                show(ours),
                show(peer),
                show(ratios(peer, ours), "x"),
                f"{peak_megabytes(command + ' --index-base 1'):.0f}",
            ]
        ],
    )


def report(rounds: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early only shortens a peer's time
        for shape in [(1600, 11), (5000, 100), (100, 300)]:
            rows += races(dense_table(*shape, Path(folder)), rounds)
        sparse = sparse_table(Path(folder))
        print_table(
            "Milliseconds to fit a table, without reading it",
            ["rows x features", "task", "siadmm", "scikit-learn", "ratio", "skglm", "ratio"],
            rows + races(sparse, rounds),
        )
        report_reading(sparse, rounds)
