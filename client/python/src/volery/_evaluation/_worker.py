"""A worker's life in a session, from the first message to the result."""

import os
import socket

from volery._data import _records, _space
from volery._data._records import Result
from volery._data._space import Space
from volery._display._reporter import Reporter
from volery._errors import InvalidArgumentError
from volery._evaluation._evaluators import Evaluator, Finished, PoolEvaluator
from volery._evaluation._inbox import Inbox
from volery._evaluation._objective import Functions, Objective
from volery._evaluation._pool import Pool
from volery._transport._connection import Connection
from volery._transport._proto import Message
from volery._transport._stream import Received, Stream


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
    start.worker_name = start.worker_name or f"{socket.gethostname()}:{os.getpid()}"
    stream = Stream(connection, start)
    inbox = Inbox(stream, takes_posts=pool is not None)
    try:
        first = inbox.get()
        session = first.response.session
        if space is None:
            space = _space.read(session.problem)
            space.check_choices()
        _check_constrained(session, functions)
        objective = Objective(functions, space, session.options.fun_val_check)
        if pool:
            evaluator: Evaluator = PoolEvaluator(objective, stream, pool, inbox)
        else:
            evaluator = Evaluator(objective, stream)
        reporter.begin(session, space)
        try:
            last = _serve(first, stream, inbox, evaluator, reporter)
        except BaseException:
            evaluator.salvage()
            if evaluator.crashed:
                stream.die()
            raise
        finally:
            evaluator.drop_all()
        result = _records.result(last.result, session, space)
        reporter.end(result)
        return result
    finally:
        inbox.close()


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
            evaluator.finish(event)
        else:
            response, batch = event
            if listening and reporter.hear(response) and not halted:
                halted = True
                stream.halt()
                evaluator.drop_all()
            if response.HasField("result"):
                return response
            if batch and not halted:
                evaluator.add(batch)
        while evaluator.waiting and not inbox:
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
