"""What the server reports, as plain Python objects. Field names are those of the protocol."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from volery._data import _html
from volery._data._attributes import Attribute
from volery._data._space import SpaceLike
from volery._transport._proto import Doubles

_FACTS = ("funccount", "iterations", "exitflag", "session", "seed")


@dataclass(frozen=True)
class _Grown:
    """A record that has gained fields since release 1.0, whose pickles lack them."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        empty = {f.name: f.default_factory() for f in fields(self) if callable(f.default_factory)}
        vars(self).update(empty | state)


@dataclass(frozen=True)
class HybridResult:
    """How the hybrid ended. A positive `exitflag` means that it converged."""

    exitflag: int
    message: str
    iterations: int
    funccount: int


@dataclass(frozen=True)
class Optimum:
    """The best point of one basin."""

    x: Any
    fval: float


@dataclass(frozen=True)
class Result(_Grown):
    """How a run ended.

    Attributes:
        x: The best point, as the objective got it; the least violating one if none was feasible;
            None if no evaluation gave a value. With several objectives, the best on the first.
        fval: Its value, or NaN. With `noisy`, an estimate of its mean.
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
        standard_error: With `noisy`, that of `fval`, if `x` has values enough to tell.
        objectives: With several objectives, "min" or "max" for each name.
        fvals: With several objectives, the values of `x`.
        front: With several objectives, the evaluations that no other dominates, from the best on
            the first objective. None with one objective, and in `Client.list`.
        optima: With the option `optima`, those found, best first.
        notices: Things to know that are not errors.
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
    standard_error: float | None = None
    objectives: dict[str, str] = field(default_factory=dict, repr=False, hash=False)
    fvals: tuple[float, ...] = ()
    front: "tuple[Evaluation, ...] | None" = field(default=None, repr=False)
    optima: tuple[Optimum, ...] = ()
    notices: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        """Is what a notebook shows."""
        facts = {
            "fval": _html.estimate(self.fval, self.standard_error) if not self.fvals else None,
            **dict(zip(self.objectives, self.fvals, strict=False)),
            "violation": self.violation or None,
            **{name: getattr(self, name) for name in _FACTS},
        }
        front = [(e.x, dict(zip(self.objectives, e.fvals, strict=True))) for e in self.front or ()]
        return _html.page(
            _html.paragraphs(self.message, *self.notices),
            _html.facts("Result", {k: v for k, v in facts.items() if v is not None}),
            _html.facts("Best point", _html.by_name(self.x)),
            _html.points("Pareto front", front),
            _html.points("Optima", [(found.x, {"fval": found.fval}) for found in self.optima]),
        )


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
        front_size: With several objectives, the number of points on the Pareto front.
        hypervolume: The volume that it dominates, up to `reference_point`.
        reference_point: As given or as chosen; empty until it is.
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
    front_size: int = 0
    hypervolume: float = 0.0
    reference_point: tuple[float, ...] = ()


@dataclass(frozen=True)
class Evaluation(_Grown):
    """A point and what came of it.

    Attributes:
        fval: Its value, or that of its first objective. NaN if it failed or was stopped.
        failure: Why it failed, if a reason was given.
        fvals: With several objectives, its value for each.
        known: It was added with its value, and cost the session nothing.
        stopped: It was stopped early.
        reports: Its intermediate values, as pairs of a step and a value.
        attributes: What the objective recorded with it.
        worker: The name of the worker that evaluated it.
        start_time: When that began.
        duration: How many seconds it took.
    """

    id: int
    iteration: int
    x: Any
    fval: float
    constraints: tuple[float, ...]
    equalities: tuple[float, ...]
    failure: str | None
    fvals: tuple[float, ...] = ()
    known: bool = False
    stopped: bool = False
    reports: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    attributes: dict[str, Attribute] = field(default_factory=dict, hash=False)
    worker: str | None = field(default=None, compare=False)
    start_time: datetime | None = field(default=None, compare=False)
    duration: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Point:
    """A point to evaluate. `Client.tell` takes its `id`."""

    id: int
    x: Any


@dataclass(frozen=True)
class Added:
    """How many known results were taken, were there already or did not fit; and points queued."""

    known_count: int
    duplicate_count: int
    unfit_count: int
    queued_count: int


@dataclass(frozen=True)
class Analysis:
    """What a session's evaluations say about its problem.

    Attributes:
        importances: Each variable's share of the value's variation, greatest first. Together
            they make 1. Empty if there is too little to go by.
        warning: Why they are missing or not to be trusted, if so.
        hints: Advice, such as a bound that the best points press on.
    """

    importances: dict[str, float]
    warning: str | None
    hints: tuple[str, ...]

    def _repr_html_(self) -> str:
        shares = {name: f"{share:.1%}" for name, share in self.importances.items()}
        notes = _html.paragraphs(self.warning or "", *self.hints)
        return _html.page(_html.facts("Importances", shares), notes)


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
class Session(_Grown):
    """One optimization run, as it was when it was read.

    Attributes:
        state: "running", "paused", "finished" (see `result`) or "failed" (see `error`).
        space: The search space, as `minimize` takes it.
        options: The options as resolved: with the defaults that apply, and the seed.
        optim_values: The latest progress, if there is any.
        notices: Things to know that are not errors.
        workers: The first 100 of the `worker_count` workers attached.
        recent_failures: The last 10 of the `failure_count` evaluations that gave no value.
        objectives: With several objectives, "min" or "max" for each name.
        stopped_count: The number of evaluations that were stopped early.
        known_count: The number of known results that were added.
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
    objectives: dict[str, str] = field(default_factory=dict)
    stopped_count: int = 0
    known_count: int = 0
