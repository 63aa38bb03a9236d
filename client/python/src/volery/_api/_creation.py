"""The `creation_fcn` setting: the user's own first swarm."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from volery import _checks
from volery._data import _options
from volery._data._space import Space, SpaceLike
from volery._errors import VoleryError
from volery._transport import _proto
from volery._transport._connection import Connection
from volery._transport._proto import Doubles, Message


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


def apply(
    settings: Mapping[str, Any], connection: Connection, request: Message, space: Space
) -> None:
    """Puts the points of the `creation_fcn`, if any, in a request that creates a session."""
    create = settings.get("creation_fcn", "pswcreationuniform")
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
    if options.get("swarm_size") is None:  # "auto" has none.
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
