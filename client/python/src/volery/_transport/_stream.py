"""An Optimize stream that outlives its connections."""

import logging
import os
import threading
from collections import deque
from concurrent.futures import Future
from typing import TypeAlias

import numpy as np

from volery._errors import VoleryError
from volery._transport import _proto, _wire
from volery._transport._channel import Call, CallError
from volery._transport._connection import RESETS, Attempts, Connection
from volery._transport._ledger import Answer, Batch, Ledger
from volery._transport._proto import Message

__all__ = ["Batch", "Received", "Stream"]

_HALT = _proto.OptimizeRequest(halt={}).SerializeToString()
_HEARTBEAT = _proto.OptimizeRequest(heartbeat={}).SerializeToString()
_LONGEST_SILENCE = 20.0
# By default nginx resets a call once its requests total 1 MB.
_PARCEL_BYTES = 512 << 10
_REPORT_BYTES = 256 << 10

_log = logging.getLogger("volery")

Received: TypeAlias = tuple[Message, Batch | None]
"""A message from the server, and its points if it has any."""


class Stream:
    """Remembers points until their results are stored, and resends them after reconnecting.

    One thread at a time may read, while others answer and report.
    """

    def __init__(self, connection: Connection, start: Message) -> None:
        self._connection = connection
        self._start = start
        self._pid = os.getpid()
        self._nvars = 0
        self._acknowledged = 0
        self._early_stopping = False
        self._attempts = Attempts()
        self._lock = threading.Lock()
        self._ledger = Ledger()
        # One for each report on this call that has had no verdict; None while there is no call.
        self._verdicts: deque[Future[bool]] | None = None
        self._halted = False
        self._closing = False
        self._claimed_bytes = 0
        self._open()

    def join(self) -> None:
        """Attaches to the session. It comes before any read, and must be followed by `leave`."""
        self._send_start(self._start)

    def read(self) -> Received:
        """Waits for the next message. A reconnection repeats the one with the session."""
        while True:
            try:
                encoded = self._call.receive()
            except CallError as error:
                self._end_call()
                if self._refuses_held(error, self._claimed_bytes):
                    with self._lock:
                        self._ledger.drop_all()
                else:
                    self._connection.recover(error, self._attempts, self._is_evaluating)
                if error.code == "CANCELLED":
                    self._connection.check_start(self._start)
                self._reconnect()
                continue
            if encoded is None:
                self._end_call()
                raise VoleryError("the server ended the stream with no result")
            return self._accept(_proto.OptimizeResponse.FromString(encoded))

    def answer(self, batch: Batch, part: slice, encoded: bytes) -> None:
        """Sends a request with the results of `batch.rows[part]`."""
        self._check_not_forked()
        with self._lock:
            if batch.dropped:
                return
            self._ledger.answers.append((batch, part, encoded))
            self._ledger.unanswered -= part.stop - part.start
            self._call.send(encoded)

    def report(self, batch: Batch, index: int, step: float, value: float) -> "Future[bool]":
        """Sends an intermediate value of `batch.rows[index]`, and says whether to stop the point.

        The answer comes while somebody reads. It is False if no verdict is due, or it is lost.
        """
        self._check_not_forked()
        point, verdict = batch.ids[index], Future[bool]()
        report = {"id": point, "report": {"step": step, "value": value}}
        encoded = _proto.OptimizeRequest(report=report).SerializeToString()
        with self._lock:
            if batch in self._ledger.held:
                self._ledger.reports.setdefault(point, []).append(encoded)
                if self._send_report(encoded, verdict):
                    return verdict
        verdict.set_result(False)
        return verdict

    def halt(self) -> None:
        with self._lock:
            self._halted = True
            self._call.send(_HALT)

    def leave(self) -> None:
        """Gives the server time to take the last results, while somebody reads.

        It would count a call that is simply cancelled as a death against the points held.
        """
        if os.getpid() != self._pid:
            return
        with self._lock:
            self._closing = True
        self._call.finish()
        self._abandon_verdicts()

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
        return not self._ledger.answers or self._ledger.unanswered in self._held_counts(session)

    def _held_counts(self, session: Message) -> list[int]:
        """Returns how many points the server has given to each worker of this one's name."""
        return [w.held_count for w in session.workers if w.name == self._start.worker_name]

    def _is_evaluating(self) -> bool:
        self._check_not_closing()
        return self._ledger.unanswered > 0 and not self._halted

    def _check_not_closing(self) -> None:
        if self._closing:
            raise VoleryError("the worker has left", "CANCELLED")

    def _check_not_forked(self) -> None:
        """A child that the objective forked would write to the parent's store or connection."""
        if os.getpid() != self._pid:
            raise VoleryError("a run does not survive a fork", "FAILED_PRECONDITION")

    def _accept(self, response: Message) -> Received:
        batch, ledger, acknowledged = None, self._ledger, response.acknowledged
        if ids := response.batch.ids:
            points = self._call.points(response)
            count = len(points) // (8 * self._nvars)
            batch = Batch(ids, np.ndarray((count, self._nvars), _proto.DOUBLE, points), count)
        elif response.HasField("session"):
            self._attached(response)
        with self._lock:
            while self._acknowledged < acknowledged:
                ledger.forget_oldest()
                self._acknowledged += 1
            if batch:
                ledger.held[batch] = None
                ledger.unanswered += count
        if self._early_stopping:
            self._hear_verdicts(response)
        return response, batch

    def _attached(self, response: Message) -> None:
        """From now on only attach: a session that is deleted or lost must not start afresh."""
        self._attempts.answered = True
        self._nvars = response.session.problem.nvars
        self._early_stopping = response.session.options.early_stopping
        self._start.session_id = response.session.id
        for name in ("problem", "options", "default_parallelism"):
            self._start.ClearField(name)
        beat = (self._call, min(response.lease / 3, _LONGEST_SILENCE) or _LONGEST_SILENCE)
        threading.Thread(target=_beat, args=beat, name="volery-heartbeat", daemon=True).start()

    def _send_report(self, encoded: bytes, verdict: "Future[bool]") -> bool:
        """Returns whether a verdict will come."""
        if self._verdicts is None:
            return False
        if self._early_stopping:
            self._verdicts.append(verdict)
        self._call.send(encoded)
        return self._early_stopping

    def _hear_verdicts(self, response: Message) -> None:
        with self._lock:
            due = self._verdicts or deque()
            heard = [(due.popleft(), verdict.stop) for verdict in response.verdicts[: len(due)]]
        for future, stop in heard:
            future.set_result(stop)
        if response.HasField("result"):
            self._abandon_verdicts()

    def _abandon_verdicts(self) -> None:
        with self._lock:
            due, self._verdicts = self._verdicts, None
        for future in due or ():
            future.set_result(False)

    def _open(self) -> None:
        self._call = self._connection.start("Optimize")
        self._acknowledged = 0
        self._verdicts = deque()

    def _send_start(self, start: Message) -> None:
        encoded = _proto.OptimizeRequest(start=start).SerializeToString()
        self._claimed_bytes = len(encoded) if start.held else 0
        self._call.send(encoded)

    def _end_call(self) -> None:
        self._call.cancel()
        self._abandon_verdicts()
        self._check_not_closing()

    def _refuses_held(self, error: CallError, claimed_bytes: int) -> bool:
        """Whether a call failed because its points are too much for one message."""
        twice_reset = error.code in RESETS and self._attempts.refusals > 0
        too_large = error.code == "RESOURCE_EXHAUSTED" or (
            twice_reset and claimed_bytes > _PARCEL_BYTES
        )
        if self._attempts.answered or not claimed_bytes or not too_large:
            return False
        _log.warning("The server refused the points held; going on without them: %s", error.details)
        self._attempts.refusals = 0
        return True

    def _reconnect(self) -> None:
        ledger = self._ledger
        while True:
            with self._lock:
                self._check_not_closing()
                if not ledger.answers or ledger.size() <= _PARCEL_BYTES:
                    return self._attach_again()
                parcel = ledger.parcel(_PARCEL_BYTES)
                ids = [point for batch, part, _ in parcel for point in batch.ids[part]]
                reports = ledger.reports_of(ids, _REPORT_BYTES)
            if self._deliver(parcel, reports):
                with self._lock:
                    for _ in parcel:
                        ledger.forget_oldest()

    def _attach_again(self) -> None:
        start = _proto.Start()
        start.CopyFrom(self._start)
        self._ledger.claim(start)
        self._open()
        self._send_start(start)
        for encoded in self._ledger.reports_of(self._ledger.reports, _REPORT_BYTES):
            self._send_report(encoded, Future())
        for _, _, encoded in self._ledger.answers:
            self._call.send(encoded)
        if self._halted:
            self._call.send(_HALT)

    def _deliver(self, parcel: list[Answer], reports: list[bytes]) -> bool:
        """Sends finished points on a call of their own. Returns False if that must be repeated."""
        request = _proto.OptimizeRequest(start=self._start)
        request.start.batch_size, request.start.include_swarm = 1, False
        for batch, part, _ in parcel:
            ids, points = _wire.pack_ids(batch.ids[part]), _proto.pack(batch.rows[part])
            request.start.held.add(ids=ids, points=points)
        start = request.SerializeToString()
        call = self._connection.start("Optimize")
        try:
            for encoded in (start, *reports, *(results for _, _, results in parcel)):
                call.send(encoded)
            call.close_sending()
            while call.receive() is not None:
                self._attempts.answered = True
        except CallError as error:
            if self._refuses_held(error, len(start)):
                return True
            self._connection.recover(error, self._attempts, self._is_evaluating)
            return False
        finally:
            call.cancel()
        self._attempts = Attempts()
        return True


def _beat(call: Call, seconds: float) -> None:
    while not call.ended.wait(seconds):
        call.send(_HEARTBEAT)
