"""A session's history as a pandas data frame."""

import importlib
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from volery._data._space import Space
from volery._errors import VoleryError
from volery._transport import _proto
from volery._transport._proto import Doubles, Message


def rows_of(evaluations: Sequence[Message], space: Space) -> Doubles:
    return _proto.unpack(b"".join(e.x for e in evaluations)).reshape(-1, space.nvars)


def dataframe(pages: Iterable[Message], space: Space) -> Any:
    try:
        pandas = importlib.import_module("pandas")
    except ImportError:
        raise VoleryError("dataframe needs pandas: install it", "FAILED_PRECONDITION") from None
    evaluations = [evaluation for page in pages for evaluation in page.evaluations]
    variables = dict(zip(space.names(), space.columns(rows_of(evaluations, space)), strict=True))
    before = {
        "id": np.array([e.id for e in evaluations], np.int64),
        "iteration": np.array([e.iteration for e in evaluations], np.int64),
    }
    after = {
        "fval": np.array([e.fval for e in evaluations], np.float64),
        **_numbered("constraint", [e.constraints for e in evaluations]),
        **_numbered("equality", [e.equalities for e in evaluations]),
        "failure": np.array([e.failure or None for e in evaluations], object),
    }
    return pandas.DataFrame(_renamed(before, variables) | variables | _renamed(after, variables))


def _numbered(stem: str, fields: Sequence[bytes]) -> dict[str, Doubles]:
    """Returns a column for each value in the fields. A failed point may have none."""
    missing = _proto.pack(np.full(_proto.unpack(max(fields, key=len, default=b"")).size, math.nan))
    if not missing:
        return {}
    matrix = _proto.unpack(b"".join(field or missing for field in fields)).reshape(len(fields), -1)
    return {f"{stem}{index + 1}": column for index, column in enumerate(matrix.T)}


def _renamed(columns: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
    """Variables keep their names; a column of ours that would clash gains an underscore."""
    renamed = {}
    for name, column in columns.items():
        while name in variables:
            name += "_"
        renamed[name] = column
    return renamed
