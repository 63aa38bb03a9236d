"""The `plot_fcn` setting: a live Matplotlib figure with buttons to pause and stop."""

import importlib
import importlib.util
import math
import time
from collections.abc import Sequence
from typing import Any

from volery import _checks
from volery._data._records import OptimValues
from volery._errors import VoleryError

_REDRAW_SECONDS = 0.1
_DRAWING_SHARE = 0.2  # Of the run's time, at most.


class _BestValues:
    """MATLAB's `pswplotbestf`: the best value against the iteration."""

    def __init__(self) -> None:
        self._iterations: list[int] = []
        self._values: list[float] = []

    def __call__(self, values: OptimValues, state: str) -> bool:
        if self._iterations and self._iterations[-1] == values.iteration:
            del self._iterations[-1], self._values[-1]  # "done" repeats the last iteration.
        self._iterations.append(values.iteration)
        self._values.append(values.bestfval)
        return False

    def draw(self, axes: Any) -> None:
        if not axes.lines:
            axes.plot([], [], ".")
            axes.set(xlabel="Iteration", ylabel="Function value")
        axes.lines[0].set_data(self._iterations, self._values)
        axes.set_title(f"Best function value: {self._values[-1]:.6g}")
        finite = [value for value in self._values if math.isfinite(value)]
        wide = finite and min(finite) > 0 and max(finite) > 1000 * min(finite)
        axes.set_yscale("log" if wide else "linear")
        axes.relim()
        axes.autoscale_view()


class Plots:
    """An output function that gives each plot function its own axes in one figure.

    Without Matplotlib, the user's own functions are simply called.
    """

    def __init__(self, functions: Sequence[Any]) -> None:
        self._functions = [_plot_function(function) for function in functions]
        self._pyplot: Any = None
        if importlib.util.find_spec("matplotlib"):
            self._pyplot = importlib.import_module("matplotlib.pyplot")
        elif any(isinstance(function, _BestValues) for function in self._functions):
            raise VoleryError("pswplotbestf needs Matplotlib: install it", "FAILED_PRECONDITION")
        self._paused = False
        self._stopped = False
        self._next_draw = -math.inf

    def __call__(self, values: OptimValues, state: str) -> bool:
        if self._pyplot and state == "init":
            self._open()
        stops = []
        for index, function in enumerate(self._functions):
            if self._is_open():
                self._pyplot.sca(self._axes[index])
            stops.append(function(values, state))
        if self._is_open() and (state == "done" or time.monotonic() >= self._next_draw):
            self._redraw()
        while self._paused and not self._stopped and state != "done" and self._is_open():
            self._figure.canvas.start_event_loop(_REDRAW_SECONDS)
        return self._stopped or any(stops)

    def _open(self) -> None:
        columns = math.ceil(math.sqrt(len(self._functions)))
        rows = math.ceil(len(self._functions) / columns)
        self._figure = self._pyplot.figure(figsize=(1.4 + 5 * columns, 1.3 + 3.5 * rows))
        self._axes = [
            self._figure.add_subplot(rows, columns, index + 1)
            for index in range(len(self._functions))
        ]
        self._figure.subplots_adjust(hspace=0.3, wspace=0.25)
        self._has_window = self._figure.canvas.required_interactive_framework is not None
        if self._has_window:
            self._figure.subplots_adjust(bottom=0.2)
            self._stop_button = self._button("Stop", 0.02, self._stop)
            self._pause_button = self._button("Pause", 0.16, self._toggle_pause)
            self._figure.show()

    def _is_open(self) -> bool:
        return bool(self._pyplot and self._pyplot.fignum_exists(self._figure.number))

    def _button(self, label: str, left: float, action: Any) -> Any:
        widgets = importlib.import_module("matplotlib.widgets")
        button = widgets.Button(self._figure.add_axes((left, 0.02, 0.12, 0.06)), label)
        button.on_clicked(action)
        return button

    def _stop(self, _event: object) -> None:
        self._stopped = True

    def _toggle_pause(self, _event: object) -> None:
        self._paused = not self._paused
        self._pause_button.label.set_text("Resume" if self._paused else "Pause")
        self._figure.canvas.draw_idle()

    def _redraw(self) -> None:
        began = time.monotonic()
        for function, axes in zip(self._functions, self._axes, strict=True):
            if isinstance(function, _BestValues):
                function.draw(axes)
        if self._has_window:
            self._figure.canvas.draw_idle()
            self._figure.canvas.flush_events()
        self._next_draw = began + max(_REDRAW_SECONDS, (time.monotonic() - began) / _DRAWING_SHARE)


def _plot_function(given: Any) -> Any:
    if callable(given):
        return given
    _checks.choice("plot_fcn, unless it is a function,", given, ["pswplotbestf"])
    return _BestValues()
