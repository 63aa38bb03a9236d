"""The search space that an Optuna study's trials reveal, since it is defined as they run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

import volery

# An integer with more values would explain any absence by chance.
_MOST_PARENT_VALUES = 16

Point = dict[str, Any]


@dataclass(frozen=True)
class _Parameter:
    """A categorical one is searched by the index of its choice.

    Attributes:
        distribution: Covers each that the parameter has had since its kind last changed.
        when: The parameter that decides whether it is suggested, with the values that say yes.
        sporadic: Whether it is sometimes left out for no reason that could be found.
    """

    distribution: Any
    when: tuple[str, frozenset[int]] | None = None
    sporadic: bool = False

    def variable(self) -> Any:
        given = self.distribution
        when = {self.when[0]: sorted(self.when[1])} if self.when else None
        if isinstance(given, CategoricalDistribution):
            return volery.Categorical(range(len(given.choices)), when=when)
        kind = volery.Integer if isinstance(given, IntDistribution) else volery.Real
        return kind(given.low, given.high, log=given.log, step=given.step, when=when)

    def is_active(self, point: Point) -> bool:
        return self.when is None or point.get(self.when[0]) in self.when[1]


class Space:
    """Finds which parameters there are, their ranges, and which depend on which."""

    def __init__(self, trials: Sequence[FrozenTrial]) -> None:
        distributions: dict[str, BaseDistribution] = {}
        for trial in trials:
            for name, distribution in trial.distributions.items():
                distributions[name] = _widened(distributions.get(name), distribution)
        self.distributions = {k: v for k, v in distributions.items() if not v.single()}
        # Other trials may have ended before they came to a parameter.
        complete = [self.values(trial) for trial in trials if trial.state == TrialState.COMPLETE]
        self._parameters: dict[str, _Parameter] = {}
        for name, distribution in self.distributions.items():
            self._parameters[name] = self._explained(name, distribution, complete)

    def variables(self) -> dict[str, Any]:
        return {name: parameter.variable() for name, parameter in self._parameters.items()}

    def values(self, trial: FrozenTrial) -> Point:
        """Returns what the trial had for the parameters that are searched."""
        return {
            name: _searched(distribution, trial.params[name])
            for name, distribution in self.distributions.items()
            if name in trial.params
            and _widened(distribution, trial.distributions[name]) == distribution
        }

    def point(self, trial: FrozenTrial) -> Point:
        """Returns the trial as a point. What it never asked for can't have mattered to it."""
        values, point = self.values(trial), Point()
        for name, parameter in self._parameters.items():
            if parameter.is_active(point):
                point[name] = values.get(name, getattr(parameter.distribution, "low", 0))
        return point

    def params(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Returns a point as Optuna's parameters."""
        return {name: self.distributions[name].to_external_repr(v) for name, v in point.items()}

    def explains(self, trial: FrozenTrial) -> bool:
        """Whether the space would be as it is with this trial too."""
        values = self.values(trial)
        if any(name not in values for name, its in trial.distributions.items() if not its.single()):
            return False
        return trial.state != TrialState.COMPLETE or all(
            parameter.sporadic or parameter.is_active(values) == (name in values)
            for name, parameter in self._parameters.items()
        )

    def _explained(self, name: str, distribution: Any, trials: list[Point]) -> _Parameter:
        """Looks among the earlier parameters for one that says when this one is suggested."""
        if all(name in trial for trial in trials):
            return _Parameter(distribution)
        sizes = {parent: _size(self.distributions[parent]) for parent in self._parameters}
        for parent in sorted(sizes, key=sizes.__getitem__):
            present: set[Any] = {trial.get(parent) for trial in trials if name in trial}
            absent = {trial.get(parent) for trial in trials if name not in trial}
            decides = present and None not in present and present.isdisjoint(absent)
            if decides and sizes[parent] < float("inf"):
                return _Parameter(distribution, when=(parent, frozenset(present)))
        return _Parameter(distribution, sporadic=True)


def _size(distribution: BaseDistribution) -> float:
    """Returns how many values it has, or infinity if others can't depend on it."""
    if isinstance(distribution, CategoricalDistribution):
        return len(distribution.choices)
    if isinstance(distribution, IntDistribution):
        count = (distribution.high - distribution.low) // distribution.step + 1
        if count <= _MOST_PARENT_VALUES:
            return count
    return float("inf")


def _widened(old: Any, new: Any) -> Any:
    """Returns a distribution with the values of both. Optuna keeps a name's kind and choices."""
    if old == new or type(old) is not type(new) or isinstance(new, CategoricalDistribution):
        return new
    low, high = min(old.low, new.low), max(old.high, new.high)
    steps = (old.low - new.low) / old.step if old.step else 0
    same_grid = old.step == new.step and abs(steps - round(steps)) < 1e-9
    step = old.step if same_grid else 1 if isinstance(new, IntDistribution) else None
    return type(new)(low, high, log=old.log and new.log, step=step)


def _searched(distribution: Any, value: Any) -> Any:
    if not isinstance(distribution, FloatDistribution):
        return int(distribution.to_internal_repr(value))
    # Optuna's 0.1 * 3 is our 0.3.
    return float(f"{value:.14g}") if distribution.step else float(value)
