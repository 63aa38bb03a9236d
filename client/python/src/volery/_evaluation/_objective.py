"""Calls the user's functions and turns what they return into results."""

import math
import reprlib
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volery._data._space import Space
from volery._errors import InvalidArgumentError
from volery._transport import _proto
from volery._transport._proto import Doubles, Message

_COMPLEX = "the objective returned a complex number"
_MOST_REASON_BYTES = 4096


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


@dataclass(slots=True)
class Outcome:
    """Results for consecutive points. The dicts are keyed by position among them."""

    values: list[float] | Doubles
    constraints: dict[int, Doubles] = field(default_factory=dict)
    equalities: dict[int, Doubles] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)

    def request(self, ids: Sequence[int], first: int) -> Message:
        """Returns a `results` request, less its ids, for the points from `ids[first]` on."""
        request = _proto.OptimizeRequest()
        results = request.results
        results.values = _proto.pack(self.values)
        if self.constraints or self.equalities:
            results.constraints = self._matrix("constraints", self.constraints)
            results.equalities = self._matrix("equalities", self.equalities)
        for position, reason in self.failures.items():
            results.failures.add(id=ids[first + position], reason=reason)
        return request

    def _matrix(self, name: str, rows: dict[int, Doubles]) -> bytes:
        widths = sorted({len(row) for row in rows.values()})
        if len(widths) > 1:
            raise InvalidArgumentError(
                f"{name} must give equally many values for every point, "
                f"but gave {widths[0]} and {widths[-1]}"
            )
        matrix = np.zeros((len(self.values), widths[0]))  # Rows of failed points stay 0.
        matrix[list(rows)] = list(rows.values())
        return _proto.pack(matrix)


def reason_for(error: BaseException) -> str:
    """Returns the error and then where it was raised, short enough for the server to keep."""
    summary = "".join(traceback.format_exception_only(error)).strip()
    frames = traceback.extract_tb(error.__traceback__)
    theirs = traceback.format_list([frame for frame in frames if frame.filename != __file__])
    text = f"{summary}\n{''.join(theirs)}".strip()
    return text.encode(errors="backslashreplace")[:_MOST_REASON_BYTES].decode(errors="ignore")


