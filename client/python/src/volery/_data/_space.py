"""Translates between the protocol's rows of doubles and the points that users see."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from volery import _checks
from volery._data import _choices, _variables
from volery._data._choices import Description
from volery._data._conditions import Conditions
from volery._data._variables import Binary, Categorical, Integer, Real, Variable
from volery._errors import InvalidArgumentError
from volery._transport import _proto
from volery._transport._proto import Doubles, Message


class _Bounds(Protocol):
    """Such as `scipy.optimize.Bounds`."""

    lb: Any
    ub: Any


_Entry: TypeAlias = Variable | Sequence[float | None]
SpaceLike: TypeAlias = Mapping[str, _Entry] | Sequence[_Entry] | NDArray[Any]
GivenSpace: TypeAlias = SpaceLike | _Bounds

_DTYPES = {Real: np.float64, Integer: np.int64, Binary: np.bool_}
_ABSENT = float("nan")  # Told from a NaN of the user's by its identity.


class Space:
    """A search space of real variables between bounds, whose points are arrays."""

    def __init__(self, nvars: int, lb: Doubles, ub: Doubles) -> None:
        """Each of `lb` and `ub` has no value, one for all variables, or `nvars`."""
        self.nvars = nvars
        self._lb = lb
        self._ub = ub

    def problem(self, constrained: bool = False) -> Message:
        lb, ub = _proto.pack(self._lb), _proto.pack(self._ub)
        return _proto.Problem(nvars=self.nvars, lb=lb, ub=ub, constrained=constrained)

    def names(self) -> list[str]:
        return [f"x{index + 1}" for index in range(self.nvars)]

    def bounds(self) -> tuple[Doubles, Doubles]:
        """Returns the least and the greatest double of each variable."""
        return (
            np.full(self.nvars, self._lb if self._lb.size else -math.inf),
            np.full(self.nvars, self._ub if self._ub.size else math.inf),
        )

    def definition(self) -> SpaceLike:
        """Returns the space as `minimize` takes it."""
        lb, ub = self.bounds()
        return list(zip(lb.tolist(), ub.tolist(), strict=True))

    def choices(self) -> dict[str, tuple[Any, ...]]:
        """Returns those of each categorical variable."""
        return {}

    def columns(self, rows: Doubles) -> list[NDArray[Any]]:
        """Returns an array of typed values for each variable, with NaN where it is inactive."""
        return list(rows.T)

    def vectorized(self, rows: Doubles) -> Any:
        """Returns a copy of `rows` as the argument of a vectorized function."""
        return rows.copy()

    def points(self, rows: Doubles) -> Any:
        """Returns a copy of `rows` as a sequence of arguments of a plain function."""
        return self.vectorized(rows)

    def point(self, field: bytes) -> Any:
        """Returns the point in a field of a message, or None if it is empty."""
        return self.points(_proto.unpack(field)[np.newaxis])[0] if field else None

    def rows(self, name: str, points: Any) -> Doubles:
        """Returns a user's point or points as rows of doubles."""
        rows = np.atleast_2d(_checks.array(name, points))
        if self.nvars == 1 and np.ndim(points) == 1:
            return rows.T
        if rows.shape[1:] != (self.nvars,):
            raise InvalidArgumentError(
                f"{name} must have a row for each point and {self.nvars} columns, "
                f"but its shape is {np.shape(points)}"
            )
        return rows

    def row(self, name: str, point: Any) -> list[float]:
        """Returns a user's point as doubles. It may lie outside the bounds."""
        if isinstance(point, Mapping):
            point = self._in_order(name, point)
        row = _checks.vector(f"a point of {name}", point)
        if row.size != self.nvars:
            raise _checks.refusal(f"a point of {name}", point, f"{self.nvars} numbers")
        if np.isnan(row).any():
            raise _checks.refusal(f"a point of {name}", point, "a value for every variable")
        return list(row.tolist())

    def check_choices(self, remedy: str) -> None:
        """Fails if the choices of a variable are known only by their descriptions."""
        for name, choices in self.choices().items():
            for choice in choices:
                if isinstance(choice, Description):
                    raise InvalidArgumentError(
                        f"the choice {choice} of {name} is not a Python literal, so it can't be "
                        f"rebuilt here: {remedy}"
                    )

    def _in_order(self, name: str, point: Mapping[str, Any]) -> list[Any]:
        """Returns the value of each variable, or `_ABSENT`."""
        names = self.names()
        if others := set(point).difference(names):
            raise InvalidArgumentError(
                f"a point of {name} has {min(others, key=str)!r}, which is not among the "
                f"variables {reprlib.repr(names)}"
            )
        return [point.get(key, _ABSENT) for key in names]


