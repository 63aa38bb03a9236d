"""A channel for a forked child, whose copy of gRPC has lost its threads.

A fresh interpreter makes the calls on the child's behalf. Each call has a socket of its own to that
process, which carries pickled values: bytes for a message, None for the last one, or a `CallError`.
"""

import contextlib
import os
import pickle
import queue
import socket
import subprocess
import sys
import threading
import weakref
from typing import Any

from volery._transport._channel import Call, CallError, Channel
from volery._transport._grpc import GrpcChannel
from volery._transport._settings import Target

_MAIN = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve(*pickle.load(sys.stdin.buffer))"
)


class RelayChannel(Channel):
    def __init__(self, target: Target) -> None:
        self._control, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _MAIN],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C must leave it time to send the last results.
            )
            assert self._process.stdin is not None
            with self._process.stdin as stdin:
                stdin.write(pickle.dumps(sys.path) + pickle.dumps((target, theirs.fileno())))
        self._stop = weakref.finalize(self, _stop, self._control, self._process, os.getpid())
        self._control.setblocking(True)
        self._control.recv(1)  # Its start must not count against `connect_timeout`.

    def start(self, path: str, timeout: float | None = None) -> Call:
        ours, theirs = socket.socketpair()
        # If this fails, the call finds its socket closed.
        with theirs, contextlib.suppress(OSError):
            socket.send_fds(self._control, [b"."], [theirs.fileno()])
        return _RelayedCall(ours, (path, timeout))

    def close(self) -> None:
        self._stop()


def _stop(control: socket.socket, process: "subprocess.Popen[bytes]", owner: int) -> None:
    control.close()
    if os.getpid() == owner:
        process.kill()
        process.wait()


class _Pipe:
    """Values over a socket. One thread may write while another reads."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # Whatever the program's default timeout.
        self._socket = end
        self._reader = end.makefile("rb")
        weakref.finalize(self, _close_all, self._reader, end).atexit = False

    def write(self, value: object) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendall(pickle.dumps(value))

    def read(self) -> Any:
        try:
            return pickle.load(self._reader)
        except (OSError, EOFError, pickle.UnpicklingError):
            return CallError("CANCELLED", "the call's relay has ended")

    def cut(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


def _close_all(*files: Any) -> None:
    for file in files:
        file.close()


class _RelayedCall(Call):
    """Its own threads use the socket, so that Ctrl-C never leaves half a value in it."""

    def __init__(self, end: socket.socket, opening: object) -> None:
        super().__init__()
        self._pipe = _Pipe(end)
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._wanted = threading.Semaphore(0)  # The server slows down for a slow reader.
        self._outbox.put(opening)
        for work in (self._write_all, self._read_all):
            threading.Thread(target=work, name="volery-relay", daemon=True).start()

    def send(self, message: bytes) -> None:
        self._outbox.put(message)

    def close_sending(self) -> None:
        self._outbox.put(None)

    def receive(self) -> bytes | None:
        self._wanted.release()
        value = self._inbox.get()
        if isinstance(value, bytes):
            return value
        self._inbox.put(value)  # For whoever asks again.
        if value is not None:
            raise value
        return None

    def cancel(self) -> None:
        self.ended.set()
        self._outbox.put(None)
        self._pipe.cut()
        self._wanted.release()

    def _write_all(self) -> None:
        for value in iter(self._outbox.get, None):
            self._pipe.write(value)
        if not self.ended.is_set():
            self._pipe.write(None)

    def _read_all(self) -> None:
        while isinstance(value := self._pipe.read(), bytes):
            self._inbox.put(value)
            if not self.ended.is_set():
                self._wanted.acquire()
        self.ended.set()
        self._inbox.put(value)


def serve(target: Target, descriptor: int) -> None:
    """Relays calls until the process that started this one goes away."""
    channel = GrpcChannel(target)
    with socket.socket(fileno=descriptor) as control:
        control.setblocking(True)
        control.send(b".")
        while ends := socket.recv_fds(control, 1, 1)[1]:
            pipe = _Pipe(socket.socket(fileno=ends[0]))
            threading.Thread(target=_relay_requests, args=(channel, pipe), daemon=True).start()
    os._exit(0)


def _relay_requests(channel: Channel, pipe: _Pipe) -> None:
    if isinstance(opening := pipe.read(), CallError):
        return
    call = channel.start(*opening)
    threading.Thread(target=_relay_responses, args=(call, pipe), daemon=True).start()
    while not isinstance(value := pipe.read(), CallError):
        if value is None:
            call.close_sending()
        else:
            call.send(value)
    call.cancel()


def _relay_responses(call: Call, pipe: _Pipe) -> None:
    try:
        for message in iter(call.receive, None):
            pipe.write(message)
        pipe.write(None)
    except CallError as error:
        pipe.write(error)
