"""Managing the sessions of a server."""

import builtins
import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from volery import _checks
from volery._api import _creation, _points
from volery._data import _attributes, _objectives, _options, _reading, _space, _table
from volery._data._known import Additions
from volery._data._objectives import ObjectivesLike
from volery._data._records import Added, Analysis, Evaluation, OptimValues, Point, Session
from volery._data._space import GivenSpace, Space
from volery._display import _charts
from volery._evaluation import _worker
from volery._transport import _proto, _wire
from volery._transport._connection import Connection
from volery._transport._proto import Message

_Self = TypeVar("_Self", bound="Client")
_Path = str | os.PathLike[str]


class Client:
    """A connection to a server. Threads may share it; `close` it, or use it in a `with`.

    Methods take a session as its id or as a `Session`. They wait out a server's restart, and
    raise `VoleryError` with the code "NOT_FOUND" for a session that does not exist.

    Args:
        server: "HOST:PORT". The default is VOLERY_SERVER, or else a private server, usually
            inside this process, that ends with this client.
        store: The private server's store: a SQLite file or a postgresql:// URL.
        token: The server's token. The default is in VOLERY_TOKEN_FILE, or VOLERY_TOKEN.
        tls: Use TLS with the system's root certificates.
        tls_ca: Use TLS with the root certificates in this file, or in VOLERY_CLIENT_TLS_CA.
        tls_cert: The file of this client's certificate. The default is VOLERY_CLIENT_TLS_CERT.
        tls_key: The file of its key. The default is VOLERY_CLIENT_TLS_KEY.
        connect_timeout: Seconds to wait for the server's first answer.
        reconnect_timeout: Seconds to wait for a server that has gone away.
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        store: _Path | None = None,
        token: str | None = None,
        tls: bool = False,
        tls_ca: _Path | None = None,
        tls_cert: _Path | None = None,
        tls_key: _Path | None = None,
        connect_timeout: float = 10,
        reconnect_timeout: float = 60,
    ) -> None:
        settings = {
            "server": server,
            "store": store,
            "token": token,
            "tls": tls,
            "tls_ca": tls_ca,
            "tls_cert": tls_cert,
            "tls_key": tls_key,
            "connect_timeout": connect_timeout,
            "reconnect_timeout": reconnect_timeout,
        }
        self._connection = Connection({k: v for k, v in settings.items() if v is not None})

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"volery.Client({self._connection.address!r})"

    def close(self) -> None:
        """Ends the calls under way, and the private server if there is one."""
        self._connection.close()

    def create(
        self,
        space: GivenSpace,
        *,
        session: str | None = None,
        constrained: bool = False,
        objectives: ObjectivesLike | None = None,
        known: Any = None,
        **options: Any,
    ) -> Session:
        """Creates a session that waits for workers, or returns the same one if it exists.

        Args:
            space: As for `minimize`.
            session: Its id. By default the server chooses one.
            constrained: Whether its workers have `constraints` or `equalities`.
            objectives: For several: their number, their names, or "min" or "max" for each name.
            known: Results from elsewhere, as for `add`.
            **options: The server's options, and `creation_fcn`.
        """
        given = {"objectives": objectives, "known": known, **options}
        settings = _options.respell(given, _creation.SETTINGS, "an option of Client.create")
        parsed = _space.parse(space)
        start = _proto.Start(session_id="" if session is None else session_id(session))
        creation = _creation.Creation(
            start, parsed, _checks.switch("constrained", constrained), settings
        )
        return _reading.session(creation.create(self._connection), parsed, self._connection)

    def get(self, session: str | Session) -> Session:
        """Returns a session as it is now."""
        return self._read(self._call("GetSession", session))

    def list(self) -> builtins.list[Session]:
        """Returns all sessions, newest first, without their fronts."""
        messages = (s for page in self._connection.pages("ListSessions") for s in page.sessions)
        return [_reading.session(s, _space.read(s.problem), None) for s in messages]

    def pause(self, session: str | Session) -> Session:
        """Stops handing out points. Workers stay attached."""
        return self._read(self._call("PauseSession", session))

    def resume(self, session: str | Session) -> Session:
        """Undoes a pause."""
        return self._read(self._call("ResumeSession", session))

    def stop(self, session: str | Session) -> Session:
        """Ends a session with exit flag -1, unless it has ended already."""
        return self._read(self._call("StopSession", session))

    def extend(self, session: str | Session, **limits: Any) -> Session:
        """Raises the limits of a session that is running, or that ended on one of them.

        Args:
            **limits: New totals for `max_function_evaluations`, `max_iterations` or `max_time`.
        """
        return self._read(self._call("ExtendSession", session, **_options.limits(limits)))

    def add(self, session: str | Session, known: Any) -> Added:
        """Adds results from elsewhere, which guide the search and cost no budget.

        Those that the session has already are skipped, and so are those that don't fit its space.

        Args:
            known: `(x, fval)` pairs, `Evaluation`s, a dataframe, or the path of an export. Points
                without values are queued to be evaluated next.
        """
        additions = Additions(known, *self._problem(session))
        return _points.add(self._connection, session_id(session), additions)

    def ask(
        self,
        session: str | Session,
        *,
        wait: float | None = None,
        timeout: float | None = None,
        worker_name: str = "",
        request_id: str = "",
    ) -> Point | None:
        """Waits for a point to evaluate. Returns None once the session has ended.

        The point stays out, also across restarts, until it is told, given back or timed out.

        Args:
            wait: The most seconds to wait, after which a `VoleryError` has the code
                "DEADLINE_EXCEEDED".
            timeout: Offer the point to others if it is not told within so many seconds.
            worker_name: Kept with the evaluation.
            request_id: Asking again with the same text gives the same point while it is out.
        """
        space, _ = self._problem(session)
        space.check_choices("give ask() the Session that create() returns")
        batch = _points.ask(
            self._connection,
            wait,
            session_id=session_id(session),
            timeout=None if timeout is None else _checks.number("timeout", timeout),
            worker_name=_checks.text("worker_name", worker_name) or _worker.default_name(),
            request_id=_checks.text("request_id", request_id),
        )
        if batch is None:
            return None
        return Point(_wire.unpack_ids(batch.ids)[0], space.point(batch.points))

    def tell(
        self,
        session: str | Session,
        id: int,
        value: Any = None,
        *,
        constraints: Any = (),
        equalities: Any = (),
        failure: str | None = None,
        stopped: bool = False,
        attributes: Mapping[str, Any] | None = None,
        duration: float | None = None,
    ) -> bool:
        """Answers an asked point, from any process. Returns False if it was no longer wanted.

        Only a point's first answer counts, so it is safe to repeat.

        Args:
            value: A number, or one for each of several objectives.
            failure: In place of a value, why there is none.
            stopped: In place of a value, that the evaluation was stopped early.
            attributes: Numbers, text and bools to keep with it.
            duration: How many seconds it took. The default is the time since it was asked for.
        """
        _, objectives = self._problem(session)
        results = _points.results(_points.point_id(id), objectives, value, failure, stopped)
        results.constraints = _proto.pack(_checks.vector("constraints", constraints))
        results.equalities = _proto.pack(_checks.vector("equalities", equalities))
        _points.add_details(results, attributes, duration)
        return not self._call("Tell", session, results=results).ignored

    def report(self, session: str | Session, id: int, value: float, step: float) -> bool:
        """Reports an intermediate value of an asked point, and returns whether to stop it."""
        report = {"step": _attributes.amount("step", step), "value": _checks.number("value", value)}
        reports = [{"id": _points.point_id(id), "report": report}]
        return any(v.stop for v in self._call("Tell", session, reports=reports).verdicts)

    def give_back(self, session: str | Session, id: int) -> None:
        """Leaves an asked point to others."""
        self._call("Tell", session, given_back=[_points.point_id(id)])

    def delete(self, session: str | Session) -> None:
        """Removes a session and its history."""
        self._call("DeleteSession", session)

    def watch(self, session: str | Session, *, include_swarm: bool = False) -> Iterator[Session]:
        """Yields a session now, after each iteration and change of state, and when it has ended.

        Iterations update only `optim_values`. A slow reader misses some, but never the end.
        """
        fields = {"session_id": session_id(session), "include_swarm": include_swarm}
        with contextlib.closing(self._connection.watch(**fields)) as responses:
            yield from _follow(responses, self._connection)

    def evaluations(self, session: str | Session) -> Iterator[Evaluation]:
        """Returns the evaluated points in order of id, fetching them as they are needed."""
        space, _ = self._current_problem(session)
        return _reading.evaluations(self._pages("ListEvaluations", session), space)

    def progress(self, session: str | Session) -> Iterator[OptimValues]:
        """Returns the progress curve, oldest first, without `bestx` and the swarm."""
        space, _ = self._current_problem(session)
        pages = self._pages("ListProgress", session)
        return (_reading.optim_values(v, space) for page in pages for v in page.optim_values)

    def front(self, session: str | Session) -> tuple[Evaluation, ...]:
        """Returns the Pareto front so far, from the best on the first objective."""
        message = self._call("GetSession", session)
        return _reading.front(self._connection, message, _space.read(message.problem))

    def dataframe(self, session: str | Session) -> Any:
        """Returns the evaluations as a `pandas.DataFrame`, with a column for each variable."""
        space, objectives = self._current_problem(session)
        evaluations, front = (self._pages(m, session) for m in ("ListEvaluations", "ListFront"))
        return _table.dataframe(evaluations, space, objectives, front)

    def analyze(self, session: str | Session, objective: str | None = None) -> Analysis:
        """Says which variables matter, for `objective` or else the first, and gives advice."""
        space, _ = self._current_problem(session)
        name = "" if objective is None else _checks.text("objective", objective)
        return _reading.analysis(self._call("AnalyzeSession", session, objective=name), space)

    def plot(
        self,
        session: str | Session,
        chart: str = "history",
        *,
        objective: str | None = None,
        variables: Sequence[str] | None = None,
    ) -> Any:
        """Returns one of the dashboard's charts as a Matplotlib figure.

        Args:
            session: The session or its id.
            chart: "history", "importances", "variables", "pair", "parallel", "front", "curves"
                or "timeline".
            objective: With several, the one to show; by default the first.
            variables: The names of those to show; by default all, or the most important.
        """
        return _charts.figure(
            self.get(session),
            self.evaluations(session),
            chart,
            analysis=lambda: self.analyze(session, objective),
            front=lambda: self.front(session),
            objective=objective,
            variables=variables,
        )

    def _call(self, method: str, session: str | Session, **fields: Any) -> Message:
        return self._connection.call(method, session_id=session_id(session), **fields)

    def _pages(self, method: str, session: str | Session) -> Iterator[Message]:
        fields = {"session_id": session_id(session), "page_size": _reading.PAGE_SIZE}
        return self._connection.pages(method, **fields)

    def _read(self, session: Message) -> Session:
        return _reading.session(session, _space.read(session.problem), self._connection)

    def _problem(self, session: str | Session) -> tuple[Space, Sequence[str]]:
        """Returns the space and the objectives. A `Session` may have the caller's own choices."""
        if isinstance(session, Session):
            return _space.parse(session.space), tuple(session.objectives)
        return self._current_problem(session)

    def _current_problem(self, session: str | Session) -> tuple[Space, Sequence[str]]:
        problem = self._call("GetSession", session).problem
        return _space.read(problem), tuple(_objectives.read(problem))


def session_id(session: str | Session) -> str:
    given = session.id if isinstance(session, Session) else _checks.text("session", session)
    if not given:
        raise _checks.refusal("session", session, "at least one character")
    return given


def connection_of(client: Client) -> Connection:
    return client._connection


def _follow(responses: Iterator[Message], connection: Connection) -> Iterator[Session]:
    parts = _reading.SwarmParts()
    for response in responses:
        if response.HasField("session"):  # Always first.
            space = _space.read(response.session.problem)
            session = _reading.session(response.session, space, connection)
            yield session
        elif response.HasField("optim_values") and parts.complete(response.optim_values):
            values = _reading.optim_values(response.optim_values, space)
            yield dataclasses.replace(session, optim_values=values)