class _MixedSpace(Space):
    """Variables of any kind. Points are dicts if the variables have names, else arrays."""

    def __init__(self, variables: Sequence[Variable], names: Sequence[str] | None) -> None:
        super().__init__(len(variables), *np.array([_range(v) for v in variables], float).T)
        self._variables = variables
        self._names = names
        self._kinds = {type(variable) for variable in variables}
        self._conditions = Conditions(dict(zip(self.names(), variables, strict=True)))

    def problem(self, constrained: bool = False) -> Message:
        problem = _proto.Problem(constrained=constrained)
        for name, variable in zip(self._names or [""] * self.nvars, self._variables, strict=True):
            _variables.write(variable, problem.variables.add(name=name))
        self._conditions.write(problem.variables)
        return problem

    def names(self) -> list[str]:
        return list(self._names or super().names())

    def definition(self) -> SpaceLike:
        return self._by_name(self._variables) if self._names else list(self._variables)

    def choices(self) -> dict[str, tuple[Any, ...]]:
        named = zip(self.names(), self._variables, strict=True)
        return {name: v.choices for name, v in named if isinstance(v, Categorical)}

    def columns(self, rows: Doubles) -> list[NDArray[Any]]:
        columns = self._typed(rows)
        if self._conditions:
            for position, active in enumerate(self._conditions.active(rows).T):
                if self._variables[position].when:
                    columns[position] = np.where(active, columns[position], math.nan)
        return columns

    def vectorized(self, rows: Doubles) -> Any:
        if self._names:
            return self._by_name(self.columns(rows))
        if Categorical in self._kinds:
            array = np.stack(self._typed(rows), axis=1)  # Of objects.
        else:
            array = rows.astype(np.float64 if Real in self._kinds else np.int64)
        if self._conditions:
            return np.where(self._conditions.active(rows), array, math.nan)
        return array

    def points(self, rows: Doubles) -> Any:
        if not self._names:
            return self.vectorized(rows)
        columns = (column.tolist() for column in self._typed(rows))
        points = [self._by_name(values) for values in zip(*columns, strict=True)]
        if self._conditions:
            for row, position in np.argwhere(~self._conditions.active(rows)).tolist():
                del points[row][self._names[position]]
        return points

    def rows(self, name: str, points: Any) -> Doubles:
        if isinstance(points, Mapping):
            points = [points]
        elif hasattr(points, "columns") and self._names:  # A data frame.
            points = points.filter(self._names).to_dict("records")
        if not isinstance(points, list | tuple | np.ndarray):
            raise _checks.refusal(name, points, "a sequence of points")
        if not any(isinstance(point, Mapping | list | tuple | np.ndarray) for point in points):
            points = [[value] for value in points] if self.nvars == 1 else [points]
        return super().rows(name, [self.row(name, point) for point in points])

    def row(self, name: str, point: Any) -> list[float]:
        """Whatever is given for an inactive variable is ignored."""
        names = self.names()
        if isinstance(point, Mapping):
            point = self._in_order(name, point)
        elif self.nvars == 1 and not isinstance(point, list | tuple | np.ndarray):
            point = [point]
        if not isinstance(point, list | tuple | np.ndarray) or len(point) != self.nvars:
            raise _checks.refusal(f"a point of {name}", point, f"values of {', '.join(names)}")
        active: dict[int, float] = {}
        for i in self._conditions.order:
            if self._conditions.hold(i, active):
                active[i] = _number(f"{names[i]} in {name}", self._variables[i], point[i])
        idle = np.where(np.isfinite(self._lb), self._lb, np.minimum(self._ub, 0)).tolist()
        return [active.get(i, value) for i, value in enumerate(idle)]

    def _by_name(self, values: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self._names or (), values, strict=True))

    def _typed(self, rows: Doubles) -> list[NDArray[Any]]:
        return [_typed(*pair) for pair in zip(self._variables, rows.T, strict=True)]


