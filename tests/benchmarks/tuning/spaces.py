"""Search spaces in a form that every optimizer under comparison can be given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool = False
    integer: bool = False
    when: dict = field(default_factory=dict)

    def at(self, share):
        """The value at this share of the range, in which each integer owns its part."""
        margin = 0.5 if self.integer else 0
        low, high = self.low - margin, self.high + margin
        value = low * math.pow(high / low, share) if self.log else low + (high - low) * share
        return min(max(round(value) if self.integer else value, self.low), self.high)


@dataclass(frozen=True)
class Choice:
    values: tuple
    when: dict = field(default_factory=dict)

    def at(self, share):
        return self.values[min(int(share * len(self.values)), len(self.values) - 1)]


@dataclass(frozen=True)
class Task:
    """A variable follows those that it depends on. A loss of NaN is a failure."""

    space: dict
    loss: Callable
    curve: Callable | None = None  # The loss after each epoch, if it has any.


def is_active(variable, point):
    return all(name in point and point[name] in values for name, values in variable.when.items())


def point_at(space, shares):
    point = {}
    for (name, variable), share in zip(space.items(), shares, strict=True):
        if is_active(variable, point):
            point[name] = variable.at(share)
    return point