@dataclass(frozen=True)
class Objective:
    """Evaluates points of a space. Every function gets its own copy, to change or to keep."""

    functions: Functions
    space: Space
    fun_val_check: bool

    def evaluate(self, rows: Doubles) -> Outcome:
        """Evaluates all of `rows`."""
        if not self.functions.vectorized:
            outcome = Outcome([])
            self.evaluate_some(rows, self.space.points(rows), outcome, math.inf)
            return outcome
        try:
            return self._evaluate_together(rows)
        except Exception as error:
            if not self._may_skip(error):
                raise
            if len(rows) == 1:
                return Outcome([math.nan], failures={0: reason_for(error)})
        # Which points fail must not depend on how they were batched.
        return _join([self.evaluate(row[np.newaxis]) for row in rows])

    def evaluate_some(self, rows: Doubles, points: Any, outcome: Outcome, seconds: float) -> None:
        """Evaluates `points`, the typed form of `rows`, one by one until `seconds` have passed.

        `outcome` starts empty, and holds all that has finished even if this raises.
        """
        values = outcome.values
        assert isinstance(values, list)
        fun, constrained = self.functions.fun, self.functions.constrained
        clock = time.monotonic
        deadline = clock() + seconds
        for position, point in enumerate(points):
            try:
                value = fun(point)
                if not isinstance(value, float):
                    value = float(self._values(value, 1, outcome, position)[0])
                if constrained:
                    self._constrain(rows[position : position + 1], outcome, position)
            except Exception as error:
                if not self._may_skip(error):
                    outcome.failures.pop(position, None)
                    raise
                value, outcome.failures[position] = math.nan, reason_for(error)
            values.append(value)
            if clock() > deadline:
                return

    def _may_skip(self, error: Exception) -> bool:
        return self.functions.skip_errors and not isinstance(error, _FunValCheckError)

    def _evaluate_together(self, rows: Doubles) -> Outcome:
        outcome = Outcome([])
        returned = self.functions.fun(self.space.vectorized(rows))
        outcome.values = self._values(returned, len(rows), outcome, 0)
        if self.functions.constrained:
            self._constrain(rows, outcome, 0)
        return outcome

    def _values(self, returned: Any, count: int, outcome: Outcome, first: int) -> Doubles:
        """Returns one value a point. A complex one fails its point, as NaN does."""
        values = _numbers("the objective", returned)
        if values.shape != (count,):
            if values.size != count or values.squeeze().ndim > 1:
                wanted = f"{count} values, one a row" if self.functions.vectorized else "one number"
                raise InvalidArgumentError(
                    f"the objective must return {wanted}, but returned shape {values.shape}"
                )
            values = values.ravel()
        if values.dtype.kind != "c":
            return values
        unreal = np.flatnonzero(values.imag).tolist()
        if unreal and self.fun_val_check:
            raise _FunValCheckError(f"fun_val_check is on, and {_COMPLEX}: {values[unreal[0]]}")
        outcome.failures.update({first + i: f"{_COMPLEX}: {values[i]}" for i in unreal})
        return _real(values)

    def _constrain(self, rows: Doubles, outcome: Outcome, first: int) -> None:
        constraints = self._columns("constraints", self.functions.constraints, rows)
        equalities = self._columns("equalities", self.functions.equalities, rows)
        outcome.constraints.update(enumerate(constraints, first))
        outcome.equalities.update(enumerate(equalities, first))

    def _columns(self, name: str, functions: Sequence[Any], rows: Doubles) -> Doubles:
        """Returns the values of all `functions` side by side, with a row for each point."""
        blocks = [np.empty((len(rows), 0))]
        for function in functions:
            if not self.functions.vectorized:
                block = _numbers(name, function(self.space.points(rows)[0])).reshape(1, -1)
            else:
                block = _by_point(name, function(self.space.vectorized(rows)), len(rows))
            blocks.append(_real(block))
        return np.hstack(blocks)


class _FunValCheckError(InvalidArgumentError):
    """Ends the run even if other errors are skipped."""


def _by_point(name: str, returned: Any, count: int) -> Doubles:
    """Returns a vectorized constraint function's values with a row for each point."""
    block = _numbers(name, returned)
    if block.ndim == 2 and isinstance(returned, list | tuple):
        block = block.T  # [g1, g2]: an array for each constraint.
    if block.ndim not in (1, 2) or len(block) != count:
        raise InvalidArgumentError(
            f"vectorized {name} must return {count} values, a matrix of {count} rows, or a list "
            f"with {count} values for each constraint, but returned shape {np.shape(returned)}"
        )
    return block.reshape(count, -1)


def _numbers(who: str, returned: Any) -> NDArray[Any]:
    """Returns an array of doubles or of complex numbers. None and text are not numbers."""
    try:
        if type(returned) is not np.ndarray and isinstance(returned, np.ma.MaskedArray):
            returned = np.where(returned.mask, math.nan, returned.data)
        values = np.asarray(returned)
        if values.dtype.kind in "biuf":
            return values.astype(np.float64, copy=False)
        if values.dtype.kind == "c":
            return values
        if values.dtype.kind == "O" and not any(isinstance(v, str) for v in values.flat):
            return np.reshape([float(value) for value in values.flat], values.shape)
    except RuntimeError:  # A tensor that records gradients converts only to a float.
        return np.asarray(float(returned))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidArgumentError(f"{who} must return numbers, but returned {reprlib.repr(returned)}")


def _real(values: Any) -> Doubles:
    real: Doubles = np.where(values.imag == 0, values.real, math.nan)
    return real


def _join(outcomes: Sequence[Outcome]) -> Outcome:
    """Joins the outcomes of single points."""
    joined = Outcome([float(outcome.values[0]) for outcome in outcomes])
    for position, outcome in enumerate(outcomes):
        if outcome.failures:
            joined.failures[position] = outcome.failures[0]
        if outcome.constraints:
            joined.constraints[position] = outcome.constraints[0]
            joined.equalities[position] = outcome.equalities[0]
    return joined
