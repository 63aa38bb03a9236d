"""Calls the user's functions and turns what they return into results."""

import math
import reprlib
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volery import _checks
from volery._data import _attributes, _objectives
from volery._data._space import Space
from volery._errors import InvalidArgumentError, StoppedEarly
from volery._evaluation._outcome import Outcome
from volery._evaluation._scope import Scope
from volery._transport._proto import Doubles

_COMPLEX = "the objective returned a complex number"
_DOUBLE = np.dtype(np.float64)


@dataclass(frozen=True)
class Functions:
    """The user's functions, and how to call them."""

    fun: Callable[[Any], Any]
    constraints: Sequence[Callable[[Any], Any]]
    equalities: Sequence[Callable[[Any], Any]]
    vectorized: bool
    skip_errors: bool

    @property
    def constrained(self) -> bool:
        return bool(self.constraints or self.equalities)


@dataclass(frozen=True)
class Terms:
    """What a session asks of an evaluation.

    Attributes:
        objectives: Their names, if there are several.
        least_duration: Points get durations if they took at least so many seconds together.
        early_stopping: Whether reports are judged, by the values that the server has by then.
    """

    space: Space
    objectives: Sequence[str]
    fun_val_check: bool
    least_duration: float
    early_stopping: bool

    def no_value(self) -> Any:
        return [math.nan] * len(self.objectives) if self.objectives else math.nan


def reason_for(error: BaseException) -> str:
    """Returns the error and then where it was raised."""
    summary = "".join(traceback.format_exception_only(error)).strip()
    frames = traceback.extract_tb(error.__traceback__)
    theirs = traceback.format_list([frame for frame in frames if frame.filename != __file__])
    return _attributes.reason(f"{summary}\n{''.join(theirs)}".strip())


