"""What a worker must remember until the server has stored it."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from volery._transport import _proto, _wire
from volery._transport._proto import Doubles, Message


@dataclass(eq=False, slots=True)
class Batch:
    """Points from the server. `rows` is read-only, since a reconnection sends it back.

    Once it is `dropped`, its results are of no use.
    """

    packed_ids: bytes
    rows: Doubles
    unstored: int
    stored: list[slice] | None = None
    dropped: bool = False
    _ids: list[int] | None = None

    @property
    def ids(self) -> list[int]:
        """Unpacked on demand, since most batches are answered whole and plainly."""
        if self._ids is None:
            self._ids = _wire.unpack_ids(self.packed_ids)
        return self._ids


Answer: TypeAlias = tuple[Batch, slice, bytes]
"""A batch, a part of its rows, and the encoded request with their results."""


class Ledger:
    """Not safe for concurrent use.

    Attributes:
        held: The batches that have points whose results are not stored, oldest first.
        answers: Those that are not stored, oldest first.
        reports: The encoded reports of each point that is held, by its id.
        unanswered: How many points have no answer.
    """

    def __init__(self) -> None:
        self.held: dict[Batch, None] = {}
        self.answers: deque[Answer] = deque()
        self.reports: dict[int, list[bytes]] = {}
        self.unanswered = 0

    def forget_oldest(self) -> None:
        """Takes note that the first of `answers` is stored."""
        batch, part, _ = self.answers.popleft()
        batch.unstored -= part.stop - part.start
        if not batch.unstored:
            del self.held[batch]
        elif batch.stored:
            batch.stored.append(part)
        else:
            batch.stored = [part]
        if self.reports:
            for point in batch.ids[part]:
                self.reports.pop(point, None)

    def drop_all(self) -> None:
        for batch in self.held:
            batch.dropped = True
        self.held.clear()
        self.answers.clear()
        self.reports.clear()
        self.unanswered = 0

    def size(self) -> int:
        """The bytes that it takes to claim every point and send every answer again."""
        points = sum(_held_bytes(batch, batch.unstored) for batch in self.held)
        return points + sum(len(encoded) for _, _, encoded in self.answers)

    def claim(self, start: Message) -> None:
        """Adds every point that is held to `start.held`."""
        for batch in self.held:
            wanted = np.ones(len(batch.rows), bool)
            for part in batch.stored or ():
                wanted[part] = False
            ids = _wire.pack_ids(itertools.compress(batch.ids, wanted))
            start.held.add(ids=ids, points=_proto.pack(batch.rows[wanted]))

    def parcel(self, limit: int) -> list[Answer]:
        """Returns the first of `answers`: `limit` bytes at most, unless one point takes more."""
        while _size(self.answers[0]) > limit and _count(self.answers[0]) > 1:
            self.answers.extendleft(reversed(list(_halves(self.answers.popleft()))))
        sizes = itertools.accumulate(map(_size, self.answers))
        count = sum(1 for _ in itertools.takewhile(lambda size: size <= limit, sizes))
        return list(itertools.islice(self.answers, max(count, 1)))

    def reports_of(self, ids: Iterable[int], limit: int) -> list[bytes]:
        """Returns the reports of as many of the points as fit in `limit` bytes."""
        chosen = []
        for point in ids:
            reports = self.reports.get(point, [])
            if (size := sum(map(len, reports))) <= limit:
                chosen += reports
                limit -= size
        return chosen


def _held_bytes(batch: Batch, count: int) -> int:
    return count * 8 * (int(batch.rows.shape[1]) + 1)


def _count(answer: Answer) -> int:
    _, part, _ = answer
    return int(part.stop - part.start)


def _size(answer: Answer) -> int:
    """The bytes that it takes to send an answer again, with its points."""
    batch, _, encoded = answer
    return len(encoded) + _held_bytes(batch, _count(answer))


def _halves(answer: Answer) -> Iterator[Answer]:
    batch, part, encoded = answer
    whole = _proto.OptimizeRequest.FromString(encoded).results
    count, offset = len(whole.ids), part.start
    for first, last in ((0, count // 2), (count // 2, count)):
        request = _proto.OptimizeRequest()
        half, ids = request.results, set(whole.ids[first:last])
        half.ids.extend(whole.ids[first:last])
        for name in ("values", "constraints", "equalities"):
            matrix = getattr(whole, name)
            width = len(matrix) // count
            setattr(half, name, matrix[first * width : last * width])
        half.failures.extend(failure for failure in whole.failures if failure.id in ids)
        half.stopped.extend(point for point in whole.stopped if point in ids)
        half.details.extend(details for details in whole.details if details.id in ids)
        yield batch, slice(offset + first, offset + last), request.SerializeToString()
