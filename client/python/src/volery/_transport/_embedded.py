"""A private server inside this process, and a channel to it."""

import ctypes
import os
import threading
import weakref
from collections.abc import Callable

from volery._errors import VoleryError
from volery._transport import _library
from volery._transport._channel import Call, CallError, Channel
from volery._transport._proto import Message
from volery._transport._store_guard import StoreGuard

# Python raises KeyboardInterrupt only between calls of the library.
_WAIT_MILLISECONDS = 50
_CODES = (
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
)


def open_channel(store: str) -> Channel | None:
    """Returns None where it takes the volery-server program to run this store."""
    # On PostgreSQL other servers must be able to reach this one. The program also knows how to
    # refuse a mistyped URL without showing its password.
    if "://" in store or "password=" in store:
        return None
    if store != "memory" and _files.inherited:
        return None
    library = _library.find_library()
    return _EmbeddedChannel(library, store) if library else None


class _Server:
    def __init__(self, library: ctypes.CDLL, store: str) -> None:
        self.library = library
        self.handle = library.volery_open(os.fsencode(store))
        self.users = 0
        free = weakref.finalize(self, _free, library.volery_free_server, self.handle, os.getpid())
        free.atexit = False  # Daemon threads may still be using it.
        if error := library.volery_open_error(self.handle):
            raise VoleryError(error.decode(errors="replace"), "UNAVAILABLE")
        self.guard = None if store == "memory" else StoreGuard(os.path.realpath(store))

    def close(self) -> None:
        if self.guard:
            self.guard.unlock()
        self.library.volery_close(self.handle)
        if self.guard:
            self.guard.close()


def _free(function: "ctypes._FuncPointer", handle: int, owner: int) -> None:
    if os.getpid() == owner:  # A forked child lacks the threads that this would wait for.
        function(handle)


class _Files:
    """The servers on SQLite files. A file takes only one, so the process's channels share it.

    Attributes:
        inherited: Whether a file was open when this process was forked. SQLite can't be used then.
    """

    def __init__(self) -> None:
        self.inherited = False
        self._lock = threading.RLock()  # The garbage collector may release at any time.
        self._servers: dict[tuple[int, int], _Server] = {}

    def acquire(self, library: ctypes.CDLL, path: str) -> _Server:
        with self._lock:
            try:
                server = self._servers[_identity(path)]
            except (KeyError, OSError):
                server = _Server(library, path)
                self._servers[_identity(path)] = server
            server.users += 1
            return server

    def release(self, server: _Server) -> None:
        with self._lock:
            server.users -= 1
            if not server.users:
                self._servers = {k: v for k, v in self._servers.items() if v is not server}
                server.close()

    def after_fork(self) -> None:
        self.inherited |= bool(self._servers) or not self._lock.acquire(blocking=False)
        self._lock = threading.RLock()
        while self._servers:
            guard = self._servers.popitem()[1].guard
            assert guard is not None
            guard.disown()


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino


_files = _Files()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_files.after_fork)


class _EmbeddedChannel(Channel):
    """Ignores timeouts, since no call waits for a network."""

    def __init__(self, library: ctypes.CDLL, store: str) -> None:
        in_memory = store == "memory"
        self._server = _Server(library, store) if in_memory else _files.acquire(library, store)
        self._release = weakref.finalize(self, _release, self._server, os.getpid())
        self._lock = threading.RLock()
        self._calls: weakref.WeakSet[Call] = weakref.WeakSet()

    def start(self, path: str, timeout: float | None = None) -> Call:
        call = _EmbeddedCall(self._server, path)
        with self._lock:
            self._calls.add(call)
        if not self._release.alive:
            call.cancel()
        return call

    def close(self) -> None:
        with self._lock:
            calls = list(self._calls)
        for call in calls:
            call.cancel()
        self._release()


def _release(server: _Server, owner: int) -> None:
    if os.getpid() != owner:
        return
    if server.guard:
        _files.release(server)
    else:
        server.close()


class _EmbeddedCall(Call):
    def __init__(self, server: _Server, path: str) -> None:
        super().__init__()
        self._library = library = server.library
        self._send, self._receive = library.volery_send, library.volery_receive
        self._reply = _library.Reply()
        self._owner = os.getpid()
        method = path.rpartition("/")[2].encode()
        self._handle = ctypes.c_void_p(library.volery_start(server.handle, method))

    def __del__(self, getpid: Callable[[], int] = os.getpid) -> None:
        """`getpid` is bound early, since this can run after Python has emptied the module."""
        if hasattr(self, "_handle") and getpid() == self._owner:
            self._library.volery_free_call(self._handle)

    def send(self, message: bytes) -> None:
        self._send(self._handle, message, len(message))

    def close_sending(self) -> None:
        self._library.volery_close_sending(self._handle)

    def receive(self) -> bytes | None:
        reply = self._reply
        while (code := self._receive(self._handle, _WAIT_MILLISECONDS, reply)) < 0:
            if code == _library.MESSAGE:
                message: bytes = reply.data[: reply.size]
                return message
        self.ended.set()
        if code:
            details = reply.data[: reply.size].decode(errors="replace")
            raise CallError(_CODES[code], details)
        return None

    def points(self, response: Message) -> bytes:
        points: bytes = self._reply.points[: self._reply.point_bytes]
        return points

    def cancel(self) -> None:
        self.ended.set()
        self._library.volery_cancel(self._handle)
