"""An Optimize stream that outlives its connections."""

import logging
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import grpc
import numpy as np

from volery._api._errors import VoleryError
from volery._transport import _proto
from volery._transport._call import Call
from volery._transport._connection import Connection
from volery._transport._proto import Doubles, Message

_HALT = _proto.OptimizeRequest(halt={}).SerializeToString()
_HEARTBEAT = _proto.OptimizeRequest(heartbeat={}).SerializeToString()
_LONGEST_SILENCE = 20.0

_log = logging.getLogger("volery")


@dataclass(eq=False, slots=True)
class Batch:
    """Points from the server. `rows` is read-only, since a reconnection sends it back.

    Once it is `dropped`, its results are of no use.
    """

    ids: list[int]
    rows: Doubles
    unstored: int
    stored: list[slice] = field(default_factory=list)
    dropped: bool = False


class Received(NamedTuple):
    """A message from the server, and its points if it has any."""

    response: Message
    batch: Batch | None


class Stream:
    """Remembers points until their results are stored, and resends them after reconnecting.

    One thread at a time may read, while another answers.
    """

    def __init__(self, connection: Connection, start: Message) -> None:
        self._connection = connection
        self._start = start
        self._nvars = 0
        self._lock = threading.Lock()
        self._held: dict[Batch, None] = {}
        self._sent: deque[tuple[Batch, slice, bytes]] = deque()
        self._unanswered = 0
        self._halted = False
        self._closing = False
        self._open(start)

    def read(self) -> Received:
        """Waits for the next message. A reconnection repeats the one with the session."""
        while True:
            try:
                encoded = self._call.receive()
            except grpc.RpcError as error:
                self._call.finish()
                self._check_not_closing()
                if self._claiming and error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED:
                    self._drop_held(error.details())
                else:
                    self._connection.recover(error, self._is_evaluating)
                self._reconnect()
                continue
            if encoded is None:
                raise VoleryError("the server ended the stream with no result")
            return self._accept(_proto.OptimizeResponse.FromString(encoded))

    def answer(self, batch: Batch, part: slice, request: Message) -> None:
        """Sends `request`, which holds the results of `batch.rows[part]` but for their ids."""
        request.results.ids.extend(batch.ids[part])
        encoded = request.SerializeToString()
        with self._lock:
            if batch.dropped:
                return
            self._sent.append((batch, part, encoded))
            self._unanswered -= part.stop - part.start
            self._call.send(encoded)

    def halt(self) -> None:
        with self._lock:
            self._halted = True
            self._call.send(_HALT)

    def leave(self) -> None:
        """Gives the server time to take the last results, while somebody reads.

        It would count a call that is simply cancelled as a death against the points held.
        """
        with self._lock:
            self._closing = True
        self._call.finish()

    def die(self) -> None:
        """Cancels the call, while somebody reads, so that the unanswered points are blamed.

        A cancellation can overtake the last results, and the end of a private server can overtake
        the cancellation, so this waits for the server to see each.
        """
        with self._lock:
            self._closing = True
        self._connection.await_session(self._start.session_id, self._has_all_results)
        self._call.cancel()
        self._connection.await_session(self._start.session_id, lambda s: not self._held_counts(s))

    def _has_all_results(self, session: Message) -> bool:
        return not self._sent or self._unanswered in self._held_counts(session)

    def _held_counts(self, session: Message) -> list[int]:
        """Returns how many points the server has given to each worker of this one's name."""
        return [w.held_count for w in session.workers if w.name == self._start.worker_name]

    def _open(self, start: Message) -> None:
        self._call = self._connection.optimize()
        self._acknowledged = 0
        self._claiming = bool(start.held)  # Until the server answers.
        self._call.send(_proto.OptimizeRequest(start=start).SerializeToString())

    def _is_evaluating(self) -> bool:
        self._check_not_closing()
        return self._unanswered > 0 and not self._halted

    def _check_not_closing(self) -> None:
        if self._closing:
            raise VoleryError("the worker has left", "CANCELLED")

    def _accept(self, response: Message) -> Received:
        batch = None
        if response.HasField("session"):
            self._attached(response.session)
            beat = (self._call, min(response.lease / 3, _LONGEST_SILENCE) or _LONGEST_SILENCE)
            threading.Thread(target=_beat, args=beat, name="volery-heartbeat", daemon=True).start()
        if ids := response.batch.ids[:]:
            rows = _proto.unpack(response.batch.points).reshape(len(ids), self._nvars)
            batch = Batch(ids, rows, len(ids))
        with self._lock:
            while self._acknowledged < response.acknowledged:
                self._acknowledged += 1
                self._forget_oldest()
            if batch:
                self._held[batch] = None
                self._unanswered += len(ids)
        return Received(response, batch)

    def _attached(self, session: Message) -> None:
        """From now on only attach: a session that is deleted or lost must not start afresh."""
        self._claiming = False
        self._nvars = session.problem.nvars
        self._start.session_id = session.id
        self._start.ClearField("problem")
        self._start.ClearField("options")

    def _forget_oldest(self) -> None:
        batch, part, _ = self._sent.popleft()
        batch.stored.append(part)
        batch.unstored -= part.stop - part.start
        if not batch.unstored:
            del self._held[batch]

    def _drop_held(self, reason: str | None) -> None:
        """Forgets all points, which may be too much for one message."""
        _log.warning("The server refused the points held; attaching without them: %s", reason)
        with self._lock:
            for batch in self._held:
                batch.dropped = True
            self._held.clear()
            self._sent.clear()
            self._unanswered = 0

    def _reconnect(self) -> None:
        with self._lock:
            self._check_not_closing()
            start = _proto.Start()
            start.CopyFrom(self._start)
            for batch in self._held:
                wanted = np.ones(len(batch.ids), bool)
                for part in batch.stored:
                    wanted[part] = False
                ids = np.array(batch.ids)[wanted].tolist()
                start.held.add(ids=ids, points=_proto.pack(batch.rows[wanted]))
            self._open(start)
            for _, _, encoded in self._sent:
                self._call.send(encoded)
            if self._halted:
                self._call.send(_HALT)


def _beat(call: Call, seconds: float) -> None:
    while not call.ended.wait(seconds):
        call.send(_HEARTBEAT)
