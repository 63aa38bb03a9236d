"""A bidirectional gRPC call of encoded messages.

gRPC's public API passes each message through two threads of its own, which costs more than all
the rest of a small iteration. So where the binding beneath it has the shape that we know, the
caller's thread drives the call itself; anywhere else the public API does.
"""

import abc
import contextlib
import importlib
import queue
import threading
import traceback
from collections import deque
from typing import Any

import grpc

from volery._api._errors import VoleryError

Metadata = tuple[tuple[str, str], ...]

_FINISH_SECONDS = 2.0
_BLIND_FINISH_SECONDS = 0.2
_LOCKING = (threading.Condition.__enter__.__code__, threading.Condition.__exit__.__code__)


def release_locks(error: BaseException) -> None:
    """Releases the lock that gRPC was taking or releasing when it raised `error`, if any.

    `with condition:` runs Python code, where Ctrl-C can strike with the lock held. Every other
    thread that touches the channel, if only to collect it as garbage, would then wait for ever.
    """
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code in _LOCKING:
            with contextlib.suppress(RuntimeError):  # This thread does not hold it.
                frame.f_locals["self"].release()


class Call(abc.ABC):
    """Any thread may send, and one at a time may receive.

    Ctrl-C inside gRPC can lose an event, so after one the call can only be finished.
    """

    def __init__(self) -> None:
        self.ended = threading.Event()
        self._interrupted = False

    @abc.abstractmethod
    def send(self, message: bytes) -> None:
        """Queues a message. It may not leave until somebody receives."""

    def receive(self) -> bytes | None:
        """Returns the next message, or None after the last. Raises `grpc.RpcError`."""
        if self._interrupted:
            raise VoleryError("the call was interrupted", "CANCELLED")
        try:
            return self._receive()
        except BaseException as error:
            self._interrupted = self._interrupted or not isinstance(error, grpc.RpcError)
            release_locks(error)
            raise

    def finish(self) -> None:
        """Closes the sending side and, while somebody receives, waits briefly for the end."""
        try:
            self._close_sending()
            self.ended.wait(_BLIND_FINISH_SECONDS if self._interrupted else _FINISH_SECONDS)
        finally:
            self.cancel()

    def cancel(self) -> None:
        """Ends the call at once. Messages that are on their way may be lost."""
        self.ended.set()
        self._cancel()

    @abc.abstractmethod
    def _receive(self) -> bytes | None: ...

    @abc.abstractmethod
    def _close_sending(self) -> None: ...

    @abc.abstractmethod
    def _cancel(self) -> None: ...


def start(channel: grpc.Channel, method: str, metadata: Metadata) -> Call:
    try:
        return _DirectCall(channel, method, metadata)
    except (ImportError, AttributeError, TypeError):
        return _ThreadedCall(channel, method, metadata)


class _ThreadedCall(Call):
    def __init__(self, channel: Any, method: str, metadata: Metadata) -> None:
        super().__init__()
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._call = channel.stream_stream(method)(iter(self._outbox.get, None), metadata=metadata)
        if not self._call.add_callback(self.ended.set):
            self.ended.set()

    def send(self, message: bytes) -> None:
        self._outbox.put(message)

    def _close_sending(self) -> None:
        self._outbox.put(None)

    def _receive(self) -> bytes | None:
        return next(self._call, None)

    def _cancel(self) -> None:
        self._call.cancel()


class _StatusError(grpc.RpcError):
    def __init__(self, number: int, details: str) -> None:
        codes = {code.value[0]: code for code in grpc.StatusCode}
        self._code = codes.get(number, grpc.StatusCode.UNKNOWN)
        self._details = details

    def code(self) -> grpc.StatusCode:
        return self._code

    def details(self) -> str:
        return self._details


class _DirectCall(Call):
    """Uses the kind of call on which gRPC builds its own blocking unary calls.

    Each operation that is started ends in one event. gRPC frees the call with the last of them,
    so `_due` must never count an event that will not come.
    """

    def __init__(self, channel: Any, method: str, metadata: Metadata) -> None:
        core: Any = importlib.import_module("grpc._cython.cygrpc")
        super().__init__()
        self._send_message = core.SendMessageOperation
        self._send_close = core.SendCloseFromClientOperation
        self._receive_message = core.ReceiveMessageOperation
        self._cancelled = core.StatusCode.cancelled
        self._lock = threading.Lock()
        self._outbox: deque[Any] = deque()
        self._sending = True  # The headers, at first.
        self._closed = False
        self._error: _StatusError | None = None
        operations = (
            ((core.SendInitialMetadataOperation(metadata, 0),), "sent"),
            ((core.ReceiveInitialMetadataOperation(0),), "headers"),
            ((core.ReceiveStatusOnClientOperation(0),), "status"),
        )
        self._due = len(operations)
        self._call = channel._channel.segregated_call(
            0, method.encode(), None, None, metadata, None, operations
        )

    def send(self, message: bytes) -> None:
        with self._lock:
            if not self._closed:
                self._outbox.append(self._send_message(message, 0))
                self._send_next()

    def _close_sending(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed = True
            if self._interrupted:  # Nobody will see the last send end, so don't queue behind it.
                self._call.operate((self._send_close(0),), "closed")
            else:
                self._outbox.append(self._send_close(0))
                self._send_next()

    def _receive(self) -> bytes | None:
        with self._lock:
            self._begin(self._receive_message(0), "received")
        while self._due and not self._interrupted:
            event = self._call.next_event()
            tag = event.tag
            with self._lock:
                self._due -= 1
                if tag == "sent" and event.success:  # After a failure nothing more is sent.
                    self._sending = False
                    self._send_next()
            if tag == "received":
                message: bytes | None = event.batch_operations[0].message()
                if message is not None:
                    return message
            elif tag == "status" and (status := event.batch_operations[0]).code():
                self._error = _StatusError(status.code(), status.details())
        if not self._interrupted:
            self.ended.set()
        if self._error:
            raise self._error
        return None

    def _cancel(self) -> None:
        self._call.cancel(self._cancelled, "cancelled")

    def _send_next(self) -> None:
        if self._outbox and not self._sending:
            self._sending = True
            self._begin(self._outbox.popleft(), "sent")

    def _begin(self, operation: Any, tag: str) -> None:
        try:
            # `operate` returns False once the call has been freed.
            if not self._interrupted and self._call.operate((operation,), tag):
                self._due += 1
        except BaseException as error:
            self._interrupted = True
            release_locks(error)
            raise
