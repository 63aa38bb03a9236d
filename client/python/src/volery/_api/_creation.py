"""Creating a session: its problem, its first swarm and its known results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from volery import _checks
from volery._api import _points, _releases
from volery._data import _objectives, _options
from volery._data._known import Additions
from volery._data._space import Space, SpaceLike
from volery._errors import InvalidArgumentError, VoleryError
from volery._transport import _proto
from volery._transport._connection import Connection
from volery._transport._proto import Doubles, Message

SETTINGS = (*_options.NAMES, "objectives", "known", "creation_fcn")

_FIELDS = ("session_id", "problem", "options", "default_parallelism")


class _ResolvedOptions(dict[str, Any]):
    """Options by key, or as attributes in any spelling. One that is unset reads as None."""

    def __getattr__(self, name: str) -> Any:
        try:
            (ours,) = _options.respell({name: True}, _options.NAMES, "an option")
        except VoleryError as error:
            raise AttributeError(str(error)) from None
        return self.get(ours)


@dataclass(frozen=True)
class CreationProblem:
    """The argument of a `creation_fcn`, which returns up to `options.swarm_size` points.

    Attributes:
        nvars: The number of variables.
        lb: The lower bound of each.
        ub: The upper bound of each.
        space: The search space, as `minimize` takes it.
        options: The options with their defaults, as in `options.swarm_size`.
    """

    nvars: int
    lb: Doubles
    ub: Doubles
    space: SpaceLike
    options: Any


class Creation:
    """Fills in the fields of a `Start` that make a session. It checks them before connecting."""

    def __init__(
        self, start: Message, space: Space, constrained: bool, settings: Mapping[str, Any]
    ) -> None:
        start.problem.CopyFrom(space.problem(constrained))
        _objectives.write(settings.get("objectives", 1), start.problem)
        start.options.CopyFrom(_options.write(settings, space))
        self._start = start
        self._space = space
        self._create_swarm = settings.get("creation_fcn", "pswcreationuniform")
        self._known = _known(settings["known"], space, start) if "known" in settings else None

    def prepare(self, connection: Connection) -> None:
        """Makes the `Start` ready to send. Known results go in first, to guide the first points."""
        if self._known:
            self.create(connection)
        else:
            self._complete(connection)

    def create(self, connection: Connection) -> Message:
        """Returns the session, to which the `Start` then only attaches."""
        start = self._start
        if self._known:
            connection.require("known results")
        self._complete(connection)
        session = connection.call("CreateSession", **{n: getattr(start, n) for n in _FIELDS})
        for name in _FIELDS:
            start.ClearField(name)
        start.session_id = session.id
        if not self._known:
            return session
        _points.add(connection, session.id, self._known)
        return connection.call("GetSession", session_id=session.id)

    def _complete(self, connection: Connection) -> None:
        _releases.adapt(connection, self._start)
        _add_swarm(self._create_swarm, connection, self._start, self._space)


def _known(given: Any, space: Space, start: Message) -> Additions:
    additions = Additions(given, space, list(_objectives.read(start.problem)))
    if additions.queued:
        raise InvalidArgumentError(
            "known has points without values: give (x, fval) pairs, or give points to start from "
            "as initial_swarm_matrix"
        )
    if start.problem.constrained and additions.unconstrained:
        raise InvalidArgumentError(
            f"the problem is constrained, but {additions.unconstrained[0]} has only a value: give "
            "it as {'x': x, 'fval': fval, 'constraints': [...], 'equalities': [...]}"
        )
    return additions


def _add_swarm(create: Any, connection: Connection, request: Message, space: Space) -> None:
    """Puts the points of a `creation_fcn` in a request that creates a session."""
    if not callable(create):
        _checks.choice("creation_fcn, unless it is a function,", create, ["pswcreationuniform"])
        return
    if request.session_id and _exists(connection, request.session_id):
        return
    # Only the server knows the defaults, so ask it with a session that never runs.
    trial = connection.call("CreateSession", problem=request.problem, options=request.options)
    connection.call("DeleteSession", session_id=trial.id)
    if trial.HasField("result"):  # The bounds contradict each other.
        return
    options = _ResolvedOptions(_options.read(trial.options))
    if options.get("swarm_size") is None:  # Not every algorithm is a swarm.
        options["swarm_size"] = min(100, 10 * space.nvars)
    options["seed"] = request.options.seed if request.options.HasField("seed") else None
    if given := request.options.initial_swarm_matrix:
        rows = _proto.unpack(given).reshape(-1, space.nvars)
        options["initial_swarm_matrix"] = space.points(rows)
    points = create(CreationProblem(space.nvars, *space.bounds(), space.definition(), options))
    request.options.initial_swarm_matrix = _proto.pack(space.rows("creation_fcn's swarm", points))


def _exists(connection: Connection, session_id: str) -> bool:
    try:
        connection.call("GetSession", session_id=session_id)
    except VoleryError as error:
        if error.code != "NOT_FOUND":
            raise
        return False
    return True
