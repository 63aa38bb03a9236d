"""Managing the sessions of a server."""

import builtins
import contextlib
import dataclasses
import os
from collections.abc import Iterator
from typing import Any, TypeVar

from volery import _checks
from volery._api import _creation
from volery._data import _options, _records, _space, _table
from volery._data._records import Evaluation, OptimValues, Session, SwarmParts
from volery._data._space import Space, SpaceLike
from volery._transport import _proto
from volery._transport._connection import Connection
from volery._transport._proto import Message

_Self = TypeVar("_Self", bound="Client")
_Path = str | os.PathLike[str]

_PAGE_SIZE = 10_000


class Client:
    """A connection to a server. Threads may share it; `close` it, or use it in a `with`.

    Methods take a session as its id or as a `Session`. They wait out a server's restart, and
    raise `VoleryError` with the code "NOT_FOUND" for a session that does not exist.

    Args:
        server: "HOST:PORT". The default is VOLERY_SERVER, or else a private server that ends
            with this client.
        store: The private server's store: a SQLite file or a postgresql:// URL.
        token: The server's token. The default is VOLERY_TOKEN.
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
        space: SpaceLike,
        *,
        session: str | None = None,
        constrained: bool = False,
        **options: Any,
    ) -> Session:
        """Creates a session that waits for workers, or returns the same one if it exists.

        Args:
            space: As for `minimize`.
            session: Its id. By default the server chooses one.
            constrained: Whether its workers have `constraints` or `equalities`.
            **options: The server's options, and `creation_fcn`.
        """
        names = (*_options.NAMES, "creation_fcn")
        options = _options.respell(options, names, "an option of Client.create")
        parsed = _space.parse(space)
        start = _proto.Start(
            session_id="" if session is None else session_id(session),
            problem=parsed.problem(_checks.switch("constrained", constrained)),
            options=_options.write(options, parsed),
        )
        _creation.apply(options, self._connection, start, parsed)
        fields = {name: getattr(start, name) for name in ("session_id", "problem", "options")}
        return _records.session(self._connection.call("CreateSession", **fields), parsed)

    def get(self, session: str | Session) -> Session:
        """Returns a session as it is now."""
        return _read(self._call("GetSession", session))

    def list(self) -> builtins.list[Session]:
        """Returns all sessions, newest first."""
        pages = self._connection.pages("ListSessions")
        return [_read(session) for page in pages for session in page.sessions]

    def pause(self, session: str | Session) -> Session:
        """Stops handing out points. Workers stay attached."""
        return _read(self._call("PauseSession", session))

    def resume(self, session: str | Session) -> Session:
        """Undoes a pause."""
        return _read(self._call("ResumeSession", session))

    def stop(self, session: str | Session) -> Session:
        """Ends a session with exit flag -1, unless it has ended already."""
        return _read(self._call("StopSession", session))

    def delete(self, session: str | Session) -> None:
        """Removes a session and its history."""
        self._call("DeleteSession", session)

    def watch(self, session: str | Session, *, include_swarm: bool = False) -> Iterator[Session]:
        """Yields a session now, after each iteration and change of state, and when it has ended.

        Iterations update only `optim_values`. A slow reader misses some, but never the end.
        """
        fields = {"session_id": session_id(session), "include_swarm": include_swarm}
        with contextlib.closing(self._connection.watch(**fields)) as responses:
            yield from _follow(responses)

    def evaluations(self, session: str | Session) -> Iterator[Evaluation]:
        """Returns the evaluated points in order of id, fetching them as they are needed."""
        space = self._space(session)
        return (
            _records.evaluation(*pair)
            for page in self._pages("ListEvaluations", session)
            for pair in zip(
                page.evaluations, space.points(_table.rows_of(page.evaluations, space)), strict=True
            )
        )

    def progress(self, session: str | Session) -> Iterator[OptimValues]:
        """Returns the progress curve, oldest first, without `bestx` and the swarm."""
        space = self._space(session)
        pages = self._pages("ListProgress", session)
        return (_records.optim_values(v, space) for page in pages for v in page.optim_values)

    def dataframe(self, session: str | Session) -> Any:
        """Returns the evaluations as a `pandas.DataFrame`, with a column for each variable."""
        return _table.dataframe(self._pages("ListEvaluations", session), self._space(session))

    def _call(self, method: str, session: str | Session) -> Message:
        return self._connection.call(method, session_id=session_id(session))

    def _pages(self, method: str, session: str | Session) -> Iterator[Message]:
        return self._connection.pages(method, session_id=session_id(session), page_size=_PAGE_SIZE)

    def _space(self, session: str | Session) -> Space:
        return _space.read(self._call("GetSession", session).problem)


def session_id(session: str | Session) -> str:
    given = session.id if isinstance(session, Session) else _checks.text("session", session)
    if not given:
        raise _checks.refusal("session", session, "at least one character")
    return given


def connection_of(client: Client) -> Connection:
    return client._connection


def _read(session: Message) -> Session:
    return _records.session(session, _space.read(session.problem))


def _follow(responses: Iterator[Message]) -> Iterator[Session]:
    parts = SwarmParts()
    for response in responses:
        if response.HasField("session"):  # Always first.
            space = _space.read(response.session.problem)
            session = _records.session(response.session, space)
            yield session
        elif response.HasField("optim_values") and parts.complete(response.optim_values):
            values = _records.optim_values(response.optim_values, space)
            yield dataclasses.replace(session, optim_values=values)
