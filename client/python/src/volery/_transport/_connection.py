"""A channel to a server: its settings, its errors, and waiting for it to come back."""

import contextlib
import ipaddress
import logging
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import grpc

from volery._api import _checks
from volery._api._errors import InvalidArgumentError, VoleryError
from volery._transport import _call, _proto
from volery._transport._private_server import PrivateServer
from volery._transport._proto import Message

_TLS_FILES = {
    "tls_ca": "VOLERY_CLIENT_TLS_CA",
    "tls_key": "VOLERY_CLIENT_TLS_KEY",
    "tls_cert": "VOLERY_CLIENT_TLS_CERT",
}
SETTINGS = ("server", "store", "token", "tls", *_TLS_FILES, "connect_timeout", "reconnect_timeout")

_RETRY_SECONDS = 0.1
_PROBE_SECONDS = 5.0
_SETTLE_SECONDS = 5.0
_WARNING_SECONDS = 60.0
_CHANNEL_OPTIONS = {
    "grpc.enable_retries": 0,  # We retry ourselves, and gRPC would keep a copy of each request.
    "grpc.http2.max_pings_without_data": 0,
    "grpc.http2.ping_timeout_ms": 20_000,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.keepalive_time_ms": 15_000,
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.use_local_subchannel_pool": 1,  # Don't inherit another channel's backoff.
}

_log = logging.getLogger("volery")


def names_server(settings: Mapping[str, Any]) -> bool:
    """Whether the settings lead to sessions that outlive this connection."""
    return bool("server" in settings or "store" in settings or os.environ.get("VOLERY_SERVER"))


class Connection:
    """Safe for use by several threads. Starts a private server if the settings name no other."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._connect_timeout = _seconds(settings, "connect_timeout", 10)
        self._reconnect_timeout = _seconds(settings, "reconnect_timeout", 60)
        self._private: PrivateServer | None = None
        self._contacted = False
        self._closed = False
        self._pid = os.getpid()
        self._next_warning = -math.inf
        if address := _address(settings):
            token, credentials = _token(settings), _credentials(settings)
        else:
            self._private = PrivateServer(_path("store", settings.get("store", "memory")))
            address, token, credentials = self._private.address, self._private.token, None
        self.address: str = address
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        options = [*_CHANNEL_OPTIONS.items()]
        if _is_loopback(address):
            options.append(("grpc.enable_http_proxy", 0))
        if credentials:
            self._channel = grpc.secure_channel(address, credentials, options)
        else:
            self._channel = grpc.insecure_channel(address, options)

    def close(self) -> None:
        if os.getpid() != self._pid:
            return
        self._closed = True
        self._channel.close()
        if self._private:
            self._private.stop()

    def call(self, method: str, **fields: Any) -> Message:
        """Makes a unary call, again and again if the server is unavailable."""
        while True:
            try:
                return self._invoke(self._channel.unary_unary, method, _request(method, fields))
            except grpc.RpcError as error:
                self.recover(error)
            except BaseException as error:
                _call.release_locks(error)
                raise

    def await_session(self, session_id: str, condition: Callable[[Message], bool]) -> None:
        """Waits briefly for a session to meet `condition`, and gives up silently."""
        deadline = time.monotonic() + _SETTLE_SECONDS
        request = _request("GetSession", {"session_id": session_id})
        with contextlib.suppress(grpc.RpcError, VoleryError):
            while (left := deadline - time.monotonic()) > 0:
                if condition(self._invoke(self._channel.unary_unary, "GetSession", request, left)):
                    return
                time.sleep(_RETRY_SECONDS)

    def pages(self, method: str, **fields: Any) -> Iterator[Message]:
        page = self.call(method, **fields)
        yield page
        while page.next_page_token:
            page = self.call(method, **fields, page_token=page.next_page_token)
            yield page

    def watch(self, **fields: Any) -> Any:
        request = _request("WatchSession", fields)
        return self._invoke(self._channel.unary_stream, "WatchSession", request)

    def optimize(self) -> _call.Call:
        self._contact()
        return _call.start(self._channel, _path_of("Optimize"), self._metadata)

    def recover(self, error: Any, patient: Callable[[], bool] = bool) -> None:
        """Returns when a call that ended with `error` is worth repeating; else raises.

        `reconnect_timeout` does not run while `patient()` is true.
        """
        self._check_open()
        code, details = error.code().name, error.details() or ""
        if code in ("INVALID_ARGUMENT", "ALREADY_EXISTS"):
            raise InvalidArgumentError(details, code) from None
        # gRPC reports some broken connections under other codes.
        if code not in ("UNAVAILABLE", "CANCELLED") and not details.startswith("Stream removed"):
            raise VoleryError(details or code, code) from None
        time.sleep(_RETRY_SECONDS)
        self._check_open()
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + _WARNING_SECONDS
            _log.warning("The server at %s is unavailable; retrying: %s", self.address, details)
        self._await_server(self._reconnect_timeout, patient)

    def _contact(self) -> None:
        """Waits for the server's first answer."""
        self._check_open()
        if not self._contacted:
            self._await_server(self._connect_timeout, bool)
            self._contacted = True

    def _invoke(self, kind: Any, method: str, request: Any, timeout: float | None = None) -> Any:
        self._contact()
        response = _proto.message_class(_proto.SERVICE.methods_by_name[method].output_type.name)
        stub = kind(_path_of(method), response_deserializer=response.FromString)
        return stub(request, timeout=timeout, metadata=self._metadata)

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
        check: Any = self._channel.unary_unary("/grpc.health.v1.Health/Check")
        try:
            check(b"", timeout=min(max(seconds, 0.5), _PROBE_SECONDS), metadata=self._metadata)
        except grpc.RpcError as error:
            if error.code().name in ("UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED"):
                return str(error.details())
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


