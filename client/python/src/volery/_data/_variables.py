"""The kinds of variable in a search space, and their form in the protocol."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from volery import _checks
from volery._data import _choices
from volery._errors import VoleryError
from volery._transport._proto import Message

_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True, repr=False)
class _Variable:
    when: Mapping[str, Any] | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "when", _conditions(self.when))

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda field: field.name == "when")
        shown = (f.name for f in fields if getattr(self, f.name) != f.default)
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in shown)})"


@dataclass(frozen=True, repr=False)
class Real(_Variable):
    """Any number from `lower` to `upper`.

    Attributes:
        log: Search its logarithm.
        step: Take only `lower` plus multiples of this, as exact decimals: 0.3, not 0.1 * 3.
        when: Make it active only where each variable named here has one of the values given for
            it, as in `{"booster": ["gbtree", "dart"]}`. Elsewhere a point's dict leaves it out.
    """

    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for end, unbounded in (("lower", -math.inf), ("upper", math.inf)):
            given = getattr(self, end)
            bound = unbounded if given is None else _checks.number(f"the {end} bound", given)
            object.__setattr__(self, end, bound)
        object.__setattr__(self, "log", _checks.switch("log", self.log))
        if self.step is not None:
            step = _checks.number("Real's step", self.step)
            if not 0 < step < math.inf:
                raise _checks.refusal("Real's step", step, "finite and above 0")
            object.__setattr__(self, "step", step)


@dataclass(frozen=True, repr=False)
class Integer(_Variable):
    """A whole number from `lower` to `upper`, both included. The rest is as for `Real`."""

    lower: int
    upper: int
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        most = _LARGEST_EXACT_INTEGER
        for end in ("lower", "upper"):
            bound = _checks.integer(f"Integer's {end} bound", getattr(self, end), -most, most)
            object.__setattr__(self, end, bound)
        object.__setattr__(self, "log", _checks.switch("log", self.log))
        object.__setattr__(self, "step", _checks.integer("Integer's step", self.step, 1, most))


@dataclass(frozen=True, init=False, repr=False)
class Categorical(_Variable):
    """One of `choices`, which may be any objects and have no order. `when` is as for `Real`."""

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any], *, when: Mapping[str, Any] | None = None) -> None:
        super().__init__(when=when)
        # A set's order changes from one process to the next, and with it a seed's meaning.
        if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
            raise _checks.refusal("Categorical's choices", choices, "a list or a tuple")
        object.__setattr__(self, "choices", tuple(choices))
        if not self.choices:
            raise _checks.refusal("Categorical's choices", choices, "at least one")


@dataclass(frozen=True, repr=False)
class Binary(_Variable):
    """False or True; in an array, 0 or 1. `when` is as for `Real`."""


Variable: TypeAlias = Real | Integer | Categorical | Binary


def as_variable(name: str, given: Any) -> Variable:
    """Accepts a pair of bounds as a `Real`."""
    if isinstance(given, Variable):
        return given
    pair = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(pair, list | tuple) or len(pair) != 2 or isinstance(pair[0], str | bool):
        raise _checks.refusal(name, given, "(lower, upper), Real, Integer, Categorical or Binary")
    try:
        return Real(*pair)
    except VoleryError as error:
        raise type(error)(f"{name}: {error}") from None


def write(variable: Variable, message: Message) -> None:
    """Fills in the kind of a `Variable` message."""
    match variable:
        case Real(lower, upper, log, step):
            real = message.real
            real.lower, real.upper, real.log, real.step = lower, upper, log, step or 0
        case Integer(least, most, log, stride):
            whole = message.integer
            whole.lower, whole.upper, whole.log = least, most, log
            whole.step = 0 if stride == 1 else stride  # As release 1.0 has it.
        case Categorical(choices):
            message.categorical.choices.extend(_choices.write(choices))
        case Binary():
            message.binary.SetInParent()


def read(message: Message) -> Variable:
    """Returns the variable that a `Variable` message describes."""
    when = {c.variable: [_choices.read(value) for value in c.values] for c in message.when}
    match message.WhichOneof("kind"):
        case "real":
            real = message.real
            ends = {end: getattr(real, end) for end in ("lower", "upper") if real.HasField(end)}
            return Real(**ends, log=real.log, step=real.step or None, when=when)
        case "integer":
            whole = message.integer
            return Integer(whole.lower, whole.upper, whole.log, whole.step or 1, when=when)
        case "categorical":
            return Categorical(map(_choices.read, message.categorical.choices), when=when)
        case "binary":
            return Binary(when=when)
    raise VoleryError(f"variable {message.name!r} needs a newer volery package", "UNIMPLEMENTED")


def _conditions(when: Any) -> dict[str, list[Any]] | None:
    """Returns a list of values for each name, where one value may stand alone."""
    if when is None:
        return None
    if not isinstance(when, Mapping):
        raise _checks.refusal("when", when, "a dict such as {'booster': ['gbtree', 'dart']}")
    conditions = {}
    for name, given in when.items():
        several = isinstance(given, list | tuple | range | Set | np.ndarray)
        conditions[_checks.text("a name in when", name)] = list(given) if several else [given]
        if not conditions[name]:
            raise _checks.refusal(f"when[{name!r}]", given, "at least one value")
    return conditions or None
