"""A session's history as a pandas data frame, with the columns of a CSV export."""

import importlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from volery._data import _attributes, _reading
from volery._data._space import Space
from volery._errors import VoleryError
from volery._transport import _proto
from volery._transport._proto import Doubles, Message

_Columns = list[tuple[str, Any]]


def dataframe(
    pages: Iterable[Message], space: Space, objectives: Sequence[str], front: Iterable[Message]
) -> Any:
    """`pages` are those of the evaluations, and `front` those of the front."""
    try:
        pandas = importlib.import_module("pandas")
    except ImportError:
        raise VoleryError("dataframe needs pandas: install it", "FAILED_PRECONDITION") from None
    evaluations = [evaluation for page in pages for evaluation in page.evaluations]
    before = [
        ("id", np.array([e.id for e in evaluations], np.int64)),
        ("iteration", np.array([e.iteration for e in evaluations], np.int64)),
    ]
    after = [
        ("fval", np.array([e.fval for e in evaluations], np.float64)),
        *_numbered("constraint", [e.constraints for e in evaluations]),
        *_numbered("equality", [e.equalities for e in evaluations]),
        ("failure", np.array([e.failure or None for e in evaluations], object)),
        *(_objective_columns(evaluations, objectives, front) if objectives else []),
        *_circumstances(pandas, evaluations),
        *_attribute_columns(evaluations),
    ]
    variables = _variable_columns(pandas, evaluations, space)
    taken = set(variables)
    return pandas.DataFrame(_renamed(before, taken) | variables | _renamed(after, taken))


def _variable_columns(pandas: Any, evaluations: Sequence[Message], space: Space) -> dict[str, Any]:
    columns = space.columns(_reading.rows_of(evaluations, space))
    # Left to itself, pandas would turn the choice None into NaN, the mark of an inactive variable.
    return {
        name: pandas.Series(column, dtype=object) if _has_none(column) else column
        for name, column in zip(space.names(), columns, strict=True)
    }


def _has_none(column: Any) -> bool:
    return column.dtype == object and any(value is None for value in column)


def _objective_columns(
    evaluations: Sequence[Message], objectives: Sequence[str], front: Iterable[Message]
) -> _Columns:
    values = _matrix([e.fvals for e in evaluations], len(objectives))
    ids = {evaluation.id for page in front for evaluation in page.evaluations}
    on_front = np.array([e.id in ids for e in evaluations], bool)
    return [*zip(objectives, values.T, strict=True), ("front", on_front)]


def _circumstances(pandas: Any, evaluations: Sequence[Message]) -> _Columns:
    starts = [
        e.start_time.seconds * 10**9 + e.start_time.nanos if e.HasField("start_time") else "NaT"
        for e in evaluations
    ]
    durations = [e.duration if e.HasField("duration") else math.nan for e in evaluations]
    reports = (tuple((r.step, r.value) for r in e.reports) for e in evaluations)
    return [
        ("known", np.array([e.known for e in evaluations], bool)),
        ("stopped", np.array([e.stopped for e in evaluations], bool)),
        ("worker", np.array([e.worker or None for e in evaluations], object)),
        ("start_time", pandas.to_datetime(np.array(starts, "datetime64[ns]"), utc=True)),
        ("duration", np.array(durations, np.float64)),
        ("reports", np.fromiter(reports, object, len(evaluations))),
    ]


def _attribute_columns(evaluations: Sequence[Message]) -> _Columns:
    rows = [_attributes.read(evaluation.attributes) for evaluation in evaluations]
    names = sorted({name for row in rows for name in row})
    return [(name, _column([row.get(name) for row in rows])) for name in names]


def _column(values: list[Any]) -> Any:
    """Keeps integers from becoming floats, as they would beside a gap."""
    kinds = {type(value) for value in values}
    return np.array(values, object) if int in kinds and len(kinds) > 1 else values


def _numbered(stem: str, fields: Sequence[bytes]) -> _Columns:
    matrix = _matrix(fields, _proto.unpack(max(fields, key=len, default=b"")).size)
    return [(f"{stem}{index + 1}", column) for index, column in enumerate(matrix.T)]


def _matrix(fields: Sequence[bytes], width: int) -> Doubles:
    """Returns a row for each field. That of a failed point may be empty."""
    missing = _proto.pack(np.full(width, math.nan))
    return _proto.unpack(b"".join(f or missing for f in fields)).reshape(len(fields), width)


def _renamed(columns: _Columns, taken: set[str]) -> dict[str, Any]:
    """Variables keep their names; any other column whose name is taken gains an underscore."""
    renamed = {}
    for name, column in columns:
        while name in taken:
            name += "_"
        taken.add(name)
        renamed[name] = column
    return renamed
