"""Carries functions to wherever a task runs, and their exceptions back."""

import contextlib
import functools
import pickle
import re
import traceback
from typing import Any

from volery._errors import InvalidArgumentError, VoleryError


class Portable:
    """Holds any value, lambdas and closures included.

    It is pickled once however many tasks hold it, and not at all for threads.

    Attributes:
        travelled: Whether this is a copy that came out of a pickle.
    """

    def __init__(self, value: Any, travelled: bool = False) -> None:
        self.value = value
        self.travelled = travelled

    @functools.cached_property
    def pickled(self) -> bytes:
        try:
            return _dumps(self.value)
        except Exception as error:
            raise InvalidArgumentError(
                f"the functions and the space must be picklable to run in other processes: {error}"
            ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickle, (self.pickled,)


@functools.lru_cache(maxsize=4)
def unpickle(pickled: bytes) -> Portable:
    return Portable(pickle.loads(pickled), travelled=True)


class TaskError(Exception):
    """Holds an exception of the user's, which might not survive pickling and so break the pool."""

    def __init__(self, error: Exception) -> None:
        super().__init__(_summary(error))
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error, forms = self.error, []
        # As it pickles itself; or else bypassing its constructor, with ever less of its state.
        for form in (
            error,
            _Parts(type(error), error.args, vars(error)),
            _Parts(type(error), (str(error),), {}),
        ):
            with contextlib.suppress(Exception):
                forms.append(_dumps(form))
        return _restore, (forms, _summary(error), "".join(traceback.format_exception(error)))


class _Parts:
    """Unpickles as an exception whose `__init__` is not called."""

    def __init__(self, kind: type[Exception], args: tuple[Any, ...], state: dict[str, Any]) -> None:
        self._parts = kind, args, state

    def __reduce__(self) -> tuple[Any, ...]:
        return _assemble, self._parts


def _assemble(kind: type[Exception], args: tuple[Any, ...], state: dict[str, Any]) -> Exception:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


class _RemoteTraceback(Exception):
    """Shows where an exception was raised in another process."""


def _restore(forms: list[bytes], summary: str, trace: str) -> TaskError:
    """Takes the first form that gives the same type and text, or else only the text."""
    error: Exception = VoleryError(f"a function raised {summary}")
    for form in forms:
        with contextlib.suppress(Exception):
            if _summary(loaded := pickle.loads(form)) == summary:
                error = loaded
                break
    error.__cause__ = _RemoteTraceback(f"\n{trace.rstrip()}")
    return TaskError(error)


def _summary(error: Exception) -> str:
    """Leaves out addresses, which differ between copies."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", f"{type(error).__name__}: {error}")


def _dumps(value: Any) -> bytes:
    import cloudpickle  # type: ignore[import-untyped, unused-ignore]

    return bytes(cloudpickle.dumps(value))
