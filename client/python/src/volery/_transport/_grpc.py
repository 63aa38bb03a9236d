"""A channel over gRPC, which is imported only when one is opened.

gRPC's support for forks logs at each of them, and aborts some of the children, so it is turned
off. A forked child of a process that uses gRPC then can't use it: see `_relay`.
"""

import contextlib
import os
import queue
import threading
import traceback
from collections.abc import Iterator
from types import FrameType
from typing import Any

from volery._errors import VoleryError
from volery._transport._channel import Call, CallError, Channel
from volery._transport._settings import Target

_FORK_SUPPORT = "GRPC_ENABLE_FORK_SUPPORT"
_BLIND_FINISH_SECONDS = 0.2  # The end of a call is not seen unless all of it is read.
_OPTIONS = {
    "grpc.enable_retries": 0,  # We retry ourselves, and gRPC would keep a copy of each request.
    "grpc.http2.max_pings_without_data": 0,
    "grpc.http2.ping_timeout_ms": 20_000,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.keepalive_time_ms": 15_000,
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.use_local_subchannel_pool": 1,  # Don't inherit another channel's backoff.
}
_LOCKING = (threading.Condition.__enter__.__code__, threading.Condition.__exit__.__code__)

_owner: int | None = None  # The process in which gRPC was started.


def is_usable() -> bool:
    return _owner in (None, os.getpid())


class GrpcChannel(Channel):
    def __init__(self, target: Target) -> None:
        self._metadata = (("authorization", f"Bearer {target.token}"),) if target.token else ()
        options = [*_OPTIONS.items()]
        if target.is_loopback:
            options.append(("grpc.enable_http_proxy", 0))
        self._channel: Any
        with _starting():
            import grpc

            if target.tls:
                credentials = grpc.ssl_channel_credentials(*target.tls)
                self._channel = grpc.secure_channel(target.address, credentials, options)
            else:
                self._channel = grpc.insecure_channel(target.address, options)

    def start(self, path: str, timeout: float | None = None) -> Call:
        outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        return _GrpcCall(
            self._invoke("stream_stream", path, iter(outbox.get, None), timeout), outbox
        )

    def unary(self, path: str, request: bytes, timeout: float | None = None) -> bytes:
        response: bytes = self._invoke("unary_unary", path, request, timeout)
        return response

    def close(self) -> None:
        self._channel.close()

    def _invoke(self, kind: str, path: str, request: object, timeout: float | None) -> Any:
        try:
            stub = getattr(self._channel, kind)(path)
            return stub(request, timeout=timeout, metadata=self._metadata)
        except ValueError as error:  # Another thread has closed the channel.
            raise CallError("CANCELLED", str(error)) from None
        except BaseException as error:
            raise _translated(error) from None


class _GrpcCall(Call):
    """Ctrl-C inside gRPC can lose a message, so after one the call can only be finished."""

    def __init__(self, call: Any, outbox: "queue.SimpleQueue[bytes | None]") -> None:
        super().__init__()
        self._call = call
        self._outbox = outbox
        self._interrupted = False
        if not call.add_callback(self.ended.set):
            self.ended.set()

    def send(self, message: bytes) -> None:
        self._outbox.put(message)

    def close_sending(self) -> None:
        self._outbox.put(None)

    def receive(self) -> bytes | None:
        if self._interrupted:
            raise VoleryError("the call was interrupted", "CANCELLED")
        try:
            return next(self._call, None)
        except BaseException as error:
            cause = _translated(error)
            if not isinstance(cause, CallError):
                self._interrupted, self._finish_seconds = True, _BLIND_FINISH_SECONDS
            raise cause from None

    def cancel(self) -> None:
        self.ended.set()
        self._call.cancel()
        self._outbox.put(None)  # Ends the thread that gRPC reads it with.


@contextlib.contextmanager
def _starting() -> Iterator[None]:
    """gRPC reads its variables once, so the objective's own programs need not inherit ours."""
    global _owner
    ours = _owner is None and _FORK_SUPPORT not in os.environ
    if ours:
        os.environ[_FORK_SUPPORT] = "0"
    _owner = os.getpid()
    try:
        yield
    finally:
        if ours:
            os.environ.pop(_FORK_SUPPORT, None)


def _translated(error: BaseException) -> BaseException:
    """Returns the status of the call, or whatever interrupted it."""
    import grpc

    if isinstance(error, grpc.RpcError):
        return CallError(error.code().name, error.details() or "")
    # Ctrl-C in `Condition.wait` can leave the lock free, which the `with` around it complains of.
    if isinstance(error, RuntimeError) and error.__context__ and _locking_frames(error):
        return error.__context__
    release_locks(error)
    return error


def _locking_frames(error: BaseException) -> list[FrameType]:
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return [frame for frame in frames if frame.f_code in _LOCKING]


def release_locks(error: BaseException) -> None:
    """Releases the lock that gRPC was taking or releasing when it raised `error`, if any.

    `with condition:` runs Python code, where Ctrl-C can strike with the lock held. Every other
    thread that touches the channel, if only to collect it as garbage, would then wait for ever.
    """
    for frame in _locking_frames(error):
        with contextlib.suppress(RuntimeError):  # This thread does not hold it.
            frame.f_locals["self"].release()
