"""Reads a stream for a worker, whether the worker is waiting or busy."""

import math
import threading
import time
from collections import deque
from typing import Any

from volery._transport._stream import Stream

_AWAY_SECONDS = 0.02


class Inbox:
    """The events that a worker waits for: `Received` messages, and whatever is posted.

    A waiting worker reads the stream itself, which saves a hand-off between threads in each
    iteration. While it is away evaluating, a thread reads in its place, so that reconnecting and
    the end of the session don't wait for a long evaluation.

    Attributes:
        events: Those that `get` would return at once. Others only look at it.
    """

    def __init__(self, stream: Stream, *, takes_posts: bool) -> None:
        """A worker that waits for posts can't wait in the stream, so the thread reads it all."""
        self._stream = stream
        self.events: deque[Any] = deque()
        self._lock = threading.Lock()
        self._changed = threading.Condition(self._lock)
        self._thread_only = takes_posts
        self._reader: str | None = "worker"  # Until `open` has joined the session.
        self._ended = False
        self._away_since = math.inf
        threading.Thread(target=self._stand_in, name="volery-reader", daemon=True).start()

    def open(self) -> None:
        """Joins the session. `close` leaves it, even if Ctrl-C broke this off."""
        self._stream.join()
        with self._lock:
            self._reader = None
            if self._thread_only:
                self._changed.notify_all()

    def get(self) -> Any:
        """Returns the next event, or raises the error that ended the stream."""
        self._away_since = math.inf
        event = self._take()
        self._away_since = time.monotonic()
        if isinstance(event, Exception):
            raise event
        return event

    def post(self, event: object) -> None:
        """Safe from any thread."""
        with self._lock:
            self.events.append(event)
            self._changed.notify_all()

    def read_on(self) -> None:
        """Has the thread read at once, for a worker that waits for something while it is away."""
        with self._lock:
            if self._away_since < math.inf:
                self._away_since = -math.inf
            self._changed.notify_all()

    def close(self) -> None:
        """Leaves the session. The thread reads on, since a call ends only when all is read."""
        with self._lock:
            self._thread_only = True
            if self._reader == "worker":  # Broken off by Ctrl-C.
                self._reader = None
            self._changed.notify_all()
        try:
            self._stream.leave()
        finally:
            with self._lock:
                self._ended = True
                self._changed.notify_all()

    def _take(self) -> Any:
        with self._lock:
            while not self.events and (self._reader or self._thread_only):
                self._changed.wait()
            if self.events:
                return self.events.popleft()
            self._reader = "worker"
        event = self._read()
        self._reader = None
        return event

    def _read(self) -> object:
        try:
            return self._stream.read()
        except Exception as error:
            self._ended = True
            return error

    def _stand_in(self) -> None:
        while self._await_turn():
            event = self._read()
            with self._lock:
                self.events.append(event)
                self._reader = None
                self._changed.notify_all()

    def _await_turn(self) -> bool:
        with self._lock:
            while not self._ended:
                away = time.monotonic() - self._away_since > _AWAY_SECONDS
                if not self._reader and (away or self._thread_only):
                    self._reader = "thread"
                    return True
                self._changed.wait(_AWAY_SECONDS)
        return False
