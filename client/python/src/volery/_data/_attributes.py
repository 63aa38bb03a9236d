"""What is kept with an evaluation beside its value: attributes and intermediate values."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from volery import _checks
from volery._errors import InvalidArgumentError
from volery._transport._proto import Message

Attribute: TypeAlias = str | int | float | bool

# Past what the server keeps, so that it tells of the cut, but far from making a message too large.
_MOST_CHARACTERS = 4097
_FIELDS = {str: "text", int: "integer", float: "real", bool: "boolean"}


def check(attributes: Any) -> dict[str, Attribute]:
    """Returns a dict of attributes with plain values."""
    if not isinstance(attributes, Mapping):
        raise _checks.refusal("attributes", attributes, "a dict")
    return {_checks.text("an attribute's name", n): plain(n, v) for n, v in attributes.items()}


def plain(name: str, value: Any) -> Attribute:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value).encode(errors="backslashreplace").decode()[:_MOST_CHARACTERS]
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 2**63 else str(value)
    try:
        return _checks.number(name, value)
    except InvalidArgumentError:
        raise _checks.refusal(f"attribute {name}", value, "a number, text or a bool") from None


def write(attributes: Mapping[str, Attribute], field: Message) -> None:
    """Fills in a map of `Attribute` messages with checked attributes."""
    for name, value in attributes.items():
        setattr(field[name], _FIELDS[type(value)], value)


def read(field: Message) -> dict[str, Attribute]:
    return {name: getattr(field[name], field[name].WhichOneof("value")) for name in sorted(field)}


def amount(name: str, value: Any) -> float:
    """Checks the step of a report, or a duration."""
    number = _checks.number(name, value)
    if not 0 <= number < math.inf:
        raise _checks.refusal(name, value, "finite and at least 0")
    return number


def reason(text: str) -> str:
    """Returns a failure's reason, short enough for the server to keep."""
    return text.encode(errors="backslashreplace")[:4096].decode(errors="ignore")
