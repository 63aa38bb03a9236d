"""Turns known results and points to evaluate, in any form, into requests to add them."""

import math
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from volery import _checks
from volery._data import _attributes, _choices, _exports, _objectives
from volery._data._records import Evaluation, Optimum, Result
from volery._data._space import Space
from volery._errors import InvalidArgumentError
from volery._transport import _proto
from volery._transport._proto import Message

_PAGE_BYTES = 1 << 20
_SEQUENCES = (list, tuple, np.ndarray)
_SEPARATORS = str.maketrans(":(),", "    ")
_NOT_FINITE = ("NaN", "Infinity", "-Infinity")  # As JSON exports spell them.

_Evaluation = _proto.message_class("Evaluation")


class Additions:
    """All that is to be added, checked before any of it is sent.

    Attributes:
        queued: The points that came without values, packed.
        unconstrained: The names of the results that have a value but no constraints.
        unfit: Why each known result that the space can't express was left out.
    """

    def __init__(self, given: Any, space: Space, objectives: Sequence[str]) -> None:
        self._space = space
        self._choices = space.choices()
        self._objectives = objectives
        self._layouts: dict[tuple[Any, ...], _exports.Layout] = {}
        self._known: list[Message] = []
        self.queued: list[bytes] = []
        self.unconstrained: list[str] = []
        self.unfit: list[str] = []
        for position, item in enumerate(_items(given)):
            self._add(f"known[{position}]", self._entry(item))

    def requests(self) -> Iterator[dict[str, Any]]:
        """Yields the fields of `AddPoints` requests, each well within gRPC's limit."""
        pages = list(_pages(self._known, [message.ByteSize() for message in self._known]))
        for number, page in enumerate(pages or [[]]):
            unfit_count = 0 if number else len(self.unfit)
            yield {"known": page, "unfit_count": unfit_count, "request_id": uuid.uuid4().hex}
        for page in _pages(self.queued, map(len, self.queued)):
            yield {"queued": b"".join(page), "request_id": uuid.uuid4().hex}

    def _entry(self, item: Any) -> Mapping[str, Any]:
        item = _unwrapped(item)
        if isinstance(item, Evaluation):
            return vars(item)
        if isinstance(item, Result | Optimum):
            return {"x": item.x, "fval": item.fval, "fvals": getattr(item, "fvals", ())}
        if isinstance(item, Mapping):
            if self._is_point(item.get("x"), "x") and ("fval" in item or "fvals" in item):
                return item
            columns = tuple(item)
            if columns not in self._layouts:
                self._layouts[columns] = _exports.Layout(columns, self._space, self._objectives)
            return self._layouts[columns].entry(item)
        if isinstance(item, _SEQUENCES) and len(item) == 2:
            first = self._space.names()[0] if self._space.nvars == 2 else ""
            x, value = map(_unwrapped, item)
            if self._space.nvars == 1 or self._is_point(x, first):
                return {"x": x, "fvals" if self._objectives else "fval": value}
        return {"x": item}

    def _is_point(self, value: Any, variable: str) -> bool:
        """Whether `value` is a whole point, and not a choice of `variable` such as (64, 32)."""
        if not isinstance(value, (Mapping, *_SEQUENCES)):
            return False
        return not _choices.contains(self._choices.get(variable, ()), value)

    def _add(self, name: str, entry: Mapping[str, Any]) -> None:
        if entry.get("fval") is None and entry.get("fvals") is None:
            self.queued.append(_proto.pack(self._space.row(name, entry["x"])))
            return
        message = _Evaluation()
        self._write_values(name, entry, message)
        _write_details(name, entry, message)
        try:
            message.x = _proto.pack(self._space.row(name, entry["x"]))
        except InvalidArgumentError as error:
            self.unfit.append(str(error))
        else:
            self._known.append(message)

    def _write_values(self, name: str, entry: Mapping[str, Any], message: Message) -> None:
        several, given = self._objectives, entry.get("fvals")
        if not several or _checks.is_unset(given):
            given = entry.get("fval", given)
        given = _revived(given)
        if _checks.is_missing(given):
            given = [math.nan] * (len(several) or 1)
        values = _objectives.row(f"the value of {name}", given, several)
        message.fval = values[0]
        if several:
            message.fvals = _proto.pack(values)
        if np.isnan(values).any():
            return
        for kind in ("constraints", "equalities"):
            numbers = _checks.vector(f"the {kind} of {name}", _revived(entry.get(kind, ())))
            setattr(message, kind, _proto.pack(numbers))
        if not (message.constraints or message.equalities):
            self.unconstrained.append(name)


