"""The `display` setting: what a run prints."""

import math
import shutil
import sys
import time
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from volery import _checks
from volery._data._records import Result
from volery._transport._proto import Message

_ROWS_PER_HEADING = 30
_HEADING = ("", "", "Best", "Mean", "Stall"), ("Iteration", "f-count", "f(x)", "f(x)", "Iterations")
_FRONT_HEADING = (
    ("", "", "Front", "", "Stall"),
    ("Iteration", "f-count", "size", "Hypervolume", "Iterations"),
)
_BAR_WIDTH = 20
_REDRAW_SECONDS = 0.1
_PLAIN_LINE_SECONDS = 5.0


class Display:
    """Prints nothing."""

    follows_iterations = False

    def begin(self, session: Message) -> None:
        """Called on attaching to the session."""

    def show(self, values: Message, state: str) -> None:
        """Called with each `OptimValues` message."""

    def end(self, result: Result) -> None:
        """Called last, unless the run is broken off."""


class _Final(Display):
    def begin(self, session: Message) -> None:
        self._several = bool(session.problem.objectives)
        self._notices = list(session.notices)
        for notice in self._notices:
            print(notice, flush=True)

    def end(self, result: Result) -> None:
        for notice in result.notices:
            if notice not in self._notices:
                print(notice, flush=True)
        print(result.message, flush=True)
        if result.hybrid and result.hybrid.message not in result.message:
            print(result.hybrid.message, flush=True)


class _Table(_Final):
    """MATLAB's iterative display."""

    follows_iterations = True

    def __init__(self, interval: int) -> None:
        self._interval = interval
        self._rows = 0
        self._hybrid_steps = 0
        self._stage: str | None = None

    def show(self, values: Message, state: str) -> None:
        self._hybrid_steps += state == "hybrid"
        if state == "done" or (self._hybrid_steps or values.iteration) % self._interval:
            return
        if self._rows % _ROWS_PER_HEADING == 0:
            upper, lower = _FRONT_HEADING if self._several else _HEADING
            print(f"\n{_row(*upper)}\n{_row(*lower)}")
        if self._several:
            cells = (values.front_size, f"{values.hypervolume:.4g}")
        else:
            cells = (f"{values.bestfval:.4g}", f"{values.meanfval:.4g}")
        new_stage = f"  {values.stage}" if self._stage not in (None, values.stage) else ""
        row = _row(values.iteration, values.funccount, *cells, values.stalliterations)
        print(row + new_stage, flush=True)
        self._rows += 1
        self._stage = values.stage


def _row(*cells: object) -> str:
    return "{:>9}{:>16}{:>16}{:>16}{:>12}".format(*cells)


class _Bar(_Final):
    """A bar on stderr: redrawn in place on a terminal or in a notebook, else in rare lines."""

    follows_iterations = True

    def begin(self, session: Message) -> None:
        super().begin(session)
        self._options = session.options
        self._in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._next_draw = -math.inf

    def show(self, values: Message, state: str) -> None:
        done = state == "done"
        if not done and time.monotonic() < self._next_draw:
            return
        pause = _REDRAW_SECONDS if self._in_place else _PLAIN_LINE_SECONDS
        self._next_draw = time.monotonic() + pause
        line = _progress_line(values, 1.0 if done else self._fraction(values))
        if self._in_place:
            width = shutil.get_terminal_size().columns - 1
            line = f"\r{line:<{width}.{width}}"
        print(line, end="\n" if done or not self._in_place else "", file=sys.stderr, flush=True)

    def _fraction(self, values: Message) -> float:
        """Returns the share used of the nearest limit. The run may converge sooner."""
        used = (
            (values.iteration, self._options.max_iterations),
            (values.funccount, self._options.max_function_evaluations),
            (values.elapsed, self._options.max_time),
        )
        return min(1.0, max((float(part / limit) for part, limit in used if limit), default=0.0))


def _progress_line(values: Message, fraction: float) -> str:
    bar = "#" * int(fraction * _BAR_WIDTH)
    best = f"best {values.bestfval:.6g}"
    if values.front_size:
        best = f"front {values.front_size}  hypervolume {values.hypervolume:.6g}"
    parts = [f"{fraction:4.0%} [{bar:.<{_BAR_WIDTH}}]", best]
    if values.elapsed > 0:
        rate = values.funccount / values.elapsed
        parts.append(f"{rate:,.0f} evals/s" if rate >= 100 else f"{rate:.3g} evals/s")
        if 1e-9 < fraction < 1:
            parts.append(f"{timedelta(seconds=round(values.elapsed * (1 / fraction - 1)))} left")
    return "  ".join([*parts, f"iteration {values.iteration}"])


def create(settings: Mapping[str, Any]) -> Display:
    interval = _checks.integer("display_interval", settings.get("display_interval", 1), 1, 2**63)
    displays = {
        "off": Display(),
        "none": Display(),
        "final": _Final(),
        "iter": _Table(interval),
        "progress": _Bar(),
    }
    return displays[_checks.choice("display", settings.get("display", "final"), displays)]
