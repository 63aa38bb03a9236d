"""Reads evaluations back from the rows of a table and from exported files.

Each becomes an entry: a dict with the keys of the JSON export, of which only "x" is certain.
"""

import contextlib
import csv
import io
import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from volery import _checks
from volery._data import _attributes
from volery._data._space import Space
from volery._errors import InvalidArgumentError

_LATER_COLUMNS = ("front", "known", "stopped", "worker", "start_time", "duration", "reports")


class _Cell(str):
    """Text from a CSV file, which may stand for a number."""


def read_file(path: str | os.PathLike[str]) -> list[Any]:
    """Returns the rows of a CSV file, or the objects of a JSON or JSON Lines file."""
    try:
        content = Path(path).read_bytes()
        text = content.decode(json.detect_encoding(content))
        if text.lstrip().startswith("["):
            return list(json.loads(text))
        if text.lstrip().startswith("{"):
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        return list(_csv_rows(text))
    except (OSError, ValueError, csv.Error) as error:
        raise InvalidArgumentError(f"can't read known results from {path}: {error}") from None


def _csv_rows(text: str) -> Iterator[dict[str, Any]]:
    lines = csv.reader(io.StringIO(text, newline=""), strict=True)
    heading = [name.removeprefix("'") for name in next(lines, [])]
    for cells in filter(any, lines):
        if len(cells) != len(heading):
            raise ValueError(f"line {lines.line_num} has {len(cells)} cells, not {len(heading)}")
        yield {name: _Cell(c) if c else math.nan for name, c in zip(heading, cells, strict=True)}


class Layout:
    """What each column of a table holds, by the names that data frames and exports give them."""

    def __init__(self, columns: Sequence[Any], space: Space, objectives: Sequence[str]) -> None:
        self._free = dict.fromkeys(columns)
        self._categorical = space.choices()
        self._variables = {name: self._take(f"x.{name}", name) for name in space.names()}
        _, iteration, self._fval = (self._take_ours(name) for name in ("id", "iteration", "fval"))
        if iteration and self._fval:  # What lies between is a variable, if only of another space.
            between = columns[columns.index(iteration) : columns.index(self._fval)]
            self._variables |= {name: self._take(name) for name in between if name in self._free}
        self._constraints = self._take_numbered("constraint")
        self._equalities = self._take_numbered("equality")
        self._others = {"failure": self._take_ours("failure")}
        self._fvals = [self._take_ours(name, "fval.") for name in objectives]
        self._others |= {name: self._take_ours(name, "evaluation.") for name in _LATER_COLUMNS}
        self._attributes = {column: _attribute_name(column, columns) for column in self._free}
        self._check_values(objectives)

    def entry(self, row: Mapping[Any, Any]) -> dict[str, Any]:
        entry: dict[str, Any] = {"x": self._point(row)}
        if self._fvals and all(self._fvals):
            entry["fvals"] = [_value(row[column]) for column in self._fvals]
        elif self._fval:
            entry["fval"] = _value(row[self._fval])
        entry["constraints"] = [_value(row[column]) for column in self._constraints]
        entry["equalities"] = [_value(row[column]) for column in self._equalities]
        for key, column in self._others.items():
            if column and not _is_empty(row[column]):
                entry[key] = _typed(row[column])
        entry["attributes"] = {}
        for column, name in self._attributes.items():
            with contextlib.suppress(InvalidArgumentError):  # A list, say, which we can't keep.
                if not _is_empty(row[column]):
                    entry["attributes"][name] = _attributes.plain(name, _typed(row[column]))
        return entry

    def _point(self, row: Mapping[Any, Any]) -> dict[str, Any]:
        cells = {name: row[column] for name, column in self._variables.items() if column}
        return {
            name: cell if name in self._categorical else _typed(cell)
            for name, cell in cells.items()
            if name in self._categorical or not _checks.is_missing(cell)
        }

    def _check_values(self, objectives: Sequence[str]) -> None:
        """Without this, results under another heading would be queued and paid for again."""
        values = self._fvals or [self._fval]
        if not all(values) and (any(values) or self._fval or self._free):
            wanted = ", ".join(objectives or ["fval"])
            raise InvalidArgumentError(
                f"known results need their values under {wanted}, and points to evaluate must "
                f"have variables only; there is also {[*filter(None, [self._fval]), *self._free]}"
            )

    def _take(self, *names: str) -> str | None:
        for name in names:
            if name in self._free:
                del self._free[name]
                return name
        return None

    def _take_ours(self, name: str, prefix: str = "") -> str | None:
        return self._take(name, prefix + name, f"{name}_", f"{name}__")

    def _take_numbered(self, stem: str) -> list[str | None]:
        columns = (self._take_ours(f"{stem}{number}") for number in itertools.count(1))
        return list(itertools.takewhile(bool, columns))


def _attribute_name(column: Any, columns: Sequence[Any]) -> str:
    """Undoes what a data frame or an export does to a name that is taken."""
    name = str(column)
    plain = name.rstrip("_").removeprefix("attribute.")
    return plain if plain in columns else name


def _is_empty(cell: Any) -> bool:
    return cell is None or _checks.is_missing(cell)


def _value(cell: Any) -> Any:
    return math.nan if _is_empty(cell) else _typed(cell)


def _typed(cell: Any) -> Any:
    """Returns the number, bool or text that a cell of a file stands for."""
    if not isinstance(cell, _Cell):
        return cell
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(cell.replace("_", "?"))  # Python alone would read 1_2 as 12.
    return {"true": True, "false": False}.get(cell.lower(), str(cell).removeprefix("'"))
