"""What every way of reaching a server offers: calls that carry encoded messages."""

import abc
import threading

from volery._transport._proto import Message


class CallError(Exception):
    """The status that ended a call. `Connection.recover` decides what it means."""

    def __init__(self, code: str, details: str) -> None:
        super().__init__(code, details)
        self.code = code
        self.details = details


class Call(abc.ABC):
    """Any thread may send, and one at a time may receive.

    Attributes:
        ended: Set once the call is over, which may not be noticed until somebody receives.
    """

    def __init__(self) -> None:
        self.ended = threading.Event()
        self._finish_seconds = 2.0

    @abc.abstractmethod
    def send(self, message: bytes) -> None:
        """Never waits for the network, and does nothing once the call has ended."""

    @abc.abstractmethod
    def close_sending(self) -> None:
        """Says that no more messages will be sent."""

    @abc.abstractmethod
    def receive(self) -> bytes | None:
        """Returns the next message, or None after the last. Raises `CallError`."""

    @abc.abstractmethod
    def cancel(self) -> None:
        """Ends the call at once. Messages that are on their way may be lost."""

    def points(self, response: Message) -> bytes:
        """Returns `batch.points` of the `OptimizeResponse` that was received last."""
        points: bytes = response.batch.points
        return points

    def finish(self) -> None:
        """Closes the sending side and, while somebody receives, waits briefly for the end."""
        try:
            self.close_sending()
            self.ended.wait(self._finish_seconds)
        finally:
            self.cancel()


class Channel(abc.ABC):
    """Safe for use by several threads. A `path` is "/package.Service/Method"."""

    @abc.abstractmethod
    def start(self, path: str, timeout: float | None = None) -> Call:
        """Begins a call of any kind without waiting for the server."""

    @abc.abstractmethod
    def close(self) -> None:
        """Cancels the calls under way."""

    def unary(self, path: str, request: bytes, timeout: float | None = None) -> bytes:
        """Returns the only response of a call. Raises `CallError`."""
        call = self.start(path, timeout)
        try:
            call.send(request)
            call.close_sending()
            response = call.receive()
            if response is None or call.receive() is not None:
                raise CallError("INTERNAL", "the server did not give exactly one response")
            return response
        finally:
            call.cancel()
