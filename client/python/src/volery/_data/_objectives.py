"""The `objectives` setting, and the values that a point has for them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from volery import _checks
from volery._errors import InvalidArgumentError
from volery._transport._proto import Doubles, Message

ObjectivesLike: TypeAlias = int | Sequence[str] | Mapping[str, str]

_SENSES = ("min", "max", "minimize", "maximize")
_MOST = 10_000  # Only against a slip: the server has the true limit.


def write(given: Any, problem: Message) -> None:
    """Adds to a `Problem` a count, names to minimize, or "min" or "max" for each name."""
    if isinstance(given, list | tuple):
        if any(isinstance(name, str) and name.lower() in _SENSES for name in given):
            raise _checks.refusal("objectives", given, "names, as in {'speed': 'max', ...}")
        senses = [(name, "min") for name in given]
    elif isinstance(given, Mapping):
        senses = list(given.items())
    else:
        count = _checks.integer("objectives, unless it has names,", given, 1, _MOST)
        senses = [("", "min")] * count if count > 1 else []
    for name, sense in senses:
        sense = _checks.choice(f"the direction of objective {name!r}", sense, _SENSES)
        name = _checks.text("an objective's name", name)
        problem.objectives.add(name=name, maximize=sense.startswith("max"))


def read(problem: Message) -> dict[str, str]:
    """Returns "min" or "max" for each name; nothing for a single objective."""
    return {
        objective.name or f"f{index + 1}": "max" if objective.maximize else "min"
        for index, objective in enumerate(problem.objectives)
    }


def in_order(who: str, values: Any, names: Sequence[str]) -> Any:
    """Returns values that are given by name as a list, and others as they are."""
    if not isinstance(values, Mapping):
        return values
    if set(values) != set(names):
        raise InvalidArgumentError(
            f"{who} must have a value for each of {', '.join(names)}, but has {list(values)}"
        )
    return [values[name] for name in names]


def row(who: str, given: Any, names: Sequence[str]) -> Doubles:
    """Returns the value of one point, or its value for each of several objectives."""
    values = _checks.vector(who, in_order(who, given, names) if names else given)
    if values.size != (len(names) or 1):
        rule = f"{len(names)} numbers, for {', '.join(names)}" if names else "one number"
        raise _checks.refusal(who, given, rule)
    return values
