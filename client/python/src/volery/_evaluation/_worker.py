"""A worker's life in a session, from the first message to the result."""

import contextlib
import dataclasses
import math
import os
import socket
import uuid

from volery._data import _objectives, _reading, _space
from volery._data._records import Result
from volery._data._space import Space
from volery._display._reporter import Reporter
from volery._errors import InvalidArgumentError, VoleryError
from volery._evaluation._answers import Answers
from volery._evaluation._evaluators import Evaluator, Finished, InlineEvaluator, PoolEvaluator
from volery._evaluation._inbox import Inbox
from volery._evaluation._objective import Functions, Terms
from volery._evaluation._pool import Pool
from volery._transport import _proto
from volery._transport._connection import Connection
from volery._transport._proto import Message
from volery._transport._stream import Received, Stream

# The server times a point from when it hands it out. That is right for one that waits behind no
# other and is too quick to meet a reconnection.
_SERVER_TIMED_SECONDS = 0.005


def run(
    connection: Connection,
    start: Message,
    space: Space | None,
    functions: Functions,
    pool: Pool | None,
    reporter: Reporter,
) -> Result:
    """Works until the session ends. An exception leaves it as it is, with every finished value.

    With no `space`, that of the session is used.
    """
    start.include_swarm = reporter.needs_swarm
    start.worker_name = start.worker_name or default_name()
    start.worker_id = uuid.uuid4().hex
    current = connection.is_current()
    stream = Stream(connection, start)
    inbox = Inbox(stream, takes_posts=pool is not None)
    try:
        inbox.open()
        first = inbox.get()
        session = first[0].session
        _check_constrained(session, functions)
        terms = _terms(session, space, current, lone=start.batch_size == 1 and not pool)
        parts = functions, terms, Answers(stream, inbox, current)
        reporter.begin(session, terms.space)
        with PoolEvaluator(*parts, pool, inbox) if pool else InlineEvaluator(*parts) as evaluator:
            try:
                last = _serve(first, stream, inbox, evaluator, reporter)
            except BaseException:
                evaluator.salvage()
                if evaluator.crashed:
                    stream.die()
                raise
    finally:
        inbox.close()
    result = _reading.result(last.result, session, terms.space, connection)
    if current and not session.HasField("result"):
        result = _with_latest_notices(result, connection)
    reporter.end(result)
    return result


def default_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def _terms(session: Message, space: Space | None, current: bool, *, lone: bool) -> Terms:
    if space is None:
        space = _space.read(session.problem)
        space.check_choices("pass the session's space to work() as space=")
    options, objectives = session.options, tuple(_objectives.read(session.problem))
    keeps_durations = current and _proto.enum_name(options, "history") != "summary"
    least = math.inf if not keeps_durations else _SERVER_TIMED_SECONDS if lone else 0
    return Terms(space, objectives, options.fun_val_check, least, options.early_stopping)


def _with_latest_notices(result: Result, connection: Connection) -> Result:
    """Some arise during the run. They are not worth losing the result for."""
    with contextlib.suppress(VoleryError):
        notices = connection.call("GetSession", session_id=result.session).notices
        return dataclasses.replace(result, notices=tuple(notices))
    return result


def _serve(
    event: Received | Finished,
    stream: Stream,
    inbox: Inbox,
    evaluator: Evaluator,
    reporter: Reporter,
) -> Message:
    """Handles events, from `event` on, and returns the message with the result."""
    listening, halted = reporter.listening, False
    while True:
        if isinstance(event, Finished):
            assert isinstance(evaluator, PoolEvaluator)
            evaluator.finish(event.ticket)
        else:
            response, batch = event
            if listening and reporter.hear(response) and not halted:
                halted = True
                stream.halt()
                evaluator.drop_all()
            if batch and not halted:
                evaluator.add(batch)
            elif response.HasField("result"):
                return response
        while evaluator.waiting and not inbox.events:
            evaluator.step()
        event = inbox.get()


def _check_constrained(session: Message, functions: Functions) -> None:
    if session.problem.constrained and not functions.constrained:
        raise InvalidArgumentError(
            f"session {session.id!r} is constrained, so give constraints or equalities"
        )
    if functions.constrained and not session.problem.constrained:
        raise InvalidArgumentError(
            f"session {session.id!r} takes no constraints: create it with constrained=True"
        )
