"""Which variables of a conditional space are active at a point."""

import graphlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volery import _checks
from volery._data import _choices
from volery._data._variables import Binary, Categorical, Real, Variable
from volery._errors import InvalidArgumentError
from volery._transport import _proto
from volery._transport._proto import Doubles, Message


class Conditions:
    """The `when` of each variable, by position and in the protocol's numbers.

    Attributes:
        order: The positions of all variables, each after those on which it depends.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._names = list(variables)
        positions = {name: position for position, name in enumerate(variables)}
        self._needs = {
            positions[name]: {
                positions.get(parent, -1): _numbers(name, parent, values, variables)
                for parent, values in variable.when.items()
            }
            for name, variable in variables.items()
            if variable.when
        }
        try:
            sorter = graphlib.TopologicalSorter(self._needs)
            self._dependents = [i for i in sorter.static_order() if i in self._needs]
        except graphlib.CycleError as error:
            circle = ", ".join(self._names[position] for position in error.args[1][:-1])
            raise InvalidArgumentError(f"the conditions of {circle} form a circle") from None
        self.order = [i for i in positions.values() if i not in self._needs] + self._dependents

    def __bool__(self) -> bool:
        return bool(self._needs)

    def active(self, rows: Doubles) -> NDArray[np.bool_]:
        """Returns whether each value of `rows` is active."""
        active = np.ones(rows.shape, bool)
        for position in self._dependents:
            for parent, values in self._needs[position].items():
                active[:, position] &= active[:, parent] & np.isin(rows[:, parent], values)
        return active

    def hold(self, position: int, active: Mapping[int, float]) -> bool:
        """Whether a variable is active, given the values of the active ones before it."""
        needs = self._needs.get(position, {})
        return all(active.get(parent) in values for parent, values in needs.items())

    def write(self, variables: Sequence[Message]) -> None:
        """Adds the conditions to `Variable` messages that have their kinds."""
        for position, needs in self._needs.items():
            for parent, values in sorted(needs.items()):
                choices = variables[parent].categorical.choices
                variables[position].when.add(
                    variable=self._names[parent],
                    values=[choices[v] if choices else _proto.Choice(integer=v) for v in values],
                )


def _numbers(name: str, parent: str, values: Any, variables: Mapping[str, Variable]) -> list[int]:
    """Sorts them, so that the order in which they were given does not make another problem."""
    variable, what = variables.get(parent), f"a value of {parent} in the condition of {name}"
    if variable is None:
        hint = _checks.suggestion(parent, {_checks.fold(other): other for other in variables})
        raise InvalidArgumentError(f"{name} depends on {parent!r}, which is no variable.{hint}")
    if isinstance(variable, Real):
        raise InvalidArgumentError(
            f"{name} depends on {parent}, which must then be Categorical, Integer or Binary"
        )
    if isinstance(variable, Categorical):
        return sorted({_choices.index(what, variable.choices, value) for value in values})
    if isinstance(variable, Binary):
        return sorted({int(_checks.switch(what, _whole(value))) for value in values})
    return sorted({_checks.integer(what, v, variable.lower, variable.upper) for v in values})


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
