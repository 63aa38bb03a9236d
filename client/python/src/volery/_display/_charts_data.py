"""A bounded part of a session's history, as the arrays that charts draw."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volery._data._records import Evaluation, Session
from volery._data._variables import Binary, Categorical, Integer, Real
from volery._transport._proto import Doubles

_MOST_ROWS = 4000
_LATEST_ROWS = 500


@dataclass(frozen=True)
class Column:
    """A variable or an objective in each row: NaN where it is inactive or has no value."""

    name: str
    numbers: Doubles
    log: bool = False
    whole: bool = False
    choices: tuple[str, ...] = ()  # What the numbers 0, 1, ... stand for.
    bounds: tuple[float, float] = (-math.inf, math.inf)


class History:
    """Every evaluation of a short run; of a long one the latest, the records and an even part."""

    def __init__(self, session: Session, evaluations: Iterable[Evaluation], objective: str) -> None:
        self.session = session
        self.objectives = objectives(session)
        self.objective = objective
        self.sign = -1 if self.objectives[objective] == "max" else 1
        self.count = 0
        self.latest: deque[Evaluation] = deque(maxlen=_LATEST_ROWS)
        self.rows = self._thin(evaluations)

    def _thin(self, evaluations: Iterable[Evaluation]) -> list[Evaluation]:
        index = list(self.objectives).index(self.objective)
        even: list[Evaluation] = []
        records: list[Evaluation] = []
        stride, least = 1, math.inf
        for row in evaluations:
            if self.count % stride == 0:
                even.append(row)
            if len(even) > _MOST_ROWS:
                even, stride = even[::2], 2 * stride
            loss = self.sign * value_of(row, index)
            if loss < least and self.state(row) == "complete":
                least = loss
                records.append(row)
            if len(records) > _MOST_ROWS:
                records = records[::2]  # Their number is odd, so the last stays.
            self.latest.append(row)
            self.count += 1
        by_id = {row.id: row for row in (*even, *records, *self.latest)}
        return [by_id[key] for key in sorted(by_id)]

    def state(self, row: Evaluation) -> str:
        if row.stopped:
            return "stopped"
        if math.isnan(row.fval):
            return "failed"
        tolerance = self.session.options.get("equality_tolerance", 0)
        feasible = all(value <= 0 for value in row.constraints) and all(
            abs(value) <= tolerance for value in row.equalities
        )
        return "complete" if feasible else "infeasible"

    def looks(self) -> NDArray[np.str_]:
        """Returns "good", "fair" or "poor" for each row with a feasible value, else its state."""
        states = np.array([self.state(row) for row in self.rows], dtype="U10")
        complete = states == "complete"
        losses = self.sign * self.values().numbers[complete]
        ranks = np.searchsorted(np.sort(losses), losses) / max(len(losses), 1)
        states[complete] = np.select([ranks < 0.1, ranks < 0.5], ["good", "fair"], "poor")
        return states

    def values(self, name: str | None = None, rows: Sequence[Evaluation] | None = None) -> Column:
        name = name or self.objective
        index = list(self.objectives).index(name)
        chosen = self.rows if rows is None else rows
        return Column(name, np.array([value_of(row, index) for row in chosen], float))

    def variable(self, name: str) -> Column:
        space = variables(self.session)
        kind, index = space[name], list(space).index(name)
        cells = [
            row.x.get(name, math.nan) if isinstance(row.x, Mapping) else row.x[index]
            for row in self.rows
        ]
        if isinstance(kind, Categorical):
            places = {_key(choice): place for place, choice in enumerate(kind.choices)}
            numbers = np.array([places.get(_key(cell), math.nan) for cell in cells], float)
            return Column(name, numbers, choices=tuple(map(str, kind.choices)))
        numbers = np.array(cells, float)
        if isinstance(kind, Binary):
            return Column(name, numbers, choices=("False", "True"))
        if not isinstance(kind, Real | Integer):
            kind = Real(*kind)
        whole = isinstance(kind, Integer)
        return Column(name, numbers, kind.log, whole, bounds=(kind.lower, kind.upper))


def objectives(session: Session) -> dict[str, str]:
    """Returns "min" or "max" by name. A single objective is called "value"."""
    single = {"value": "max" if session.options.get("maximize") else "min"}
    return dict(session.objectives or single)


def variables(session: Session) -> dict[str, Any]:
    if isinstance(session.space, Mapping):
        return dict(session.space)
    return {f"x{index + 1}": kind for index, kind in enumerate(session.space)}


def value_of(row: Evaluation, objective: int) -> float:
    return row.fvals[objective] if row.fvals else row.fval


def _key(choice: Any) -> tuple[bool, str]:
    """Tells choices apart, though they may be unhashable."""
    return isinstance(choice, str), str(choice)
