"""Passes a run's progress to the display and to the output and plot functions."""

from collections.abc import Mapping
from typing import Any

from volery import _checks, _display, _proto, _records
from volery._plot import Plots
from volery._proto import Message
from volery._records import Result, SwarmParts
from volery._space import Space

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
        self._last_iteration: int | None = None
        self._halted = False
        self._done = False
        self.needs_swarm = any(callable(function) for function in outputs + plots)
        self.listening = bool(self._functions) or self._display.follows_iterations

    def begin(self, session: Message, space: Space) -> None:
        self._space = space
        self._display.begin(session)

    def hear(self, response: Message) -> bool:
        """Takes any message of the stream, and returns whether the run should halt."""
        if response.HasField("session"):  # Reconnected: the rest of a swarm will never come.
            self._parts = SwarmParts()
        message = response.optim_values
        if not response.HasField("optim_values") or not self._parts.complete(message):
            return self._halted
        state = _STATES.get(message.state, "unknown")
        if state == "hybrid":
            self._display.show(message, state)
        elif self._is_news(message, state):
            self._display.show(message, state)
            if self._last_iteration is None and state != "init":  # We joined a run under way.
                self._call(message, "init")
            self._last_iteration, self._done = message.iteration, state == "done"
            self._call(message, state)
        return self._halted

    def end(self, result: Result) -> None:
        self._display.end(result)

    def _is_news(self, message: Message, state: str) -> bool:
        if state == "done":
            return not self._done
        fresh = self._last_iteration is None or message.iteration > self._last_iteration
        return state in ("init", "iter") and fresh and not self._halted

    def _call(self, message: Message, state: str) -> None:
        if self._functions:
            values = _records.optim_values(message, self._space)
            stops = [function(values, state) for function in self._functions]
            self._halted = self._halted or any(stops)
