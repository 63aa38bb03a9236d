"""Translates between the protocol's rows of doubles and the points that users see."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from volery import _checks
from volery._data import _variables
from volery._data._variables import Binary, Categorical, Description, Integer, Real, Variable
from volery._errors import InvalidArgumentError
from volery._transport import _proto
from volery._transport._proto import Doubles, Message

_Entry: TypeAlias = Variable | Sequence[float | None]
SpaceLike: TypeAlias = Mapping[str, _Entry] | Sequence[_Entry] | NDArray[Any]

_DTYPES = {Real: np.float64, Integer: np.int64, Binary: np.bool_}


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

    def columns(self, rows: Doubles) -> list[NDArray[Any]]:
        """Returns an array of typed values for each variable."""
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

    def check_choices(self) -> None:
        """Fails if the choices of a variable are known only by their descriptions."""


class _MixedSpace(Space):
    """Variables of any kind. Points are dicts if the variables have names, else arrays."""

    def __init__(self, variables: Sequence[Variable], names: Sequence[str] | None) -> None:
        super().__init__(len(variables), *np.array([_range(v) for v in variables], float).T)
        self._variables = variables
        self._names = names
        self._kinds = {type(variable) for variable in variables}

    def problem(self, constrained: bool = False) -> Message:
        problem = _proto.Problem(constrained=constrained)
        for name, variable in zip(self._names or [""] * self.nvars, self._variables, strict=True):
            _variables.write(variable, problem.variables.add(name=name))
        return problem

    def names(self) -> list[str]:
        return list(self._names or super().names())

    def definition(self) -> SpaceLike:
        return self._by_name(self._variables) if self._names else list(self._variables)

    def columns(self, rows: Doubles) -> list[NDArray[Any]]:
        return [_typed(*pair) for pair in zip(self._variables, rows.T, strict=True)]

    def vectorized(self, rows: Doubles) -> Any:
        if self._names:
            return self._by_name(self.columns(rows))
        if Categorical in self._kinds:
            return np.stack(self.columns(rows), axis=1)  # Of objects.
        return rows.astype(np.float64 if Real in self._kinds else np.int64)

    def points(self, rows: Doubles) -> Any:
        if not self._names:
            return self.vectorized(rows)
        columns = (column.tolist() for column in self.columns(rows))
        return [self._by_name(values) for values in zip(*columns, strict=True)]

    def rows(self, name: str, points: Any) -> Doubles:
        if isinstance(points, Mapping):
            points = [points]
        elif hasattr(points, "columns") and self._names:  # A data frame.
            points = points.filter(self._names).to_dict("records")
        if not isinstance(points, list | tuple | np.ndarray):
            raise _checks.refusal(name, points, "a sequence of points")
        if not any(isinstance(point, Mapping | list | tuple | np.ndarray) for point in points):
            points = [[value] for value in points] if self.nvars == 1 else [points]
        return super().rows(name, [self._row(name, point) for point in points])

    def check_choices(self) -> None:
        for name, variable in zip(self.names(), self._variables, strict=True):
            for choice in variable.choices if isinstance(variable, Categorical) else ():
                if isinstance(choice, Description):
                    raise InvalidArgumentError(
                        f"the choice {choice} of {name} is not a Python literal, so it can't be "
                        "rebuilt here: pass the session's space to work() as space="
                    )

    def _by_name(self, values: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self._names or (), values, strict=True))

    def _row(self, name: str, point: Any) -> list[Any]:
        names = self.names()
        if isinstance(point, Mapping) and set(point) == set(names):
            point = [point[key] for key in names]
        if not isinstance(point, list | tuple | np.ndarray) or len(point) != self.nvars:
            raise _checks.refusal(f"a point of {name}", point, f"values of {', '.join(names)}")
        return [
            _index(f"{key} in {name}", v, value) if isinstance(v, Categorical) else value
            for key, v, value in zip(names, self._variables, point, strict=True)
        ]


def box(nvars: Any, lb: Any, ub: Any) -> Space:
    """Returns the space that `particleswarm`'s arguments describe."""
    nvars = _checks.integer("nvars", nvars, 1, 2**31 - 1)
    return Space(nvars, _bound("lb", lb, -math.inf), _bound("ub", ub, math.inf))


def parse(space: Any) -> Space:
    """Returns the space that `minimize`'s argument describes."""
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
    if all(isinstance(variable, Real) and not variable.log for variable in variables):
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


def _index(name: str, variable: Categorical, value: Any) -> int:
    """Prefers a choice of the value's own type, since 1, 1.0 and True are equal."""
    equal = [i for i, choice in enumerate(variable.choices) if _same(choice, value)]
    if not equal:
        raise _checks.refusal(name, value, f"one of {list(variable.choices)}")
    return next((i for i in equal if type(variable.choices[i]) is type(value)), equal[0])


def _same(choice: Any, value: Any) -> bool:
    if isinstance(choice, np.ndarray) or isinstance(value, np.ndarray):
        return np.array_equal(choice, value)
    return choice is value or bool(choice == value)
