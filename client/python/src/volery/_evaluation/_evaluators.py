"""The two ways in which a worker gets through its points: in turn, or on a pool."""

import abc
import concurrent.futures as futures
import itertools
import math
import os
from collections import deque
from typing import Any, NamedTuple

from volery._errors import VoleryError
from volery._evaluation._answers import Answers
from volery._evaluation._inbox import Inbox
from volery._evaluation._objective import Functions, Objective, Terms, reason_for
from volery._evaluation._outcome import Outcome
from volery._evaluation._pool import Pool
from volery._evaluation._portable import Portable, TaskError
from volery._evaluation._scope import Scope
from volery._transport._stream import Batch

# Values are sent together until they stand for this much work, which is all that a kill can lose.
_REPORT_SECONDS = 0.005


class Evaluator(abc.ABC):
    """Evaluates and answers batches, for the length of a `with`.

    Attributes:
        waiting: The batches for which `step` has work to do.
        crashed: Whether a process died, perhaps of the point that it evaluated.
    """

    def __init__(self, functions: Functions, terms: Terms, answers: Answers) -> None:
        self._functions = functions
        self._terms = terms
        self._answers = answers
        self.waiting: deque[Batch] = deque()
        self.crashed = False

    def __enter__(self) -> "Evaluator":
        return self

    def __exit__(self, *_: object) -> None:
        self.drop_all()

    @abc.abstractmethod
    def add(self, batch: Batch) -> None:
        """Takes on more points."""

    @abc.abstractmethod
    def drop_all(self) -> None:
        """Gives up the points whose evaluation has not begun."""

    def step(self) -> None:  # noqa: B027 (a pool has none waiting)
        """Evaluates and answers some of the waiting points."""

    def salvage(self) -> None:  # noqa: B027 (in turn, none is left)
        """Answers what has finished but is not yet answered, before an exception ends the work."""


class InlineEvaluator(Evaluator):
    """Evaluates batches on this thread."""

    def __init__(self, functions: Functions, terms: Terms, answers: Answers) -> None:
        super().__init__(functions, terms, answers)
        self._scope = Scope(self._report)
        self._objective = Objective(functions, terms, self._scope)
        # A value that waited would make the next point's verdicts depend on the clock.
        self._patience = -math.inf if terms.early_stopping else _REPORT_SECONDS
        self._next = 0
        self._points: Any = None

    def __enter__(self) -> Evaluator:
        self._scope.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._scope.__exit__()

    def add(self, batch: Batch) -> None:
        self.waiting.append(batch)

    def drop_all(self) -> None:
        self.waiting.clear()

    def step(self) -> None:
        batch, first = self.waiting[0], self._next
        if batch.dropped:
            self._next = 0
        elif self._functions.vectorized:
            self._answers.send(batch, 0, self._objective.evaluate(batch.rows))
        else:
            self._next = (first + self._evaluate_some(batch, first)) % len(batch.rows)
        if self._next == 0:
            self.waiting.popleft()

    def _evaluate_some(self, batch: Batch, first: int) -> int:
        """Returns how many points it answered."""
        rows, done = batch.rows, Outcome([])
        if first == 0:
            points = self._points = self._terms.space.points(rows)
        else:
            rows, points = rows[first:], self._points[first:]
        try:
            self._objective.evaluate_some(rows, points, first, done, self._patience)
        finally:
            if len(done.values):
                self._answers.send(batch, first, done)
        return len(done.values)

    def _report(self, position: int, step: float, values: list[float]) -> bool:
        return self._answers.report(self.waiting[0], position, step, values)


class Finished(NamedTuple):
    """The event of a task's end."""

    ticket: int


class PoolEvaluator(Evaluator):
    """Submits every point at once, so that the pool stays full, and answers each as it ends."""

    def __init__(
        self, functions: Functions, terms: Terms, answers: Answers, pool: Pool, inbox: Inbox
    ) -> None:
        super().__init__(functions, terms, answers)
        self._pool = pool
        self._inbox = inbox
        self._portable_terms = Portable(terms)
        self._relay = pool.relay(self._report)
        self._tickets = itertools.count()
        self._parts: dict[int, tuple[Batch, slice]] = {}
        self._running: dict[int, futures.Future[Outcome]] = {}

    def __exit__(self, *_: object) -> None:
        self.drop_all()
        self._relay.close()

    def add(self, batch: Batch) -> None:
        count, share = len(batch.rows), 1
        if self._functions.vectorized:
            share = math.ceil(count / (self._pool.size or os.cpu_count() or 1))
        for first in range(0, count, share):
            self._submit(batch, slice(first, min(first + share, count)))

    def drop_all(self) -> None:
        running, self._running = self._running, {}
        self._parts.clear()
        self._pool.abandon(list(running.values()))

    def finish(self, ticket: int) -> None:
        """Answers a task's points, or raises its exception."""
        if ticket in self._running:
            batch, part = self._parts.pop(ticket)
            outcome = self._outcome(self._running.pop(ticket), part.stop - part.start)
            self._answers.send(batch, part.start, outcome)

    def salvage(self) -> None:
        for ticket, future in list(self._running.items()):
            if future.done() and not future.cancelled() and future.exception() is None:
                self.finish(ticket)

    def _submit(self, batch: Batch, part: slice) -> None:
        ticket = next(self._tickets)
        self._parts[ticket] = batch, part
        try:
            future = self._pool.submit(self._portable_terms, self._relay, ticket, batch.rows[part])
        except futures.BrokenExecutor as error:
            raise self._broken(error) from error
        self._running[ticket] = future
        future.add_done_callback(lambda _: self._inbox.post(Finished(ticket)))

    def _outcome(self, future: "futures.Future[Outcome]", count: int) -> Outcome:
        try:
            return future.result()
        except (futures.BrokenExecutor, futures.CancelledError) as error:
            raise self._broken(error) from error
        except TaskError as error:
            theirs = error.error
        except Exception as error:
            # Dask has by now tried the task on several workers, and it killed each.
            if type(error).__name__ != "KilledWorker" or not self._functions.skip_errors:
                raise
            outcome = Outcome([self._terms.no_value()] * count)
            outcome.failures = dict.fromkeys(range(count), reason_for(error))
            return outcome
        raise theirs

    def _report(self, ticket: int, position: int, step: float, values: list[float]) -> bool:
        """A task that was given up has nothing more to gain."""
        held = self._parts.get(ticket)
        return not held or self._answers.report(held[0], held[1].start + position, step, values)

    def _broken(self, error: BaseException) -> VoleryError:
        self.crashed = isinstance(error, futures.BrokenExecutor)
        return VoleryError(f"parallel evaluation broke off: {error!r}", "ABORTED")
