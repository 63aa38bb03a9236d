"""A server as the rest of the package sees it: its calls, its errors, and waiting for it."""

import contextlib
import logging
import math
import os
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from volery._errors import InvalidArgumentError, VoleryError
from volery._transport import _embedded, _grpc, _proto, _settings
from volery._transport._channel import Call, CallError, Channel
from volery._transport._private_server import PrivateServer
from volery._transport._proto import Message

SETTINGS = (
    "server",
    "store",
    "token",
    "tls",
    *_settings.TLS_FILES,
    "connect_timeout",
    "reconnect_timeout",
)

# How a proxy's reset arrives, whether the server has gone or the proxy refuses the request.
RESETS = ("INTERNAL", "UNKNOWN")
_CUTS = ("UNAVAILABLE", "CANCELLED", "DEADLINE_EXCEEDED", *RESETS)
_MOST_REFUSALS = 5

_RETRY_SECONDS = 0.1
_PROBE_SECONDS = 5.0
_SETTLE_SECONDS = 5.0
_WARNING_SECONDS = 60.0

_log = logging.getLogger("volery")


def names_server(settings: Mapping[str, Any]) -> bool:
    """Whether the settings lead to sessions that outlive this connection."""
    return bool("server" in settings or "store" in settings or os.environ.get("VOLERY_SERVER"))


@dataclass(slots=True)
class Attempts:
    """How the attempts at one call have gone.

    Attributes:
        answered: Whether the latest had a response. The caller sets it.
        refusals: How many in a row were reset with no response, although the server was there.
    """

    answered: bool = False
    refusals: int = 0