def _items(given: Any) -> Iterable[Any]:
    if isinstance(given, str | os.PathLike):
        return _exports.read_file(given)
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # A data frame.
        return list(given.to_dict("records"))
    if isinstance(given, Mapping | Evaluation | Result | Optimum) or _is_one_pair(given):
        return [given]
    if not isinstance(given, Iterable) or isinstance(given, bytes):
        raise _checks.refusal("known", given, "(x, fval) pairs, evaluations, a dataframe or a path")
    return given


def _is_one_pair(given: Any) -> bool:
    if not isinstance(given, tuple) or len(given) != 2:
        return False
    return isinstance(given[0], (Mapping, *_SEQUENCES)) and np.isscalar(given[1])


def _unwrapped(value: Any) -> Any:
    """Returns a row of a data frame as a dict, or as a list if its cells have no names."""
    if not hasattr(value, "to_dict"):
        return value
    cells = value.to_dict()
    return cells if all(isinstance(name, str) for name in cells) else list(cells.values())


def _revived(value: Any) -> Any:
    """Returns numbers of a JSON export with those that are not finite as floats."""
    if isinstance(value, Mapping):
        return {name: _revived(member) for name, member in value.items()}
    if isinstance(value, list):
        return [_revived(member) for member in value]
    return float(value) if isinstance(value, str) and value in _NOT_FINITE else value


def _write_details(name: str, entry: Mapping[str, Any], message: Message) -> None:
    message.failure = _attributes.reason(str(entry.get("failure") or ""))
    message.stopped = _checks.switch(f"stopped in {name}", entry.get("stopped", False))
    message.worker = _attributes.reason(str(entry.get("worker") or ""))
    _attributes.write(_attributes.check(entry.get("attributes") or {}), message.attributes)
    try:
        for step, value in _reports(entry.get("reports", ())):
            message.reports.add(step=_attributes.amount("a step", step), value=float(value))
    except (TypeError, ValueError, KeyError) as error:
        rule = "pairs of a step and a value"
        raise _checks.refusal(f"the reports of {name}", entry["reports"], rule) from error
    if (duration := entry.get("duration")) is not None:
        seconds = duration.total_seconds() if isinstance(duration, timedelta) else duration
        message.duration = _attributes.amount(f"the duration of {name}", seconds)
    if (start := entry.get("start_time")) is not None:
        _write_time(f"the start_time of {name}", start, message.start_time)


def _reports(given: Any) -> Iterable[Any]:
    if isinstance(given, str):  # From CSV: "1:0.5 2:0.4" in an export, or tuples from pandas.
        numbers = [float(word) for word in given.translate(_SEPARATORS).split()]
        return zip(numbers[::2], numbers[1::2], strict=True)
    return ((r.get("step", 0), r.get("value", 0)) if isinstance(r, Mapping) else r for r in given)


def _write_time(name: str, given: Any, timestamp: Message) -> None:
    """A time without a zone is local."""
    try:
        if isinstance(given, datetime):
            given = given if given.tzinfo else datetime.fromisoformat(str(given)).astimezone()
        timestamp.FromJsonString(str(given).replace(" ", "T"))
    except ValueError:
        raise _checks.refusal(name, given, "a datetime or RFC 3339 text") from None


def _pages(items: Sequence[Any], sizes: Iterable[int]) -> Iterator[Sequence[Any]]:
    first, total = 0, 0
    for position, size in enumerate(sizes):
        if total and total + size > _PAGE_BYTES:
            yield items[first:position]
            first, total = position, 0
        total += size
    if items:
        yield items[first:]
