"""The choices of a categorical variable: their form in the protocol, and finding one."""

import ast
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from volery import _checks
from volery._transport import _proto
from volery._transport._proto import Message


class Description(str):
    """Stands for a choice that can't be rebuilt from its printed form, such as a function."""


def index(name: str, choices: Sequence[Any], value: Any) -> int:
    """Returns the position of `value`, which may have been through a table or an export."""
    if _checks.is_missing(value):
        found = [i for i, choice in enumerate(choices) if _checks.is_missing(choice)]
        for blank in (None, ""):
            found += [i for i, choice in enumerate(choices) if _same(choice, blank)]
    else:
        found = [i for i, choice in enumerate(choices) if _same(choice, value)]
    if not found and isinstance(value, str):
        found = [i for i, choice in enumerate(write(choices)) if _is_printed_as(choice, value)]
    if not found:
        raise _checks.refusal(name, value, f"one of {list(choices)}")
    # 1, 1.0 and True are equal.
    return next((i for i in found if type(choices[i]) is type(value)), found[0])


def contains(choices: Sequence[Any], value: Any) -> bool:
    return any(_same(choice, value) for choice in choices)


def _same(choice: Any, value: Any) -> bool:
    if isinstance(choice, np.ndarray) or isinstance(value, np.ndarray):
        return np.array_equal(choice, value)
    equal = choice is value or choice == value  # A NumPy scalar and a tuple give an array.
    return not isinstance(equal, np.ndarray) and bool(equal)


def _is_printed_as(choice: Message, text: str) -> bool:
    match choice.WhichOneof("value"):
        case "text":
            return text == f"'{choice.text}"  # As an export guards a formula.
        case "boolean":
            return text.lower() == str(choice.boolean).lower()
        case "literal":
            return choice.literal in (text, "None" if text == "null" else text.removeprefix("'"))
    try:
        return bool(float(text) == read(choice))
    except ValueError:
        return False


def write(choices: Sequence[Any]) -> Iterable[Message]:
    """Yields a `Choice` message for each."""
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


def read(choice: Message) -> Any:
    kind = choice.WhichOneof("value")
    return _read_literal(choice.literal) if kind == "literal" else getattr(choice, kind)


def _read_literal(literal: str) -> Any:
    if literal == "null":  # From a job file.
        return None
    try:
        return ast.literal_eval(literal)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return Description(literal)