class Objective:
    """Evaluates points of a space. Every function gets its own copy, to change or to keep."""

    def __init__(self, functions: Functions, terms: Terms, scope: Scope) -> None:
        self._functions = functions
        self._constrained = functions.constrained
        self._terms = terms
        self._space = terms.space
        self._width = len(terms.objectives)
        self._scope = scope

    def evaluate(self, rows: Doubles, first: int = 0) -> Outcome:
        """Evaluates all of `rows`, of which the first has the position `first` in reports."""
        if not self._functions.vectorized:
            outcome = Outcome([])
            self.evaluate_some(rows, self._space.points(rows), first, outcome, math.inf)
            return outcome
        if len(rows) == self._width:  # A square of values would not show which way round it is.
            return self._evaluate_parts([rows[:1], rows[1:]], first)
        outcome, scope = Outcome([]), self._scope
        scope.outcome, scope.first, scope.rows = outcome, first, len(rows)
        try:
            values = self._values(self._functions.fun(self._space.vectorized(rows)), outcome, rows)
            if self._constrained:
                self._constrain(rows, outcome)
            outcome.values = values
            return outcome
        except Exception as error:
            if len(rows) == 1 or not self._may_skip(error):
                outcome.values = [self._excuse(error, outcome, i) for i in range(len(rows))]
                return outcome
        finally:
            scope.outcome = None
        # Which points fail must not depend on how they were batched.
        return self._evaluate_parts(list(rows[:, np.newaxis]), first)

    def evaluate_some(
        self, rows: Doubles, points: Any, first: int, outcome: Outcome, seconds: float
    ) -> None:
        """Evaluates `points`, the typed form of `rows`, one by one until `seconds` have passed.

        `outcome` starts empty, and holds all that has finished even if this raises.
        """
        values = outcome.values
        assert isinstance(values, list)
        fun, constrained, several = self._functions.fun, self._constrained, self._width
        clock = time.perf_counter
        times = [clock()]
        deadline = times[0] + seconds
        self._scope.outcome, self._scope.first = outcome, first
        try:
            for position in range(len(rows)):  # An array's iterator ends with a costly exception.
                try:
                    value = fun(points[position])
                    if several or not isinstance(value, float):
                        value = self._values(value, outcome, rows[:1])[0].tolist()
                    if constrained:
                        self._constrain(rows[position : position + 1], outcome)
                except Exception as error:
                    value = self._excuse(error, outcome, position)
                values.append(value)
                times.append(now := clock())
                if now > deadline:
                    return
        except BaseException:
            outcome.drop_unfinished()
            raise
        finally:
            self._scope.outcome = None
            if times[-1] - times[0] >= self._terms.least_duration:
                outcome.clock = times

    def _evaluate_parts(self, parts: Sequence[Doubles], first: int) -> Outcome:
        outcome = Outcome([])
        for part in parts:
            outcome.extend(self.evaluate(part, first + len(outcome.values)))
        return outcome

    def _may_skip(self, error: Exception) -> bool:
        return self._functions.skip_errors and not isinstance(
            error, _FunValCheckError | StoppedEarly
        )

    def _excuse(self, error: Exception, outcome: Outcome, position: int) -> Any:
        """Notes why a point has no value and returns what stands for one, or raises `error`."""
        outcome.failures.pop(position, None)
        if isinstance(error, StoppedEarly):
            outcome.stopped.append(position)
        elif self._may_skip(error):
            outcome.failures[position] = reason_for(error)
        else:
            raise error
        return self._terms.no_value()

    def _values(self, returned: Any, outcome: Outcome, rows: Doubles) -> Doubles:
        """Returns a value, or a row of them, for each of the next points of `outcome`.

        A complex value fails its point, as NaN does.
        """
        count = len(rows)
        if self._width:
            values = self._several_values(returned, count)
        elif (values := _numbers("the objective", returned)).shape != (count,):
            if values.size != count or values.squeeze().ndim > 1:
                wanted = f"{count} values, one a row" if self._scope.rows else "one number"
                raise InvalidArgumentError(
                    f"the objective must return {wanted}, but returned shape {values.shape}"
                )
            values = values.ravel()
        if values.dtype is _DOUBLE or values.dtype.kind != "c":
            return values
        for row in np.flatnonzero(values.imag.reshape(count, -1).any(axis=1)).tolist():
            if self._terms.fun_val_check:
                raise _FunValCheckError(f"fun_val_check is on, and {_COMPLEX}: {values[row]}")
            outcome.failures[len(outcome.values) + row] = f"{_COMPLEX}: {values[row]}"
        return _real(values)

    def _several_values(self, returned: Any, count: int) -> NDArray[Any]:
        """Takes a row for each point or for each objective; `count` is never their number."""
        names = self._terms.objectives
        if _checks.is_missing(returned):
            return np.full((count, len(names)), math.nan)
        values = _numbers("the objective", _objectives.in_order("its result", returned, names))
        if values.shape == (len(names), count):
            return values.T.copy()
        if values.shape == (count, len(names)) or (count, values.shape) == (1, (len(names),)):
            return values.reshape(count, len(names)).copy()
        each = f" for each of {count} rows" if self._scope.rows else ""
        raise InvalidArgumentError(
            f"the objective must return {len(names)} values ({', '.join(names)}){each}, "
            f"but returned shape {values.shape}"
        )

    def _constrain(self, rows: Doubles, outcome: Outcome) -> None:
        """Evaluates the constraints of the next points of `outcome`."""
        constraints = self._columns("constraints", self._functions.constraints, rows)
        equalities = self._columns("equalities", self._functions.equalities, rows)
        outcome.constraints.update(enumerate(constraints, len(outcome.values)))
        outcome.equalities.update(enumerate(equalities, len(outcome.values)))

    def _columns(self, name: str, functions: Sequence[Any], rows: Doubles) -> Doubles:
        """Returns the values of all `functions` side by side, with a row for each point."""
        blocks = [np.empty((len(rows), 0))]
        for function in functions:
            if not self._functions.vectorized:
                block = _numbers(name, function(self._space.points(rows)[0])).reshape(1, -1)
            else:
                block = _by_point(name, function(self._space.vectorized(rows)), len(rows))
            blocks.append(_real(block))
        return np.hstack(blocks)


class _FunValCheckError(InvalidArgumentError):
    """Ends the run even if other errors are skipped."""


def _by_point(name: str, returned: Any, count: int) -> Doubles:
    """Returns a vectorized constraint function's values with a row for each point."""
    block = given = _numbers(name, returned)
    if block.ndim == 2 and isinstance(returned, list | tuple):
        block = block.T  # [g1, g2]: an array for each constraint.
    if block.ndim not in (1, 2) or len(block) != count:
        raise InvalidArgumentError(
            f"vectorized {name} must return {count} values, a matrix of {count} rows, or a list "
            f"with {count} values for each constraint, but returned shape {given.shape}"
        )
    return block.reshape(count, -1)


def _numbers(who: str, returned: Any) -> NDArray[Any]:
    """Returns an array of doubles or of complex numbers. None and text are not numbers."""
    if type(returned) is np.ndarray and returned.dtype is _DOUBLE:
        return returned
    if (values := _checks.as_numbers(returned)) is not None:
        return values
    raise InvalidArgumentError(f"{who} must return numbers, but returned {reprlib.repr(returned)}")


def _real(values: Any) -> Doubles:
    real: Doubles = np.where(values.imag == 0, values.real, math.nan)
    return real
