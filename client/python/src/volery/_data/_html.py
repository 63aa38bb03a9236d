"""The tables in which a notebook shows a record. All text is escaped, and long lists are cut."""

import html
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_MOST_ROWS = 20
_MOST_COLUMNS = 12
_MOST_CHARACTERS = 200


def page(*parts: str) -> str:
    # The classes keep MathJax from reading text between dollar signs as TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def paragraphs(*texts: str) -> str:
    return "".join(f"<p>{html.escape(text)}</p>" for text in texts if text)


def estimate(value: float, standard_error: float | None) -> str:
    return f"{value:.6g}" + ("" if standard_error is None else f" ± {standard_error:.2g}")


def by_name(point: Any) -> Mapping[str, Any]:
    """Returns a point as a dict, even if its variables have no names or there is no point."""
    if isinstance(point, Mapping):
        return point
    return {} if point is None else {f"x{i + 1}": v for i, v in enumerate(point.tolist())}


def facts(title: str, values: Mapping[str, Any]) -> str:
    """Returns a table with a row for each name, or nothing if there is none."""
    shown = itertools.islice(values.items(), _MOST_ROWS)
    rows = [_cells("th", [name]) + _cells("td", [value]) for name, value in shown]
    return _table(title, rows, len(values)) if rows else ""


def points(title: str, pairs: Sequence[tuple[Any, Mapping[str, float]]]) -> str:
    """Returns a table of points and their values, spread evenly from the first to the last."""
    count = min(len(pairs), _MOST_ROWS)
    if not count:
        return ""
    picked = [pairs[i * (len(pairs) - 1) // max(count - 1, 1)] for i in range(count)]
    shown = [(by_name(point), values) for point, values in picked]
    names = list(dict.fromkeys(name for point, _ in shown for name in point))
    names, more = names[:_MOST_COLUMNS], ["…"] * (len(names) > _MOST_COLUMNS)
    rows = [
        _cells("td", [*values.values(), *(point.get(name, "") for name in names), *more])
        for point, values in shown
    ]
    return _table(title, rows, len(pairs), _cells("th", [*shown[0][1], *names, *more]))


def _table(title: str, rows: Sequence[str], total: int, heading: str = "") -> str:
    caption = title if len(rows) == total else f"{title}: {len(rows)} of {total:,}"
    head = f"<thead><tr>{heading}</tr></thead>" if heading else ""
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><caption>{caption}</caption>{head}<tbody>{body}</tbody></table>"


def _cells(tag: str, values: Iterable[Any]) -> str:
    return "".join(f"<{tag}>{html.escape(_text(value))}</{tag}>" for value in values)


def _text(value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"
