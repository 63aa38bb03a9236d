"""Passes a run's progress to the display and to the output and plot functions."""

from collections.abc import Mapping
from typing import Any

from volery import _checks
from volery._data import _reading
from volery._data._reading import SwarmParts
from volery._data._records import Result
from volery._data._space import Space
from volery._display import _display
from volery._display._plot import Plots
from volery._transport import _proto
from volery._transport._proto import Message

SETTINGS = ("output_fcn", "plot_fcn", "display", "display_interval")

_STATES = {
    number: name
    for name, number in _proto.enum_choices(
        _proto.OptimValues.DESCRIPTOR.enum_types_by_name["State"]
    ).items()
}


class Reporter:
    """Functions see "init" once and first, each iteration at most once, and "done" last.

    Attributes:
        needs_swarm: Whether any of the user's functions could look at the swarm.
        listening: Whether anything wants to hear of iterations.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        outputs = _checks.listed(settings.get("output_fcn", []))
        plots = _checks.listed(settings.get("plot_fcn", []))
        self._functions = [_checks.function("output_fcn", output) for output in outputs]
        if plots:
            self._functions.append(Plots(plots))
        self._display = _display.create(settings)
        self._parts = SwarmParts()
        self._last_iteration = -1
        self._begun = False
        self._halted = False
        self._done = False
        self.needs_swarm = any(callable(function) for function in outputs + plots)
        self.listening = bool(self._functions) or self._display.follows_iterations

    def begin(self, session: Message, space: Space) -> None:
        self._space = space
        if session.HasField("optim_values"):
            self._last_iteration = session.optim_values.iteration
        self._display.begin(session)

    def hear(self, response: Message) -> bool:
        """Takes any message of the stream, and returns whether the run should halt."""
        if response.HasField("session"):
            self._parts = SwarmParts()  # The rest of a swarm on the old stream will never come.
            missed = response.session.optim_values
            if _STATES.get(missed.state) in ("init", "iter"):
                self._report(missed)
        if response.HasField("optim_values") and self._parts.complete(response.optim_values):
            self._report(response.optim_values)
        return self._halted

    def end(self, result: Result) -> None:
        self._display.end(result)

    def _report(self, message: Message) -> None:
        state = _STATES.get(message.state, "unknown")
        if state == "hybrid":
            self._display.show(message, state)
        elif self._is_news(message, state):
            self._display.show(message, state)
            if not self._begun and state != "init":  # We joined a run under way.
                self._call(message, "init")
            self._last_iteration, self._begun, self._done = message.iteration, True, state == "done"
            self._call(message, state)

    def _is_news(self, message: Message, state: str) -> bool:
        if state == "done":
            return not self._done
        fresh = message.iteration > self._last_iteration
        return state in ("init", "iter") and fresh and not self._halted

    def _call(self, message: Message, state: str) -> None:
        if self._functions:
            values = _reading.optim_values(message, self._space)
            stops = [function(values, state) for function in self._functions]
            self._halted = self._halted or any(stops)
