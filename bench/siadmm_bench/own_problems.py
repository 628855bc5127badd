"""`siadmm run FILE.toml` beside OSQP, on problems without sampling noise."""

import functools
import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import osqp
from scipy import sparse

from .measure import in_turns, print_table, ratios, require, show
from .peers.common import Array, correlate
from .programs import peak_megabytes, siadmm

GAP = 1e-5
OSQP_TOLERANCES = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9]
OSQP_SECONDS = 5


@dataclass(frozen=True)
class Case:
    """The loss is |x - target|^2, or RSS/rows with features. Order 0 stands for x >= 0."""

    name: str
    target: Array
    order: int
    weight: float = 0
    features: Array | None = None

    @property
    def size(self) -> int:
        return len(self.target) if self.features is None else self.features.shape[1]

    def write(self, folder: Path) -> Path:
        if self.features is None:
            np.save(folder / "data.npy", self.target)
            text = '[f]\ncovariance = 1\ntruth = "data.npy"\nnoise_variance = 0\n'
        else:
            np.save(folder / "data.npy", np.column_stack([self.target, self.features]))
            text = '[f]\ndata = "data.npy"\ntarget = 1\n'
        if self.order == 0:
            text += '[g]\npenalty = "box"\nlower = 0\n'
        else:
            text += f'[g]\npenalty = "l1"\nweight = {self.weight}\n'
            text += f"[constraint]\nA = {{ differences = {self.order} }}\n"
        (folder / "problem.toml").write_text(text)
        return folder / "problem.toml"

    def objective(self, x: Array) -> float:
        x = np.maximum(x, 0) if self.order == 0 else x
        if self.features is None:
            loss = np.sum((x - self.target) ** 2)
        else:
            loss = np.mean((self.features @ x - self.target) ** 2)
        return float(loss + self.weight * np.abs(np.diff(x, self.order)).sum())

    def certified_gap(self, x: Array) -> float:
        """Of a signal, from a point of the dual problem, which needs no other solver."""
        multiplier = 2 * (self.target - x)
        for _ in range(self.order):
            multiplier = -np.cumsum(multiplier)[:-1]
        dual_point = differences(self.size, self.order).T @ np.clip(multiplier, -self.weight, self.weight)
        return float(1 - (dual_point @ self.target - dual_point @ dual_point / 4) / self.objective(x))


def differences(size: int, order: int) -> sparse.csc_matrix:
    stencil = [(-1.0) ** (order - k) * math.comb(order, k) for k in range(order + 1)]
    return sparse.diags(stencil, range(order + 1), shape=(size - order, size), format="csc")