class Connection:
    """Safe for use by several threads. Starts a private server if the settings name no other."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._connect_timeout = _settings.seconds(settings, "connect_timeout", 10)
        self._reconnect_timeout = _settings.seconds(settings, "reconnect_timeout", 60)
        self._private: PrivateServer | None = None
        self._contacted = False
        self._closed = False
        self._current = False
        self._pid = os.getpid()
        self._next_warning = -math.inf
        self.address, self._channel = self._open(settings)

    def _open(self, settings: Mapping[str, Any]) -> tuple[str, Channel]:
        target = _settings.target(settings)
        if target is None:
            store = _settings.store(settings)
            if channel := _embedded.open_channel(store):
                self._contacted = True
                return "in-process", channel
            self._private = PrivateServer(store)
            target = _settings.Target(self._private.address, self._private.token)
        if _grpc.is_usable():
            return target.address, _grpc.GrpcChannel(target)
        from volery._transport._relay import RelayChannel  # Seldom needed.

        return target.address, RelayChannel(target)

    def close(self) -> None:
        if os.getpid() != self._pid:
            return
        self._closed = True
        self._channel.close()
        if self._private:
            self._private.stop()

    def call(self, method: str, **fields: Any) -> Message:
        """Makes a unary call, again and again if the server is unavailable."""
        request, attempts = _request(method, fields), Attempts()
        while True:
            try:
                return self._unary(method, request)
            except CallError as error:
                if error.code == "UNIMPLEMENTED":
                    raise self._lacks(f"the call {method}", error.details) from None
                self.recover(error, attempts)

    def is_current(self) -> bool:
        """Whether the server is later than release 1.0, which ignores fields that it lacks."""
        if not self._current:  # The other answer is not kept, since a server may be upgraded.
            try:
                self._current = bool(self.call("GetVersion").version)
            except VoleryError as error:
                if error.code != "UNIMPLEMENTED":
                    raise
        return self._current

    def require(self, feature: str) -> None:
        """Fails, naming `feature`, if the server is release 1.0."""
        if not self.is_current():
            message = f"the server at {self.address} is release 1.0, which lacks {feature}"
            raise VoleryError(message, "UNIMPLEMENTED")

    def await_session(self, session_id: str, condition: Callable[[Message], bool]) -> None:
        """Waits briefly for a session to meet `condition`, and gives up silently."""
        deadline = time.monotonic() + _SETTLE_SECONDS
        request = _request("GetSession", {"session_id": session_id})
        with contextlib.suppress(CallError, VoleryError):
            while (left := deadline - time.monotonic()) > 0:
                if condition(self._unary("GetSession", request, left)):
                    return
                time.sleep(_RETRY_SECONDS)

    def pages(self, method: str, **fields: Any) -> Iterator[Message]:
        page = self.call(method, **fields)
        yield page
        while page.next_page_token:
            page = self.call(method, **fields, page_token=page.next_page_token)
            yield page

    def watch(self, **fields: Any) -> Generator[Message, None, None]:
        """Yields news of a session until it ends. A reconnection begins with the session again."""
        request, attempts = _request("WatchSession", fields), Attempts()
        while True:
            try:
                call = self.start("WatchSession")
                try:
                    call.send(request)
                    call.close_sending()
                    for encoded in iter(call.receive, None):
                        attempts.answered = True
                        yield _response("WatchSession", encoded)
                    return
                finally:
                    if os.getpid() == self._pid:
                        call.cancel()
            except CallError as error:
                self.recover(error, attempts)

    def start(self, method: str) -> Call:
        """Begins a streaming call, which is the caller's to `recover`."""
        self._contact()
        try:
            return self._channel.start(_path_of(method))
        except CallError as error:
            self._check_open()
            raise VoleryError(error.details, error.code) from None

    def recover(
        self, error: CallError, attempts: Attempts, patient: Callable[[], bool] = bool
    ) -> None:
        """Returns when a call that ended with `error` is worth repeating; else raises.

        `reconnect_timeout` does not run while `patient()` is true.
        """
        self._check_open()
        _raise_unless_cut(error)
        answered, attempts.answered = attempts.answered, False
        time.sleep(_RETRY_SECONDS)
        self._check_open()
        present = self._probe(self._reconnect_timeout) is None
        refused = present and not answered and error.code in RESETS
        attempts.refusals = attempts.refusals + 1 if refused else 0
        if attempts.refusals == _MOST_REFUSALS:
            advice = "a proxy may be refusing the request (nginx: client_max_body_size)"
            raise VoleryError(f"{error.details or error.code}; {advice}", error.code) from None
        if not (present and answered and error.code != "UNAVAILABLE"):  # Proxies cut idle calls.
            self._warn(error.details)
        if not present:
            self._await_server(self._reconnect_timeout, patient)

    def check_start(self, start: Message) -> None:
        """Raises the error of an Optimize call that HAProxy has reported as CANCELLED."""
        method, fields = "GetSession", {"session_id": start.session_id}
        if start.HasField("problem"):
            method = "CreateSession"
            for name in ("problem", "options", "default_parallelism"):
                fields[name] = getattr(start, name)
        try:
            session = self._unary(method, _request(method, fields), _PROBE_SECONDS)
        except CallError as error:
            _raise_unless_cut(error)
            return
        start.session_id = session.id
        if session.error:
            raise VoleryError(session.error, "FAILED_PRECONDITION") from None

    def _warn(self, details: str) -> None:
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + _WARNING_SECONDS
            _log.warning("The server at %s is unavailable; retrying: %s", self.address, details)

    def _lacks(self, feature: str, details: str) -> VoleryError:
        reason = details or "it may be an earlier release"
        return VoleryError(
            f"the server at {self.address} lacks {feature}: {reason}", "UNIMPLEMENTED"
        )

    def _contact(self) -> None:
        """Waits for the server's first answer."""
        self._check_open()
        if not self._contacted:
            self._await_server(self._connect_timeout, bool)
            self._contacted = True

    def _unary(self, method: str, request: bytes, timeout: float | None = None) -> Message:
        self._contact()
        return _response(method, self._channel.unary(_path_of(method), request, timeout))

    def _await_server(self, seconds: float, patient: Callable[[], bool]) -> None:
        deadline = time.monotonic() + seconds
        while (reason := self._probe(deadline - time.monotonic())) is not None:
            time.sleep(_RETRY_SECONDS)
            self._check_open()
            if patient():
                deadline = time.monotonic() + seconds
            elif time.monotonic() >= deadline:
                message = f"no answer from a server at {self.address} in {seconds:g} s: {reason}"
                raise VoleryError(message, "UNAVAILABLE") from None

    def _probe(self, seconds: float) -> str | None:
        """Returns why the server does not answer, or None if it does, even with a refusal."""
        timeout = min(max(seconds, 0.5), _PROBE_SECONDS)
        try:
            self._channel.unary("/grpc.health.v1.Health/Check", b"", timeout)
        except CallError as error:
            if error.code in _CUTS:
                return error.details
        return None

    def _check_open(self) -> None:
        if os.getpid() != self._pid:
            raise VoleryError(
                "a Client does not survive a fork: make a new one in this process",
                "FAILED_PRECONDITION",
            )
        if self._closed:
            raise VoleryError("the client is closed", "CANCELLED") from None
        if self._private:
            self._private.check_alive()


def _raise_unless_cut(error: CallError) -> None:
    if error.code in ("INVALID_ARGUMENT", "ALREADY_EXISTS"):
        raise InvalidArgumentError(error.details, error.code) from None
    if error.code not in _CUTS:
        raise VoleryError(error.details or error.code, error.code) from None


def _path_of(method: str) -> str:
    return f"/{_proto.SERVICE.full_name}/{method}"


def _request(method: str, fields: Mapping[str, Any]) -> bytes:
    request = _proto.message_class(_proto.SERVICE.methods_by_name[method].input_type.name)
    return bytes(request(**fields).SerializeToString())


def _response(method: str, encoded: bytes) -> Message:
    response = _proto.message_class(_proto.SERVICE.methods_by_name[method].output_type.name)
    return response.FromString(encoded)
