"""`report` and `record`, and how they find the evaluation that calls them."""

import contextvars
import os
import threading
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from volery import _checks
from volery._data import _attributes
from volery._errors import StoppedEarly, VoleryError
from volery._evaluation._outcome import Outcome

Link: TypeAlias = Callable[[int, float, list[float]], bool]
"""Takes a point's position, a step, and the values from that point on. Says whether to stop."""

_own: contextvars.ContextVar["Scope"] = contextvars.ContextVar("volery_scope")
_open: set["Scope"] = set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_open.clear)


class Scope:
    """Leads from a thread to its evaluation under way, for the length of a `with`.

    It is entered once for many points, so that an objective that makes no use of it pays nothing.

    Attributes:
        outcome: Where results go, or None between evaluations. The current point is the first
            that has no value there.
        first: The position that the link knows the outcome's first point by.
        rows: How many points a vectorized function has been given, or 0.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.outcome: Outcome | None = None
        self.first = 0
        self.rows = 0

    def __enter__(self) -> "Scope":
        _open.add(self)
        self._token = _own.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _own.reset(self._token)
        _open.discard(self)


def report(value: Any, step: float) -> None:
    """Reports an intermediate value of the evaluation under way. Outside one, it does nothing.

    Args:
        value: The objective's value so far; in a vectorized function, one for each row. With
            several objectives, that of `early_stopping_objective`.
        step: How far the evaluation has come, such as its epoch. A step that is not above the
            last begins a new curve.

    Raises:
        StoppedEarly: With `early_stopping`, if this point, or every row, is not worth more.
    """
    step = _attributes.amount("step", step)
    values = _checks.vector("the reported value", value).tolist()
    scope = _find("report")
    if scope is None or (outcome := scope.outcome) is None:
        return
    if len(values) != (scope.rows or 1):
        rule = f"{scope.rows} numbers, one a row" if scope.rows else "one number"
        raise _checks.refusal("the reported value", value, rule)
    if scope.link(scope.first + len(outcome.values), step, values):
        raise StoppedEarly(f"this point is not worth more after step {step:g}")


def record(**attributes: Any) -> None:
    """Keeps numbers, text and bools with the evaluation under way. Outside one, it does nothing.

    In a vectorized function, each is one for all rows, or a sequence with one for each.
    """
    scope = _find("record")
    if scope is None or (outcome := scope.outcome) is None:
        return
    columns = {name: _column(name, value, scope.rows) for name, value in attributes.items()}
    for row in range(scope.rows or 1):
        checked = _attributes.check({name: column[row] for name, column in columns.items()})
        outcome.attributes.setdefault(len(outcome.values) + row, {}).update(checked)


def _column(name: str, value: Any, rows: int) -> Any:
    if not rows or not (isinstance(value, list | tuple) or np.ndim(value)):
        return [value] * (rows or 1)
    if len(value) != rows:
        raise _checks.refusal(f"attribute {name}", value, f"one value, or {rows}, one a row")
    return list(value)


def _find(caller: str) -> Scope | None:
    """A thread that the objective started has no scope, but may belong to the only evaluation."""
    if scope := _own.get(None):
        return scope if scope in _open else None
    if threading.current_thread() is threading.main_thread():
        return None
    busy = [scope for scope in list(_open) if scope.outcome is not None]
    if len(busy) > 1:
        raise VoleryError(
            f"volery.{caller} can't tell which evaluation this thread belongs to: run the thread's "
            "function with contextvars.copy_context().run, copied inside the objective",
            "FAILED_PRECONDITION",
        )
    return busy[0] if busy else None