def box(nvars: Any, lb: Any, ub: Any) -> Space:
    """Returns the space that `particleswarm`'s arguments describe."""
    nvars = _checks.integer("nvars", nvars, 1, 2**31 - 1)
    if _is_bounds(lb) and ub is None:
        lb, ub = lb.lb, lb.ub
    return Space(nvars, _bound("lb", lb, -math.inf), _bound("ub", ub, math.inf))


def parse(space: Any) -> Space:
    """Returns the space that `minimize`'s argument describes."""
    if _is_bounds(space):
        lb, ub = _checks.vector("space.lb", space.lb), _checks.vector("space.ub", space.ub)
        space = np.column_stack(np.broadcast_arrays(lb, ub))
    if isinstance(space, np.ndarray):
        space = space.tolist()
    if not isinstance(space, Mapping | list | tuple) or not space:
        raise _checks.refusal("space", space, "a list or a dict of at least one variable")
    if isinstance(space, Mapping):
        names = [_checks.text("a variable's name", name) for name in space]
        if not all(names):
            raise _checks.refusal("a variable's name", "", "at least one character")
        return _MixedSpace([_variables.as_variable(name, space[name]) for name in names], names)
    variables = [_variables.as_variable(f"space[{i}]", given) for i, given in enumerate(space)]
    if all(isinstance(v, Real) and not (v.log or v.step or v.when) for v in variables):
        return Space(len(variables), *np.array([_range(variable) for variable in variables]).T)
    return _MixedSpace(variables, None)


def read(problem: Message) -> Space:
    """Returns the space of a session's problem."""
    if not problem.variables:
        return Space(problem.nvars, _proto.unpack(problem.lb), _proto.unpack(problem.ub))
    variables = [_variables.read(variable) for variable in problem.variables]
    names = [variable.name for variable in problem.variables]
    if not any(names):
        return _MixedSpace(variables, None)
    return _MixedSpace(variables, [name or f"x{index + 1}" for index, name in enumerate(names)])


def _is_bounds(given: Any) -> bool:
    return hasattr(given, "lb") and hasattr(given, "ub")


def _bound(name: str, given: Any, unbounded: float) -> Doubles:
    if _checks.is_unset(given):
        return np.empty(0)
    if isinstance(given, list | tuple):
        given = [unbounded if value is None else value for value in given]
    return _checks.vector(name, given)


def _range(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Categorical):
        return 0, len(variable.choices) - 1
    return (0, 1) if isinstance(variable, Binary) else (variable.lower, variable.upper)


def _typed(variable: Variable, column: Doubles) -> NDArray[Any]:
    if isinstance(variable, Categorical):
        choices = map(variable.choices.__getitem__, column.astype(np.intp).tolist())
        return np.fromiter(choices, object, len(column))
    return column.astype(_DTYPES[type(variable)])


def _number(name: str, variable: Variable, value: Any) -> float:
    """Returns an active variable's value as the protocol has it."""
    if isinstance(variable, Categorical) and value is not _ABSENT:
        return _choices.index(name, variable.choices, value)
    if _checks.is_missing(value):
        raise InvalidArgumentError(f"{name} has no value")
    return float(value) if isinstance(value, bool | np.bool_) else _checks.number(name, value)