def _path_of(method: str) -> str:
    return f"/{_proto.SERVICE.full_name}/{method}"


def _request(method: str, fields: Mapping[str, Any]) -> bytes:
    request = _proto.message_class(_proto.SERVICE.methods_by_name[method].input_type.name)
    return bytes(request(**fields).SerializeToString())


def _seconds(settings: Mapping[str, Any], name: str, default: float) -> float:
    seconds = _checks.number(name, settings.get(name, default))
    if not seconds >= 0:
        raise _checks.refusal(name, seconds, "at least 0")
    return seconds


def _path(name: str, value: Any) -> str:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or not path or "\0" in path:
        raise _checks.refusal(name, value, "a path")
    return path


def _address(settings: Mapping[str, Any]) -> str | None:
    if "store" in settings:
        if "server" in settings:
            raise InvalidArgumentError("store is for a private server, but server names another")
        return None
    if "server" not in settings and not os.environ.get("VOLERY_SERVER"):
        return None
    address = _checks.text("server", settings.get("server", os.environ.get("VOLERY_SERVER")))
    if ":" not in address or address.startswith(("http://", "https://")):
        raise _checks.refusal("server", address, "HOST:PORT")
    return address.strip()


def _is_loopback(address: str) -> bool:
    host = address.rpartition("/")[2].rpartition(":")[0].strip("[]").lower()
    try:
        ip = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
    return ip.is_loopback or ip.is_unspecified


def _token(settings: Mapping[str, Any]) -> str:
    token = settings.get("token", os.environ.get("VOLERY_TOKEN", ""))
    if not isinstance(token, str) or not (token.isascii() and token.strip().isprintable()):
        raise InvalidArgumentError("token must be a string of printable ASCII characters")
    return token.strip()


def _credentials(settings: Mapping[str, Any]) -> grpc.ChannelCredentials | None:
    ca, key, cert = (
        _read_pem(name, settings.get(name, os.environ.get(variable) or None))
        for name, variable in _TLS_FILES.items()
    )
    if bool(key) != bool(cert):
        raise InvalidArgumentError("tls_cert and tls_key must be given together")
    if ca or cert or _checks.switch("tls", settings.get("tls", False)):
        return grpc.ssl_channel_credentials(ca or _system_roots(), key, cert)
    return None


def _read_pem(name: str, path: Any) -> bytes | None:
    if path is None:
        return None
    try:
        content = Path(_path(name, path)).read_bytes()
    except OSError as error:
        raise InvalidArgumentError(f"can't read {name}: {error}") from None
    if b"-----BEGIN " not in content:
        raise InvalidArgumentError(f"{name} must be a PEM file, but {path} is not")
    return content


def _system_roots() -> bytes | None:
    """Returns the roots that Python's own TLS trusts; with None, gRPC uses those it ships."""
    import ssl  # Slow to import, and seldom needed.

    bundle = ssl.get_default_verify_paths().cafile
    return Path(bundle).read_bytes() if bundle else None
