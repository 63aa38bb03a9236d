"""What came of some consecutive points, and its form in the protocol."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from volery._data import _attributes
from volery._data._attributes import Attribute
from volery._errors import InvalidArgumentError
from volery._transport import _proto, _wire
from volery._transport._ledger import Batch
from volery._transport._proto import Doubles, Message


class Outcome:
    """Results for consecutive points. All but the lists are keyed by position among them.

    Attributes:
        values: A value for each point, or with several objectives a row.
        clock: If the points were timed: when the first began, and when each ended.
    """

    __slots__ = (
        "attributes",
        "clock",
        "constraints",
        "equalities",
        "failures",
        "stopped",
        "values",
    )

    def __init__(self, values: list[Any] | Doubles) -> None:
        self.values = values
        self.constraints: dict[int, Doubles] = {}
        self.equalities: dict[int, Doubles] = {}
        self.failures: dict[int, str] = {}
        self.attributes: dict[int, dict[str, Attribute]] = {}
        self.stopped: list[int] = []
        self.clock: Sequence[float] = ()

    def extend(self, other: "Outcome") -> None:
        """Appends the results of the next points, which were not timed."""
        assert isinstance(self.values, list)
        first = len(self.values)
        self.values.extend(other.values)
        self.stopped.extend(first + position for position in other.stopped)
        for kind in ("constraints", "equalities", "failures", "attributes"):
            getattr(self, kind).update({first + i: v for i, v in getattr(other, kind).items()})

    def drop_unfinished(self) -> None:
        """Forgets what was noted of the point that has no value yet."""
        position = len(self.values)
        for noted in (self.constraints, self.equalities, self.failures, self.attributes):
            noted.pop(position, None)
        if position in self.stopped:
            self.stopped.remove(position)

    def request(self, batch: Batch, first: int) -> bytes:
        """Returns an encoded `results` request for the points of `batch` from `first` on."""
        count, ids = len(self.values), batch.packed_ids
        if count < len(batch.rows):
            ids = _wire.pack_ids(batch.ids[first : first + count])
        rest, constrained = b"", self.constraints or self.equalities
        if constrained or self.failures or self.stopped or self.clock or self.attributes:
            rest = self._rest(batch.ids[first : first + count])
        return _wire.results_request(ids, _proto.pack(self.values), rest)

    def _rest(self, ids: Sequence[int]) -> bytes:
        results = _proto.Results()
        if self.constraints or self.equalities:
            results.constraints = self._matrix("constraints", self.constraints)
            results.equalities = self._matrix("equalities", self.equalities)
        for position, reason in self.failures.items():
            results.failures.add(id=ids[position], reason=reason)
        results.stopped.extend(ids[position] for position in self.stopped)
        if self.clock or self.attributes:
            self._add_details(results.details, ids)
        encoded: bytes = results.SerializeToString()
        return encoded

    def _add_details(self, details: Message, ids: Sequence[int]) -> None:
        clock = self.clock
        for position, point_id in enumerate(ids):
            added = details.add(id=point_id)
            if position + 1 < len(clock):
                added.duration = clock[position + 1] - clock[position]
            if position in self.attributes:
                _attributes.write(self.attributes[position], added.attributes)

    def _matrix(self, name: str, rows: dict[int, Doubles]) -> bytes:
        widths = sorted({len(row) for row in rows.values()})
        if len(widths) > 1:
            raise InvalidArgumentError(
                f"{name} must give equally many values for every point, "
                f"but gave {widths[0]} and {widths[-1]}"
            )
        matrix = np.zeros((len(self.values), widths[0]))  # Rows of failed points stay 0.
        matrix[list(rows)] = list(rows.values())
        return _proto.pack(matrix)
