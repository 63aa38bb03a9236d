"""Sends a worker's results and reports, as far as its server can take them."""

import concurrent.futures as futures
import logging

from volery._evaluation._inbox import Inbox
from volery._evaluation._outcome import Outcome
from volery._transport._stream import Batch, Stream

# A server that is this slow to answer must not hold up the evaluation.
_VERDICT_SECONDS = 30.0
_LACKS = "The server is release 1.0, which lacks %s; the evaluations go on without it."

_log = logging.getLogger("volery")


class Answers:
    """`current` is false for a server of release 1.0."""

    def __init__(self, stream: Stream, inbox: Inbox, current: bool) -> None:
        self._stream = stream
        self._inbox = inbox
        self._current = current
        self._warned: set[str] = set()

    def send(self, batch: Batch, first: int, outcome: Outcome) -> None:
        """Answers the points of `batch` from position `first` on."""
        if not self._current:
            self._make_plain(outcome)
        part = slice(first, first + len(outcome.values))
        self._stream.answer(batch, part, outcome.request(batch, first))
        if outcome.failures:
            reason = next(iter(outcome.failures.values()))
            self._warn(
                "failure", "A point failed; later failures are recorded silently: %s", reason
            )

    def report(self, batch: Batch, first: int, step: float, values: list[float]) -> bool:
        """Reports on the points from `first` on, and says whether all should stop. Thread-safe."""
        if not self._current:
            self._warn("report", _LACKS, "volery.report")
            return False
        stops = [self._stream.report(batch, i, step, v) for i, v in enumerate(values, first)]
        if not all(stop.done() for stop in stops):
            self._inbox.read_on()
            futures.wait(stops, _VERDICT_SECONDS)
        return all(stop.done() and stop.result() for stop in stops)

    def _make_plain(self, outcome: Outcome) -> None:
        if outcome.attributes:
            self._warn("record", _LACKS, "volery.record")
        reason = "StoppedEarly, which a server of release 1.0 can only record as a failure"
        outcome.failures.update(dict.fromkeys(outcome.stopped, reason))

    def _warn(self, kind: str, text: str, detail: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            _log.warning(text, detail)
