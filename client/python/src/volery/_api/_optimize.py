"""The functions that run an optimization."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from volery import _checks
from volery._api import _client, _creation
from volery._data import _options, _space
from volery._data._records import Result, Session
from volery._data._space import GivenSpace, Space
from volery._display import _reporter
from volery._errors import InvalidArgumentError
from volery._evaluation import _pool, _worker
from volery._evaluation._objective import Functions
from volery._evaluation._pool import Pool
from volery._transport import _connection, _proto
from volery._transport._proto import Message

_WORKER_SETTINGS = (
    "constraints",
    "equalities",
    "on_error",
    "use_vectorized",
    "use_parallel",
    "executor",
    "batch_size",
    "worker_name",
    *_reporter.SETTINGS,
    *_connection.SETTINGS,
)
_ALL_SETTINGS = (*_creation.SETTINGS, "session", *_WORKER_SETTINGS)
_INT32_MAX = 2**31 - 1


def particleswarm(
    fun: Callable[[Any], Any],
    nvars: int,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    **settings: Any,
) -> Result:
    """Minimizes a function of `nvars` real variables, as MATLAB's `particleswarm` does.

    Args:
        fun: Takes a point as an array and returns a number. With `use_vectorized`, takes a
            matrix with a row for each point and returns a number for each.
        nvars: The number of variables.
        lb: Lower bounds: none, one for all variables, or one for each.
        ub: Upper bounds, likewise.
        **settings: As for `minimize`.
    """
    return _optimize(fun, _space.box(nvars, lb, ub), settings)


def minimize(fun: Callable[[Any], Any], space: GivenSpace, **settings: Any) -> Result:
    """Minimizes a function over a search space.

    Args:
        fun: Takes a point and returns a number, or one for each of several `objectives`. It may
            call `report` and `record`.
        space: Variables, each a pair of bounds, `Real`, `Integer`, `Categorical` or `Binary`.
            If it is a list, `fun` gets an array; if it is a dict, `fun` gets a dict. SciPy's
            `Bounds` work too.
        **settings: The server's options, such as `swarm_size`, `seed`, `algorithm` and
            `max_function_evaluations`; `objectives`, `known` and `creation_fcn`, as for
            `Client.create`; `session`, an id to create, resume or give more budget; and the
            settings of `work`. MATLAB's spellings work too.

    Raises:
        InvalidArgumentError: A bad argument, or a `session` that has another problem.
        VoleryError: The server failed or can't be reached.
        Exception: Whatever `fun` raised. The session can be resumed.
    """
    return _optimize(fun, _space.parse(space), settings)


def work(
    fun: Callable[[Any], Any],
    session: str | Session,
    *,
    space: GivenSpace | None = None,
    **settings: Any,
) -> Result:
    """Evaluates points for an existing session until it ends, and returns its result.

    Args:
        fun: As for `minimize`.
        session: The session or its id.
        space: The session's space. Needed only if it has choices that are not Python literals.
        **settings: `constraints`, `equalities`, `on_error`, `use_vectorized`, `use_parallel`,
            `executor`, `batch_size`, `worker_name`, `output_fcn`, `plot_fcn`, `display`,
            `display_interval`, and those of `Client`. `server` may also be a `Client`.
    """
    settings = _options.respell(settings, _WORKER_SETTINGS, "a setting of a worker")
    if not _connection.names_server(settings):
        raise InvalidArgumentError("work needs the session's server: set server= or VOLERY_SERVER")
    functions, reporter = _functions(fun, settings), _reporter.Reporter(settings)
    own_space = None if space is None else _space.parse(space)
    start = _start(settings, session)
    with contextlib.ExitStack() as stack:
        pool = _open_pool(stack, settings, functions)
        connection = _connect(stack, settings)
        if own_space:
            _check_same_space(own_space, connection.call("GetSession", session_id=start.session_id))
        if "batch_size" not in settings and not functions.vectorized:
            start.batch_size = pool.size if pool else 1  # Leave the other points to others.
        return _worker.run(connection, start, own_space, functions, pool, reporter)


def _optimize(fun: Callable[[Any], Any], space: Space, given: Mapping[str, Any]) -> Result:
    settings = _options.respell(given, _ALL_SETTINGS, "an option")
    functions, reporter = _functions(fun, settings), _reporter.Reporter(settings)
    if not _connection.names_server(settings):
        settings.setdefault("history", "summary")  # Nobody could read the rest.
    start = _start(settings, settings.get("session"))
    creation = _creation.Creation(start, space, functions.constrained, settings)
    with contextlib.ExitStack() as stack:
        pool = _open_pool(stack, settings, functions)
        if pool and pool.size and not functions.vectorized:
            _fit_to_pool(start, pool.size)
        connection = _connect(stack, settings)
        creation.prepare(connection)
        return _worker.run(connection, start, space, functions, pool, reporter)


def _functions(fun: Any, settings: Mapping[str, Any]) -> Functions:
    constraints, equalities = (
        [_checks.function(name, function) for function in _checks.listed(settings.get(name, []))]
        for name in ("constraints", "equalities")
    )
    on_error = _checks.choice("on_error", settings.get("on_error", "raise"), ["raise", "skip"])
    return Functions(
        fun=_checks.function("fun", fun),
        constraints=constraints,
        equalities=equalities,
        vectorized=_checks.switch("use_vectorized", settings.get("use_vectorized", False)),
        skip_errors=on_error == "skip",
    )


def _start(settings: Mapping[str, Any], session: str | Session | None) -> Message:
    return _proto.Start(
        session_id="" if session is None else _client.session_id(session),
        batch_size=_checks.integer("batch_size", settings.get("batch_size", 0), 0, _INT32_MAX),
        worker_name=_checks.text("worker_name", settings.get("worker_name", "")),
    )


def _fit_to_pool(start: Message, size: int) -> None:
    start.default_parallelism = size
    options = start.options
    # Points that queue behind others would run late, on old knowledge, and with their time running.
    limited = options.HasField("evaluation_timeout") or options.HasField("max_time")
    if not start.batch_size and (limited or _proto.enum_name(options, "update") == "asynchronous"):
        start.batch_size = size


def _open_pool(
    stack: contextlib.ExitStack, settings: Mapping[str, Any], functions: Functions
) -> Pool | None:
    parallel, count = settings.get("use_parallel", False), None
    if isinstance(parallel, str | bool | np.bool_) or parallel == 0:
        parallel = _checks.switch("use_parallel", parallel)
    else:
        count = _checks.integer("use_parallel", parallel, 0, 4096)
    if "executor" in settings:
        return _pool.borrow(settings["executor"], functions)
    if parallel and not functions.vectorized:
        return stack.enter_context(_pool.processes(functions, count))
    return None


def _connect(stack: contextlib.ExitStack, settings: Mapping[str, Any]) -> _connection.Connection:
    server = settings.get("server")
    if not isinstance(server, _client.Client):
        return stack.enter_context(contextlib.closing(_connection.Connection(settings)))
    for name in _connection.SETTINGS:
        if name != "server" and name in settings:
            raise InvalidArgumentError(f"server is a Client, so give {name} to that Client")
    return _client.connection_of(server)


def _check_same_space(space: Space, session: Message) -> None:
    spaces = space, _space.read(session.problem)  # Written afresh, conditions have one order.
    ours, theirs = (_space.read(one.problem()).definition() for one in spaces)
    if repr(ours) != repr(theirs):  # Unlike ==, this tells 1 from True, and minds the order.
        raise InvalidArgumentError(f"space differs from that of session {session.id!r}: {theirs}")
