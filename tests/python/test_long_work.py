"""Ctrl-C, progress, threads and processes. The waits are on events; a time only bounds a failure."""

import concurrent.futures
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import joblib
import numpy as np
import pytest

import siadmm
from siadmm import _progress

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

ENDLESS = {"n": 200, "samples": 1e11, "reps": 16}


def press_ctrl_c(when=lambda fraction: fraction > 0):
    """A `progress` that sends the signal, once."""
    pressed = []

    def progress(fraction):
        if not pressed and when(fraction):
            pressed.append(fraction)
            os.kill(os.getpid(), signal.SIGINT)

    return progress


@pytest.fixture(autouse=True)
def _python_handles_ctrl_c():
    """A job in the background of a shell starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def wait_for_the_workers():
    for thread in threading.enumerate():
        if thread.name == "siadmm":
            thread.join(60)
            assert not thread.is_alive()


@pytest.mark.parametrize("call", [siadmm.solve, siadmm.sweep, siadmm.compare])
@pytest.mark.parametrize("n", [10, 200], ids=["on this thread", "on its own"])
def test_ctrl_c_stops_the_work(call, n):
    with pytest.raises(KeyboardInterrupt):
        call("lasso", **ENDLESS | {"n": n}, progress=press_ctrl_c())
    wait_for_the_workers()


def test_ctrl_c_stops_a_fit():
    data = np.random.default_rng(0).normal(size=(300, 60))
    with pytest.raises(KeyboardInterrupt):
        siadmm.fit(data[:, 1:], data[:, 0], alpha=0.001, bootstrap=1_000_000, progress=press_ctrl_c())
    wait_for_the_workers()


def test_ctrl_c_does_not_wait_for_a_step_that_cannot_be_stopped():
    entered, released, calls = threading.Event(), threading.Event(), []

    def stuck(v, _step):
        entered.set()
        calls.append(released.wait(60))
        return v

    problem = siadmm.Problem(siadmm.lasso(n=4).f, siadmm.CustomPenalty(stuck))
    with pytest.raises(KeyboardInterrupt):
        siadmm.solve(problem, progress=press_ctrl_c(lambda _: entered.is_set()))
    assert calls == []
    released.set()
    wait_for_the_workers()
    assert calls == [True]  # and it was never called again


def test_an_interrupted_sweep_resumes_here_or_in_the_program(tmp_path, program):
    grid = {
        "n": [10, 400],
        "samples": 40_000,
        "reps": 32,
        "backend": "cpu",
        "threads": 1,
        "exact_lasso": False,
    }
    with pytest.raises(KeyboardInterrupt):
        siadmm.sweep("lasso", **grid, out=tmp_path, progress=press_ctrl_c())
    resumed = siadmm.sweep("lasso", **grid, out=tmp_path, resume=True)
    unbroken = siadmm.sweep("lasso", **grid)
    assert resumed.cells["error_mean"].tolist() == unbroken.cells["error_mean"].tolist()
    theirs = program("sweep lasso --n 10,400 --samples 4e4 --reps 32 --resume --json --out", tmp_path)
    assert [cell["solve_seconds"] for cell in theirs["cells"]] == resumed.cells["solve_seconds"].tolist()


def test_the_process_ends_cleanly_with_work_under_way(script):
    done = script(f"""
        import threading, warnings, siadmm
        warnings.simplefilter("ignore")
        started = threading.Barrier(4)
        def start(problem, **keywords):
            waits = iter([started.wait])
            progress = lambda fraction: fraction > 0 and next(waits, bool)()
            threading.Thread(target=siadmm.solve, args=[problem], daemon=True,
                             kwargs=keywords | {{"progress": progress}}).start()
        start("lasso", **{ENDLESS})
        start("lasso", n=10, samples=1e11)
        loss = siadmm.CustomLoss(lambda v, z: v - z, dimension=1, normals=1,
                                 strong_convexity=1, lipschitz=1, sample_lipschitz=1)
        start(siadmm.Problem(loss, siadmm.L1(1)), samples=1e10)
        started.wait()
    """)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_warning_that_is_an_error_stops_long_work_at_its_start():
    with warnings.catch_warnings(action="error"), pytest.raises(siadmm.SiadmmWarning, match="would do"):
        siadmm.solve("lasso", n=5000, samples=5000, reps=256)
    wait_for_the_workers()


def test_progress_ends_at_one():
    seen = []
    siadmm.solve("lasso", n=4, samples=100, progress=seen.append)
    assert seen[-1] == 1 and seen == sorted(seen)


@pytest.mark.parametrize(
    ("is_terminal", "expected"),
    [
        (True, "\r[###############...............]  50%  50 s left"),
        (False, "siadmm: 50% done, about 50 s left\n"),
    ],
)
def test_the_bar(monkeypatch, is_terminal, expected):
    stream, clock = io.StringIO(), iter([0, 0, 0.5, 40])
    stream.isatty = lambda: is_terminal
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setattr(time, "monotonic", lambda: next(clock))
        bar = _progress.ProgressBar()
        for fraction in 0.1, 0.2, 0.5:
            bar(fraction)
    assert stream.getvalue() == expected


def study(seed):
    return siadmm.solve("lasso", n=100, samples=2000, reps=32, seed=seed, threads=2)


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core cannot be narrowed")
def test_openmp_binding_narrows_neither_python_nor_the_threads():
    script = (
        "import os, siadmm\n"
        "threads = siadmm.solve('lasso', n=100, samples=2000, reps=32).settings['threads']\n"
        "print(len(os.sched_getaffinity(0)), threads)"
    )
    unbound, bound = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | binding)
        for binding in ({}, {"OMP_PROC_BIND": "true"})
    )
    assert bound == unbound


def test_threads_and_processes_give_the_same_numbers():
    expected = [study(seed).x for seed in range(4)]
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal([result.x for result in pool.map(study, range(4))], expected)
    with multiprocessing.get_context("fork").Pool(2) as pool:  # after OpenMP has run in this process
        np.testing.assert_array_equal(
            [result.x for result in pool.map_async(study, range(4)).get(60)], expected
        )
    keywords = {"n": 100, "samples": 2000, "reps": 32}
    results = joblib.Parallel(2)(
        joblib.delayed(siadmm.solve)("lasso", **keywords, seed=seed) for seed in range(4)
    )
    np.testing.assert_array_equal([result.x for result in results], expected)


def test_numpy_is_all_it_needs(script, tmp_path):
    (tmp_path / "p.toml").write_text(
        '[f]\ncovariance = 1\ntruth = [1, 2, 4]\nnoise_variance = 1\n[g]\npenalty = "l1"\nweight = 0\n'
    )
    done = script(f"""
        import sys
        sys.modules.update(dict.fromkeys(["pandas", "scipy", "sklearn", "joblib"]))
        import siadmm
        result = siadmm.solve({str(tmp_path / "p.toml")!r}, samples=1000)
        fitted = siadmm.fit({{"a": [1, 2, 3], "y": [2, 4, 6]}}, "y", alpha=0)
        print(result.x_solution.round(6), fitted.coefficients)
        for use in result.to_frame, lambda: __import__("siadmm.estimators"):
            try:
                use()
            except ImportError as error:
                print(str(error).partition(": ")[2])
    """)
    assert done.stdout == "[1. 2. 4.] [2.]\npip install pandas\npip install -U scikit-learn\n", done.stderr
