"""Adding points to a session, and asking for and telling them without a stream."""

import dataclasses
import logging
import math
import time
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from volery import _checks
from volery._data import _attributes, _objectives
from volery._data._known import Additions
from volery._data._records import Added
from volery._errors import InvalidArgumentError, VoleryError
from volery._transport import _proto
from volery._transport._connection import Connection
from volery._transport._proto import Message

_LONGEST_CALL_SECONDS = 10.0

_log = logging.getLogger("volery")


def add(connection: Connection, session_id: str, additions: Additions) -> Added:
    pages = [
        connection.call("AddPoints", session_id=session_id, **fields)
        for fields in additions.requests()
    ]
    counts = (sum(getattr(page, f.name) for page in pages) for f in dataclasses.fields(Added))
    added = Added(*counts)
    if added.unfit_count:
        example = f" For one, {additions.unfit[0]}" if additions.unfit else ""
        _log.warning("Known results that do not fit the space: %d.%s", added.unfit_count, example)
    return added


def ask(connection: Connection, wait: Any, **fields: Any) -> Message | None:
    """Returns a `Batch` of one point, or None if the session has ended."""
    seconds = math.inf if wait in (None, math.inf) else _attributes.amount("wait", wait)
    deadline = time.monotonic() + seconds
    fields["request_id"] = fields["request_id"] or uuid.uuid4().hex
    while True:
        left = min(max(deadline - time.monotonic(), 0), _LONGEST_CALL_SECONDS)
        response = connection.call("Ask", wait=left, **fields)
        if response.batch.ids:
            return response.batch
        if response.HasField("result"):
            return None
        if time.monotonic() >= deadline:
            raise VoleryError(
                f"session {fields['session_id']!r} had no point within {seconds:g} s: it is "
                "paused, or waits for the values of points that are out",
                "DEADLINE_EXCEEDED",
            )


def point_id(given: Any) -> int:
    return _checks.integer("a point's id", given, 0, 2**63 - 1)


def results(
    point: int, objectives: Sequence[str], value: Any, failure: Any, stopped: Any
) -> Message:
    """Returns the `Results` of one point, which has exactly one of the last three."""
    stopped = _checks.switch("stopped", stopped)
    if (value is not None) + (failure is not None) + stopped != 1:
        raise InvalidArgumentError("tell needs exactly one of a value, failure= and stopped=True")
    if value is None or _checks.is_missing(value):
        value = [math.nan] * (len(objectives) or 1)
    values = _proto.pack(_objectives.row("value", value, objectives))
    message = _proto.Results(ids=[point], values=values)
    if stopped:
        message.stopped.append(point)
    if failure is not None:
        message.failures.add(id=point, reason=_attributes.reason(str(failure)))
    return message


def add_details(results: Message, attributes: Mapping[str, Any] | None, duration: Any) -> None:
    details = results.details.add(id=results.ids[0])
    _attributes.write(_attributes.check(attributes or {}), details.attributes)
    if duration is not None:
        details.duration = _attributes.amount("duration", duration)
