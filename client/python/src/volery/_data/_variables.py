"""The kinds of variable in a search space, and their form in the protocol."""

import ast
import math
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from volery import _checks
from volery._errors import VoleryError
from volery._transport import _proto
from volery._transport._proto import Message

_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True)
class Real:
    """Any number from `lower` to `upper`. With `log`, its logarithm is searched."""

    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False

    def __post_init__(self) -> None:
        for end, unbounded in (("lower", -math.inf), ("upper", math.inf)):
            given = getattr(self, end)
            bound = unbounded if given is None else _checks.number(f"the {end} bound", given)
            object.__setattr__(self, end, bound)
        object.__setattr__(self, "log", _checks.switch("log", self.log))


@dataclass(frozen=True)
class Integer:
    """A whole number from `lower` to `upper`, both included."""

    lower: int
    upper: int

    def __post_init__(self) -> None:
        most = _LARGEST_EXACT_INTEGER
        for end in ("lower", "upper"):
            bound = _checks.integer(f"Integer's {end} bound", getattr(self, end), -most, most)
            object.__setattr__(self, end, bound)


@dataclass(frozen=True, init=False)
class Categorical:
    """One of `choices`, which may be any objects and have no order."""

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        # A set's order changes from one process to the next, and with it a seed's meaning.
        if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
            raise _checks.refusal("Categorical's choices", choices, "a list or a tuple")
        object.__setattr__(self, "choices", tuple(choices))
        if not self.choices:
            raise _checks.refusal("Categorical's choices", choices, "at least one")


@dataclass(frozen=True)
class Binary:
    """False or True; in an array, 0 or 1."""


Variable: TypeAlias = Real | Integer | Categorical | Binary


class Description(str):
    """Stands for a choice that can't be rebuilt from its printed form, such as a function."""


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
        case Real(lower, upper, log):
            message.real.lower, message.real.upper, message.real.log = lower, upper, log
        case Integer(least, most):
            message.integer.lower, message.integer.upper = least, most
        case Categorical(choices):
            message.categorical.choices.extend(_write_choices(choices))
        case Binary():
            message.binary.SetInParent()


def read(message: Message) -> Variable:
    """Returns the variable that a `Variable` message describes."""
    match message.WhichOneof("kind"):
        case "real":
            real = message.real
            ends = {end: getattr(real, end) for end in ("lower", "upper") if real.HasField(end)}
            return Real(**ends, log=real.log)
        case "integer":
            return Integer(message.integer.lower, message.integer.upper)
        case "categorical":
            return Categorical([_read_choice(choice) for choice in message.categorical.choices])
        case "binary":
            return Binary()
    raise VoleryError(f"variable {message.name!r} needs a newer volery package", "UNIMPLEMENTED")


def _write_choices(choices: Sequence[Any]) -> Iterable[Message]:
    seen: dict[str, Any] = {}
    for index, given in enumerate(choices):
        value = given.item() if isinstance(given, np.generic) else given
        if type(value) is str:
            yield _proto.Choice(text=_checks.text("a choice", value))
        elif type(value) is bool:
            yield _proto.Choice(boolean=value)
        elif type(value) is int and abs(value) < 2**63:
            yield _proto.Choice(integer=value)
        elif type(value) is float:
            yield _proto.Choice(real=value)
        else:
            literal = _describe(value)
            alike = seen.setdefault(literal, value) is not value  # Two lambdas, say.
            if alike and isinstance(_read_literal(literal), Description):
                literal += f" #{index + 1}"
            yield _proto.Choice(literal=literal)


def _describe(value: object) -> str:
    """Prints a value alike in every process, so that a session can be resumed."""
    if isinstance(value, Description):
        return str(value)
    try:
        return _describe_members(value)
    except RecursionError:  # It contains itself.
        return _without_addresses(value)


def _describe_members(value: Any) -> str:
    """Like `repr`, but sorts the members of sets, whose order depends on the hash seed."""
    kind, describe = type(value), _describe_members
    if kind is dict:
        return "{" + ", ".join(f"{describe(k)}: {describe(v)}" for k, v in value.items()) + "}"
    if kind is list:
        return "[" + ", ".join(map(describe, value)) + "]"
    if kind is tuple:
        return "(" + ", ".join(map(describe, value)) + (",)" if len(value) == 1 else ")")
    if kind in (set, frozenset) and value:
        members = "{" + ", ".join(sorted(map(describe, value))) + "}"
        return members if kind is set else f"frozenset({members})"
    return _without_addresses(value)


def _without_addresses(value: object) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+(?=>)", "", repr(value))


def _read_choice(choice: Message) -> Any:
    kind = choice.WhichOneof("value")
    return _read_literal(choice.literal) if kind == "literal" else getattr(choice, kind)


def _read_literal(literal: str) -> Any:
    if literal == "null":  # From a job file.
        return None
    try:
        return ast.literal_eval(literal)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return Description(literal)
