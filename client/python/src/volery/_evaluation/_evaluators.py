"""The two ways in which a worker gets through its points: in turn, or on a pool."""

import concurrent.futures as futures
import logging
import math
import os
from collections import deque
from typing import Any, NamedTuple

from volery._errors import VoleryError
from volery._evaluation._inbox import Inbox
from volery._evaluation._objective import Objective, Outcome, reason_for
from volery._evaluation._pool import Pool
from volery._transport._stream import Batch, Stream

# Values are sent together until they stand for this much work, which is all that a kill can lose.
_REPORT_SECONDS = 0.005

_log = logging.getLogger("volery")


class Evaluator:
    """Evaluates batches on this thread."""

    def __init__(self, objective: Objective, stream: Stream) -> None:
        self._objective = objective
        self._stream = stream
        self._warned = False
        self._next = 0
        self._points: Any = None
        self.waiting: deque[Batch] = deque()
        self.crashed = False  # Whether a process died, perhaps of the point that it evaluated.

    def add(self, batch: Batch) -> None:
        self.waiting.append(batch)

    def step(self) -> None:
        """Evaluates and answers some of the waiting points."""
        batch, first, objective = self.waiting[0], self._next, self._objective
        if batch.dropped:
            self.waiting.popleft()
            self._next = 0
            return
        if objective.functions.vectorized:
            self._answer(self.waiting.popleft(), 0, objective.evaluate(batch.rows))
            return
        if first == 0:
            self._points = objective.space.points(batch.rows)
        done = Outcome([])
        try:
            objective.evaluate_some(batch.rows[first:], self._points[first:], done, _REPORT_SECONDS)
        finally:
            if len(done.values):
                self._answer(batch, first, done)
        self._next = (first + len(done.values)) % len(batch.ids)
        if self._next == 0:
            self.waiting.popleft()

    def salvage(self) -> None:
        """Answers what has finished but is not yet answered, before an exception ends the work."""

    def drop_all(self) -> None:
        """Gives up the points whose evaluation has not begun."""
        self.waiting.clear()

    def _answer(self, batch: Batch, first: int, outcome: Outcome) -> None:
        part = slice(first, first + len(outcome.values))
        self._stream.answer(batch, part, outcome.request(batch.ids, first))
        if outcome.failures and not self._warned:
            self._warned = True
            reason = next(iter(outcome.failures.values()))
            _log.warning("A point failed; later failures are recorded silently: %s", reason)


class Finished(NamedTuple):
    """The event of a task's end."""

    batch: Batch
    part: slice
    future: "futures.Future[Outcome]"


class PoolEvaluator(Evaluator):
    """Submits every point at once, so that the pool stays full, and answers each as it ends."""

    def __init__(self, objective: Objective, stream: Stream, pool: Pool, inbox: Inbox) -> None:
        super().__init__(objective, stream)
        self._pool = pool
        self._inbox = inbox
        self._task = pool.task(objective.space, objective.fun_val_check)
        self._running: dict[futures.Future[Outcome], Finished] = {}

    def add(self, batch: Batch) -> None:
        count, share = len(batch.ids), 1
        if self._objective.functions.vectorized:
            share = math.ceil(count / (self._pool.size or os.cpu_count() or 1))
        for first in range(0, count, share):
            part = slice(first, min(first + share, count))
            try:
                future = self._pool.executor.submit(self._task, batch.rows[part])
            except futures.BrokenExecutor as error:
                raise self._broken(error) from error
            self._running[future] = Finished(batch, part, future)
            future.add_done_callback(self._post)

    def finish(self, event: Finished) -> None:
        """Answers a task's points, or raises its exception."""
        batch, part, future = event
        if future not in self._running:
            return
        del self._running[future]
        try:
            outcome = future.result()
        except (futures.BrokenExecutor, futures.CancelledError) as error:
            raise self._broken(error) from error
        except Exception as error:
            # Dask has by now tried the task on several workers, and it killed each.
            if type(error).__name__ != "KilledWorker" or not self._objective.functions.skip_errors:
                raise
            count = part.stop - part.start
            failures = dict.fromkeys(range(count), reason_for(error))
            outcome = Outcome([math.nan] * count, failures=failures)
        self._answer(batch, part.start, outcome)

    def salvage(self) -> None:
        for future, event in list(self._running.items()):
            if future.done() and not future.cancelled() and future.exception() is None:
                self.finish(event)

    def drop_all(self) -> None:
        running, self._running = self._running, {}
        self._pool.abandon(list(running))

    def _post(self, future: "futures.Future[Outcome]") -> None:
        if event := self._running.get(future):
            self._inbox.post(event)

    def _broken(self, error: BaseException) -> VoleryError:
        self.crashed = isinstance(error, futures.BrokenExecutor)
        return VoleryError(f"parallel evaluation broke off: {error!r}", "ABORTED")
