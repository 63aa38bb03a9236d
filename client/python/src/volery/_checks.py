"""Converts what users pass as arguments, with errors that name the argument and the rule."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volery._errors import InvalidArgumentError


def refusal(name: str, value: object, rule: str) -> InvalidArgumentError:
    return InvalidArgumentError(f"{name} must be {rule}, but is {reprlib.repr(value)}")


def fold(name: str) -> str:
    """Returns what `swarm_size`, `SwarmSize` and `swarm-size` have in common."""
    return name.replace("_", "").replace("-", "").lower()


def suggestion(given: str, names: dict[str, str]) -> str:
    """Returns a sentence with the name of which `given` looks like a slip, if there is one.

    `names` maps folded spellings to names.
    """
    alike = [name for name in names if name[:1] == fold(given)[:1]]
    for nearest in difflib.get_close_matches(fold(given), alike, n=1, cutoff=0.75):
        return f" Did you mean {names[nearest]!r}?"
    return ""


def is_unset(value: object) -> bool:
    """Whether a value is None or MATLAB's `[]`."""
    if isinstance(value, np.ndarray):
        return value.size == 0
    return value is None or (isinstance(value, list | tuple) and not value)


def is_missing(value: object) -> bool:
    """Whether a value is NaN, or one of pandas' marks for an empty cell."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return type(value).__name__ in ("NAType", "NaTType")


def as_numbers(value: Any) -> NDArray[Any] | None:
    """Returns doubles or complex numbers in the value's shape, or None if it has anything else.

    It takes what NumPy does not, such as tensors on a GPU, with gradients or of bfloat16.
    """
    if type(value) is not np.ndarray and isinstance(value, np.ma.MaskedArray):
        value = np.where(value.mask, math.nan, value.data)
    try:
        values = np.asarray(value)
    except Exception:  # Each library refuses with an exception of its own.
        return _converted(value)
    if values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind == "c":
        return values
    return None if values.dtype.kind in "SUMm" else _converted(value)


def _converted(value: Any) -> NDArray[np.float64] | None:
    try:
        return np.array(_floats(value), np.float64)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None


def _floats(value: Any) -> Any:
    plain = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(plain, list | tuple):
        return [_floats(item) for item in plain]
    if isinstance(plain, str | bytes | bytearray):
        raise TypeError("text is not a number")
    return float(plain)


def number(name: str, value: Any) -> float:
    """Accepts any one real number but a bool."""
    if isinstance(value, bool | np.bool_):
        raise refusal(name, value, "a number")
    if isinstance(value, numbers.Real):
        try:
            return float(value)
        except OverflowError:
            raise refusal(name, value, "within the range of a double") from None
    values = as_numbers(value) if hasattr(value, "__float__") else None
    if values is None or values.size != 1 or values.dtype.kind == "c":
        raise refusal(name, value, "a number")
    return float(values.item())


def integer(name: str, value: Any, least: int, most: int) -> int:
    """Accepts whole floats too, such as 1e6."""
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, numbers.Real) and float(value).is_integer()
    )
    if not whole or isinstance(value, bool):
        raise refusal(name, value, "a whole number")
    if value < least:
        raise refusal(name, value, f"at least {least}")
    if value > most:
        raise refusal(name, value, f"at most {most}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    """Accepts MATLAB's "on" and "off" too."""
    if isinstance(value, str) and value.lower() in ("on", "off"):
        return value.lower() == "on"
    if isinstance(value, numbers.Integral | np.bool_) and value in (0, 1):
        return bool(value)
    raise refusal(name, value, "True, False, 'on' or 'off'")


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    names = {fold(choice): choice for choice in choices}
    if isinstance(value, str) and fold(value) in names:
        return names[fold(value)]
    error = refusal(name, value, "one of " + ", ".join(names.values()))
    raise InvalidArgumentError(f"{error}.{suggestion(str(value), names)}")


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise refusal(name, value, "a string")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise refusal(name, value, "valid Unicode") from None
    return value


def array(name: str, value: Any) -> NDArray[np.float64]:
    """Accepts real numbers in any rectangular shape."""
    values = as_numbers(value)
    if values is None or values.dtype.kind == "c":
        raise refusal(name, value, "real numbers, in rows of one length")
    return values


def vector(name: str, value: Any) -> NDArray[np.float64]:
    """Accepts a number, a sequence, or a matrix of one row or column."""
    values = array(name, value)
    if values.squeeze().ndim > 1:
        raise refusal(name, value, "a number or a flat sequence of numbers")
    return values.ravel()


def function(name: str, value: Any) -> Callable[..., Any]:
    if not callable(value):
        raise refusal(name, value, "callable")
    checked: Callable[..., Any] = value
    return checked


def listed(value: Any) -> list[Any]:
    """Returns the items of a setting that takes one thing or several."""
    return list(value) if isinstance(value, list | tuple) else [value]