def total_variation(size: int) -> Case:
    rng = np.random.default_rng(1)
    levels = np.repeat(rng.normal(0, 2, size // 100), 100)
    return Case(f"total variation, {size:,}", levels + rng.normal(0, 0.3, size), 1, 8)


def trend_filter(size: int) -> Case:
    rng = np.random.default_rng(2)
    line = np.cumsum(np.repeat(rng.normal(0, 0.02, size // 200), 200))
    return Case(f"trend filter, {size:,}", line + rng.normal(0, 0.3, size), 2, 100)


def table(rows: int, columns: int, order: int, decades: float = 0) -> Case:
    rng = np.random.default_rng(3)
    features = correlate(rng.standard_normal((columns, rows))).T
    target = features @ np.repeat(rng.normal(0, 1, 10), columns // 10) + rng.standard_normal(rows)
    name = (
        f"{'fused' if order else 'non-negative'}, {rows:,} x {columns:,}{', mixed units' if decades else ''}"
    )
    return Case(name, target, order, 0.5 * order, features * 10 ** rng.uniform(-decades, decades, columns))


def with_osqp(case: Case, tolerance: float, as_dual: bool) -> tuple[float, Array]:
    """The seconds of its set-up and solve, and x. A signal's dual is smaller, and has only bounds."""
    n, d = case.size, differences(case.size, case.order)
    m = d.shape[0]
    start = time.perf_counter()
    if case.features is None:
        hessian, linear = 2 * sparse.identity(n), -2 * case.target
    else:
        scaled = 2 / len(case.target) * case.features.T
        hessian, linear = scaled @ case.features, -scaled @ case.target
    gram_seconds = time.perf_counter() - start
    if as_dual:
        bound = np.full(m, float(case.weight))
        p, q, a, lower, upper = d @ d.T / 2, -d @ case.target, sparse.identity(m), -bound, bound
    elif case.order == 0:
        p, q, a, lower, upper = hessian, linear, d, np.zeros(n), np.full(n, np.inf)
    else:
        p = sparse.block_diag([sparse.csc_matrix(hessian), sparse.csc_matrix((m, m))])
        q = np.concatenate([linear, np.full(m, case.weight)])
        a = sparse.bmat([[d, sparse.identity(m)], [-d, sparse.identity(m)]])
        lower, upper = np.zeros(2 * m), np.full(2 * m, np.inf)
    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(sparse.triu(p)),
        q,
        sparse.csc_matrix(a),
        lower,
        upper,
        eps_abs=tolerance,
        eps_rel=tolerance,
        polishing=True,
        max_iter=10**7,
        time_limit=OSQP_SECONDS,
        verbose=False,
    )
    result = solver.solve(raise_error=False)
    return gram_seconds + result.info.run_time, case.target - d.T @ result.x / 2 if as_dual else result.x[:n]


def best_of_osqp(case: Case, least: float) -> tuple[float, float, bool]:
    """The seconds (inf for none), tolerance and form of its fastest run that is within the gap."""
    best = (math.inf, 0.0, False)
    for as_dual in [True, False] if case.features is None else [False]:
        for tolerance in OSQP_TOLERANCES:
            seconds, x = with_osqp(case, tolerance, as_dual)
            gap = case.objective(x) / least - 1
            require(not gap < -1e-9, f"OSQP finds a lower objective on {case.name}")
            if gap <= GAP and seconds < OSQP_SECONDS:
                best = min(best, (seconds, tolerance, as_dual))
            if seconds >= min(best[0], OSQP_SECONDS):
                break
    return best


def osqp_milliseconds(case: Case, tolerance: float, as_dual: bool) -> float:
    return 1e3 * with_osqp(case, tolerance, as_dual)[0]


def our_milliseconds(arguments: str) -> float:
    result = siadmm(arguments)
    return float(1e3 * (result["setup_seconds"] + result["solve_seconds"]))


def solved(cases: list[Case]) -> Iterator[tuple[Case, str, Array]]:
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            arguments = f"run {case.write(Path(folder))} --method exact --tol 1e-9 --quiet"
            siadmm(f"{arguments} --out {folder}/out")
            yield case, arguments, np.load(f"{folder}/out/x.npy")[0]


def report_against_osqp(rounds: int) -> None:
    rows = []
    signals = [total_variation(1000), total_variation(50_000), trend_filter(1000), trend_filter(2000)]
    tables = [table(20, 30, 1), table(100, 500, 1), table(2000, 200, 1)]
    tables += [table(500, 30, 0, decades=2), table(2000, 500, 0)]
    for case, arguments, x in solved(signals + tables):
        seconds, tolerance, as_dual = best_of_osqp(case, case.objective(x))
        contenders = {case.name: functools.partial(our_milliseconds, arguments)}
        if math.isfinite(seconds):
            contenders["OSQP"] = functools.partial(osqp_milliseconds, case, tolerance, as_dual)
        times = in_turns(contenders, rounds)
        theirs = [f"over {OSQP_SECONDS} s", "", ""]
        if "OSQP" in times:
            setting = f"{'dual' if as_dual else 'primal'}, {tolerance:.0e}"
            theirs = [show(times["OSQP"]), setting, show(ratios(times["OSQP"], times[case.name]), "x")]
        rows.append([case.name, show(times[case.name]), *theirs])
    print_table(
        f"Milliseconds to a relative objective gap of {GAP:.0e} or less, without reading the data",
        ["problem", "siadmm", "OSQP", "its best form and eps", "OSQP / siadmm"],
        rows,
    )


def report_growth() -> None:
    rows = []
    cases = [total_variation(50_000), total_variation(500_000), trend_filter(2000), trend_filter(20_000)]
    for case, arguments, x in solved(cases):
        gap = case.certified_gap(x)
        require(gap <= GAP, f"{case.name} has a gap of {gap:.1e}")
        seconds = siadmm(arguments)["wall_seconds"]
        rows.append([case.name, f"{seconds:.2g}", f"{peak_megabytes(arguments):.0f}", f"{gap:.0e}"])
    print_table("One whole run of a long signal", ["problem", "seconds", "peak MB", "duality gap"], rows)


def report(rounds: int) -> None:
    report_against_osqp(rounds)
    report_growth()
