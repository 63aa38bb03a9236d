"""Carries reports from a pool's tasks to the worker that holds their points, and verdicts back.

A task always waits for the answer, so its reports reach the server before its result does.
"""

import contextlib
import functools
import importlib
import json
import multiprocessing.connection
import os
import threading
import uuid
from collections.abc import Callable
from typing import Any, TypeAlias

from volery._errors import VoleryError

Handler: TypeAlias = Callable[..., bool]
"""Takes a report as arguments that JSON can carry, and says whether to stop."""

_REPLY_SECONDS = 120


class Relay:
    """Calls `handler`: at once from a thread, and through a socket from another process.

    The socket is opened when the relay is first pickled, and admits only its copies.
    """

    def __init__(self, handler: Handler) -> None:
        self._handler = handler
        self._key = os.urandom(32)
        self._lock = threading.Lock()
        self._address: Any = ""
        self._closed = False

    def __call__(self, *report: Any) -> bool:
        return self._handler(*report)

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock, contextlib.suppress(OSError):  # It matters only to a task that reports.
            if not self._address and not self._closed:
                listener = multiprocessing.connection.Listener(backlog=128, authkey=self._key)
                self._address = listener.address
                _start_thread(self._serve, listener)
        return functools.partial, (_call_socket, self._address, self._key)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self._address:
            with contextlib.suppress(OSError):  # Closing the listener would not wake its thread.
                multiprocessing.connection.Client(self._address).close()

    def _serve(self, listener: Any) -> None:
        with listener:
            while not self._closed:
                with contextlib.suppress(OSError, EOFError, multiprocessing.AuthenticationError):
                    _start_thread(self._answer, listener.accept())

    def _answer(self, caller: Any) -> None:
        with contextlib.suppress(OSError, EOFError), caller:
            caller.send_bytes(bytes([self._handler(*json.loads(caller.recv_bytes()))]))


def _start_thread(function: Callable[..., None], *arguments: Any) -> None:
    threading.Thread(target=function, args=arguments, name="volery-relay", daemon=True).start()


def _call_socket(address: str, key: bytes, *report: Any) -> bool:
    try:
        with multiprocessing.connection.Client(address, authkey=key) as relay:
            relay.send_bytes(json.dumps(report).encode())
            return bool(relay.recv_bytes()[0])
    except (OSError, EOFError, ValueError) as error:
        raise VoleryError(
            "volery.report can't reach the process that submitted this task, which must be on "
            f"this machine unless it uses a Dask client: {error!r}",
            "UNAVAILABLE",
        ) from None


class DaskRelay(Relay):
    """Goes through the queues of a Dask scheduler, which workers on any machine can reach."""

    def __init__(self, handler: Handler, client: Any) -> None:
        super().__init__(handler)
        self._client = client
        self._reports = _queue(f"volery-{uuid.uuid4().hex}", client)
        _start_thread(self._serve_queue)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, (_call_dask, self._reports.name)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # If the cluster is gone, the thread has ended.
            self._reports.put(None)

    def _serve_queue(self) -> None:
        with contextlib.suppress(Exception), contextlib.closing(self._reports):
            while message := self._reports.get():
                name, *report = json.loads(message)
                with contextlib.closing(_queue(name, self._client)) as replies:
                    replies.put(self._handler(*report))


def _call_dask(name: str, *report: Any) -> bool:
    client = importlib.import_module("distributed").get_client()
    with (
        contextlib.closing(_queue(f"{name}-{uuid.uuid4().hex}", client)) as replies,
        contextlib.closing(_queue(name, client)) as reports,
    ):
        reports.put(json.dumps([replies.name, *report]))
        try:
            return bool(replies.get(timeout=_REPLY_SECONDS))
        except importlib.import_module("asyncio").TimeoutError:
            return False  # The evaluation is worth more than its report.


def _queue(name: str, client: Any) -> Any:
    return importlib.import_module("distributed").Queue(name, client=client)
