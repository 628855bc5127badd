"""Progress on standard error: a bar in a terminal or a notebook, and otherwise a line now and then."""

import sys
import time


def _as_duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class ProgressBar:
    WIDTH = 30
    SECONDS_BEFORE_A_BAR = 1.0
    SECONDS_BEFORE_A_LINE = 10.0
    LONGEST_SILENCE = 600.0

    def __init__(self) -> None:
        self._start = self._shown_at = time.monotonic()
        self._first = self._last = 0.0
        self._seconds_between_lines = self.SECONDS_BEFORE_A_LINE
        self._drawn = 0

    def __call__(self, fraction: float) -> None:
        now = time.monotonic()
        if self._last == 0 or fraction < self._last:  # a resumed run, or the next trial of a comparison
            self._first, self._start = fraction, now
        self._last = fraction
        if sys.stderr is None or not self._first < fraction < 1:
            return
        left = _as_duration((now - self._start) * (1 - fraction) / (fraction - self._first))
        if getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules:
            if self._drawn or now - self._shown_at >= self.SECONDS_BEFORE_A_BAR:
                self._draw(
                    f"[{'#' * int(self.WIDTH * fraction):.<{self.WIDTH}}] {fraction:4.0%}  {left} left"
                )
        elif now - self._shown_at >= self._seconds_between_lines:
            print(f"siadmm: {fraction:.0%} done, about {left} left", file=sys.stderr, flush=True)
            self._shown_at = now
            self._seconds_between_lines = min(self.LONGEST_SILENCE, 1.5 * self._seconds_between_lines)

    def _draw(self, text: str, end: str = "") -> None:
        print(f"\r{text:<{self._drawn}}", end=end, file=sys.stderr, flush=True)
        self._drawn = len(text)

    def clear(self) -> None:
        if self._drawn:
            self._draw("", end="\r")
