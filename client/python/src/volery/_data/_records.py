"""What the server reports, as plain Python objects. Field names are those of the protocol."""

from dataclasses import dataclass, field
from datetime import datetime, timezone
from typing import Any

from volery._data import _options
from volery._data._space import Space, SpaceLike
from volery._transport import _proto
from volery._transport._proto import Doubles, Message


@dataclass(frozen=True)
class HybridResult:
    """How the hybrid ended. A positive `exitflag` means that it converged."""

    exitflag: int
    message: str
    iterations: int
    funccount: int


@dataclass(frozen=True)
class Result:
    """How a run ended.

    Attributes:
        x: The best point, as the objective got it; the least violating one if none was feasible;
            None if no evaluation gave a value.
        fval: Its value, or NaN.
        exitflag: 1, converged or a discrete space used up; 0, out of iterations or evaluations;
            -1, stopped; -2, inconsistent bounds; -3, `objective_limit`; -4, `max_stall_time`;
            -5, `max_time`.
        iterations: Iterations after the first swarm, without the hybrid's.
        funccount: Evaluations, with the hybrid's.
        message: The reason for stopping, in words.
        feasible: Whether there is an `x` and it meets every constraint.
        violation: The total constraint violation at `x`.
        hybrid: Set if the hybrid ran.
        session: The session's id.
        seed: The seed that repeats the run.
    """

    x: Any
    fval: float
    exitflag: int
    iterations: int
    funccount: int
    message: str
    feasible: bool
    violation: float
    hybrid: HybridResult | None
    session: str
    seed: int


@dataclass(frozen=True)
class OptimValues:
    """Progress after an iteration, with MATLAB's field names.

    Attributes:
        iteration: The iteration that has ended; 0 is the first swarm.
        funccount: Evaluations so far, failed ones included.
        bestx: The best point so far; None if there is none, and in `Client.progress`.
        bestfval: Its value, or NaN.
        meanfval: The mean of this iteration's values, failed ones left out.
        stalliterations: Iterations since the best point last changed.
        swarm: This iteration's points. Empty unless they were asked for, and for an iteration
            that ended while the connection was down.
        swarmfvals: Their values; NaN for one that failed or was not evaluated.
        violation: The total constraint violation at `bestx`.
        stage: The method at work, such as "adaptive" or "fmincon".
        elapsed: Seconds that the session has run with a worker attached.
    """

    iteration: int
    funccount: int
    bestx: Any
    bestfval: float
    meanfval: float
    stalliterations: int
    swarm: Any = field(repr=False)
    swarmfvals: Doubles = field(repr=False)
    violation: float
    stage: str
    elapsed: float


@dataclass(frozen=True)
class Evaluation:
    """A point and what came of it. If it failed, `fval` is NaN and `failure` may say why."""

    id: int
    iteration: int
    x: Any
    fval: float
    constraints: tuple[float, ...]
    equalities: tuple[float, ...]
    failure: str | None


@dataclass(frozen=True)
class Failure:
    """Why the point with this id has no value."""

    id: int
    reason: str


@dataclass(frozen=True)
class Worker:
    """A worker, with the numbers of points that it has yet to answer and that it has answered."""

    name: str
    held_count: int
    evaluation_count: int


@dataclass(frozen=True)
class Session:
    """One optimization run, as it was when it was read.

    Attributes:
        state: "running", "paused", "finished" (see `result`) or "failed" (see `error`).
        space: The search space, as `minimize` takes it.
        options: The options as resolved: with the defaults that apply, and the seed.
        optim_values: The latest progress, if there is any.
        notices: Things to know that are not errors.
        workers: The first 100 of the `worker_count` workers attached.
        recent_failures: The last 10 of the `failure_count` evaluations that gave no value.
    """

    id: str
    state: str
    space: SpaceLike = field(repr=False)
    constrained: bool
    options: dict[str, Any] = field(repr=False)
    optim_values: OptimValues | None
    result: Result | None
    error: str | None
    notices: tuple[str, ...]
    worker_count: int
    workers: tuple[Worker, ...]
    failure_count: int
    recent_failures: tuple[Failure, ...]
    create_time: datetime
    update_time: datetime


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


def result(message: Message, session: Message, space: Space) -> Result:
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
    )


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
    )


def evaluation(message: Message, x: Any) -> Evaluation:
    return Evaluation(
        id=message.id,
        iteration=message.iteration,
        x=x,
        fval=message.fval,
        constraints=tuple(_proto.unpack(message.constraints).tolist()),
        equalities=tuple(_proto.unpack(message.equalities).tolist()),
        failure=message.failure or None,
    )


def session(message: Message, space: Space) -> Session:
    has = message.HasField
    return Session(
        id=message.id,
        state=_proto.enum_name(message, "state"),
        space=space.definition(),
        constrained=message.problem.constrained,
        options=_options.read(message.options),
        optim_values=optim_values(message.optim_values, space) if has("optim_values") else None,
        result=result(message.result, message, space) if has("result") else None,
        error=message.error or None,
        notices=tuple(message.notices),
        worker_count=message.worker_count,
        workers=tuple(Worker(w.name, w.held_count, w.evaluation_count) for w in message.workers),
        failure_count=message.failure_count,
        recent_failures=tuple(Failure(f.id, f.reason) for f in message.recent_failures),
        create_time=_time(message.create_time),
        update_time=_time(message.update_time),
    )


def _time(timestamp: Message) -> datetime:
    return datetime.fromtimestamp(timestamp.seconds + timestamp.nanos / 1e9, timezone.utc)
