"""Makes records of the server's messages."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timezone
from typing import Any

from volery._data import _attributes, _objectives, _options
from volery._data._records import (
    Analysis,
    Evaluation,
    Failure,
    HybridResult,
    Optimum,
    OptimValues,
    Result,
    Session,
    Worker,
)
from volery._data._space import Space
from volery._transport import _proto
from volery._transport._connection import Connection
from volery._transport._proto import Doubles, Message

PAGE_SIZE = 10_000


class SwarmParts:
    """Joins the `partial` messages in which a large swarm arrives."""

    def __init__(self) -> None:
        self._parts: list[Message] = []

    def complete(self, values: Message) -> bool:
        """Keeps `values` if it is partial. Otherwise puts the rows kept so far before its own."""
        if values.partial:
            self._parts.append(values)
            return False
        if self._parts:
            parts, self._parts = [*self._parts, values], []
            values.swarm = b"".join(part.swarm for part in parts)
            values.swarmfvals = b"".join(part.swarmfvals for part in parts)
        return True


def result(
    message: Message, session: Message, space: Space, connection: Connection | None
) -> Result:
    """Fetches the front, if there is one, over `connection`."""
    objectives = _objectives.read(session.problem)
    own = message.hybrid
    hybrid = HybridResult(own.exitflag, own.message, own.iterations, own.funccount)
    return Result(
        x=space.point(message.x),
        fval=message.fval,
        exitflag=message.exitflag,
        iterations=message.iterations,
        funccount=message.funccount,
        message=message.message,
        feasible=message.feasible,
        violation=message.violation,
        hybrid=hybrid if message.HasField("hybrid") else None,
        session=session.id,
        seed=session.options.seed,
        standard_error=message.standard_error if message.HasField("standard_error") else None,
        objectives=objectives,
        fvals=_numbers(message.fvals),
        front=front(connection, session, space) if connection and objectives else None,
        optima=tuple(Optimum(space.point(found.x), found.fval) for found in message.optima),
        notices=tuple(session.notices),
    )


def front(connection: Connection, session: Message, space: Space) -> tuple[Evaluation, ...]:
    """Fetches the Pareto front, and sorts it from the best on the first objective."""
    pages = connection.pages("ListFront", session_id=session.id, page_size=PAGE_SIZE)
    falling = any(objective.maximize for objective in session.problem.objectives[:1])
    return tuple(sorted(evaluations(pages, space), key=lambda e: e.fval, reverse=falling))


def optim_values(message: Message, space: Space) -> OptimValues:
    swarm = _proto.unpack(message.swarm).reshape(-1, space.nvars or 1)
    return OptimValues(
        iteration=message.iteration,
        funccount=message.funccount,
        bestx=space.point(message.bestx),
        bestfval=message.bestfval,
        meanfval=message.meanfval,
        stalliterations=message.stalliterations,
        swarm=space.points(swarm) if swarm.size else swarm,
        swarmfvals=_proto.unpack(message.swarmfvals).copy(),
        violation=message.violation,
        stage=message.stage,
        elapsed=message.elapsed,
        front_size=message.front_size,
        hypervolume=message.hypervolume,
        reference_point=_numbers(message.reference_point),
    )


def rows_of(messages: Sequence[Message], space: Space) -> Doubles:
    """Returns the points of `Evaluation` messages."""
    return _proto.unpack(b"".join(message.x for message in messages)).reshape(-1, space.nvars)


def evaluations(pages: Iterable[Message], space: Space) -> Iterator[Evaluation]:
    for page in pages:
        points = space.points(rows_of(page.evaluations, space))
        yield from map(_evaluation, page.evaluations, points)


def _evaluation(message: Message, x: Any) -> Evaluation:
    return Evaluation(
        id=message.id,
        iteration=message.iteration,
        x=x,
        fval=message.fval,
        constraints=_numbers(message.constraints),
        equalities=_numbers(message.equalities),
        failure=message.failure or None,
        fvals=_numbers(message.fvals),
        known=message.known,
        stopped=message.stopped,
        reports=tuple((report.step, report.value) for report in message.reports),
        attributes=_attributes.read(message.attributes),
        worker=message.worker or None,
        start_time=_time(message.start_time) if message.HasField("start_time") else None,
        duration=message.duration if message.HasField("duration") else None,
    )


def analysis(message: Message, space: Space) -> Analysis:
    shares = zip(space.names(), _numbers(message.importances), strict=False)
    importances = dict(sorted(shares, key=lambda share: -share[1]))
    return Analysis(importances, message.warning or None, tuple(message.hints))


def session(message: Message, space: Space, connection: Connection | None) -> Session:
    """`connection` is as for `result`."""
    has = message.HasField
    return Session(
        id=message.id,
        state=_proto.enum_name(message, "state"),
        space=space.definition(),
        constrained=message.problem.constrained,
        options=_options.read(message.options),
        optim_values=optim_values(message.optim_values, space) if has("optim_values") else None,
        result=result(message.result, message, space, connection) if has("result") else None,
        error=message.error or None,
        notices=tuple(message.notices),
        worker_count=message.worker_count,
        workers=tuple(Worker(w.name, w.held_count, w.evaluation_count) for w in message.workers),
        failure_count=message.failure_count,
        recent_failures=tuple(Failure(f.id, f.reason) for f in message.recent_failures),
        create_time=_time(message.create_time),
        update_time=_time(message.update_time),
        objectives=_objectives.read(message.problem),
        stopped_count=message.stopped_count,
        known_count=message.known_count,
    )


def _numbers(field: bytes) -> tuple[float, ...]:
    return tuple(_proto.unpack(field).tolist()) if field else ()


def _time(timestamp: Message) -> datetime:
    return datetime.fromtimestamp(timestamp.seconds + timestamp.nanos / 1e9, timezone.utc)
