"""Runs a call of the library, and meanwhile answers Ctrl-C, shows progress and gives early warnings.

Large work gets a thread of its own, which the caller's watches, so Ctrl-C is answered even in a factorisation
that cannot be stopped. Small work has no such step, and on a busy machine would wait milliseconds for a
thread, so it runs on the caller's.
"""

import atexit
import contextvars
import os
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from . import _core
from ._messages import MachineError, Teller, public_error
from ._progress import ProgressBar

T = TypeVar("T")
Arguments = ParamSpec("Arguments")

SECONDS_BETWEEN_LOOKS = 0.1
SECONDS_TO_STOP = 0.5  # the solver looks for a stop every quarter of a second
SECONDS_TO_SAVE = 10.0  # at the end of the process, for a stopped call that is still writing
SMALL = 128  # rows or columns of a matrix that is factored at once
FEW_REPS = 1024


class _Worker(Generic[T]):
    def __init__(self, work: Callable[[_core.Control], T], folder: bytes | None) -> None:
        self.control = _core.Control()
        self.folder = folder
        self.is_abandoned = False
        self.done = threading.Event()
        self.value: T
        self.errors: list[BaseException] = []
        self._work = work

    def run_here(self, look: Callable[[], None]) -> None:
        self.control.watch_every(SECONDS_BETWEEN_LOOKS, look)
        self._run()

    def run_aside(self, look: Callable[[], None]) -> None:
        context = contextvars.copy_context()  # so that np.errstate holds in a callback
        try:
            threading.Thread(target=context.run, args=[self._run], name="siadmm", daemon=True).start()
            while not self.done.wait(SECONDS_BETWEEN_LOOKS):
                look()
        except BaseException:
            self.stop()
            raise

    def _run(self) -> None:
        _workers.add(self)
        try:
            self.value = self._work(self.control)
        except BaseException as error:
            self.errors.append(public_error(error))
        finally:
            _workers.discard(self)
            self.done.set()

    def stop(self) -> None:
        try:
            self.control.stop()
            self.done.wait(SECONDS_TO_STOP)
        finally:
            self.control.abandon()
            self.is_abandoned = True


_workers: set[_Worker[Any]] = set()
# A forked child would wait for ever for OpenMP threads that it has not inherited.
os.register_at_fork(before=_core.end_idle_threads, after_in_child=_workers.clear)


def _wait_until_free(folder: bytes) -> None:
    """A call that was interrupted may hold it still."""
    for worker in _workers.copy():
        while worker.is_abandoned and worker.folder == folder and not worker.done.is_set():
            worker.done.wait(SECONDS_BETWEEN_LOOKS)


@atexit.register
def _leave_workers() -> None:
    """A thread that asks for the GIL while the interpreter ends is killed, which would abort the process."""
    workers = _workers.copy()
    try:
        for worker in workers:
            if not worker.is_abandoned:
                worker.stop()
            if worker.folder is not None:
                worker.done.wait(SECONDS_TO_SAVE)
    finally:
        for worker in workers:
            worker.control.orphan()
        if _workers:
            time.sleep(0.02)  # lets through any that is waiting for the GIL already


class Call:
    """One use of the library, with the keywords `out`, `quiet` and `progress`."""

    def __init__(self, keywords: Mapping[str, Any] | None = None, is_small: bool = False) -> None:
        self._keywords = keywords or {}
        self._is_small = is_small and "out" not in self._keywords
        self.tell = Teller().tell
        if self._keywords.get("force") and "out" not in self._keywords:
            self.tell(["force has no effect: it is for out"])

    def run(
        self,
        function: Callable[Concatenate[_core.Control, Arguments], T],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> T:
        folder = os.path.realpath(self._keywords["out"]) if "out" in self._keywords else None
        if folder is not None:
            _wait_until_free(folder)
        worker = _Worker(lambda control: function(control, *arguments, **named), folder)
        progress = self._keywords.get("progress")
        bar = ProgressBar()

        def look() -> None:
            if early := worker.control.take_warnings():
                bar.clear()
                self.tell(early)
            if progress is not None:
                progress(worker.control.fraction())
            elif not self._keywords.get("quiet"):
                bar(worker.control.fraction())

        try:
            (worker.run_here if self._is_small else worker.run_aside)(look)
        finally:
            bar.clear()
        if worker.errors:
            if isinstance(worker.errors[0], ValueError):
                self.tell(worker.control.take_warnings())  # a guess about a file may be the cause
            raise worker.errors.pop()
        if progress is not None:
            progress(1.0)
        return worker.value

    def deliver(self, result: T, warnings: list[str], failure: str | None) -> T:
        if failure is not None:
            error = MachineError(f"{failure}. This exception's `result` has the result")
            error.result = result
            raise error
        self.tell(warnings)
        return result
