"""Deals with a server of release 1.0, which ignores newer fields or refuses them by number."""

from collections.abc import Iterator

from volery._transport import _proto
from volery._transport._connection import Connection
from volery._transport._proto import Message

_NEWER_OPTIONS = ("optima", "reference_point", "early_stopping_objective")
_NEWER_SWITCHES = ("early_stopping", "escape_dead_ends")  # That server acts as if they were off.


def adapt(connection: Connection, start: Message) -> None:
    """Puts a `Start` in terms that the server knows, or fails with the feature that it lacks."""
    if connection.is_current():
        return
    for feature in _newer_features(start.problem, start.options):
        connection.require(feature)
    options = start.options
    takes_parallelism = _proto.enum_name(options, "algorithm") == "auto"
    if start.default_parallelism and takes_parallelism and not options.HasField("parallelism"):
        options.parallelism = start.default_parallelism
    start.ClearField("default_parallelism")
    for name in _NEWER_SWITCHES:
        options.ClearField(name)


def _newer_features(problem: Message, options: Message) -> Iterator[str]:
    if problem.objectives:
        yield "several objectives"
    for variable in problem.variables:
        if variable.when:
            yield "conditional variables (when)"
        if variable.real.step or variable.integer.step:
            yield "variables with a step"
        if variable.integer.log:
            yield "log-scale integers"
    if _proto.enum_name(options, "algorithm") == "smpso":
        yield "the algorithm smpso"
    for field, value in options.ListFields():
        if field.name in _NEWER_OPTIONS or (field.name in _NEWER_SWITCHES and value):
            yield field.name
