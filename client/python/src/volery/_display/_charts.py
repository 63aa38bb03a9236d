"""The dashboard's main charts as Matplotlib figures."""

import importlib
import importlib.util
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from volery import _checks
from volery._data._records import Analysis, Evaluation, Session
from volery._display import _charts_data
from volery._display._charts_data import Column, History
from volery._display._charts_scales import Scale, plain, value_scale, variable_scale
from volery._errors import VoleryError
from volery._transport._proto import Doubles

# The meaning, colour and marker of each kind of row, in the order of drawing.
_LOOKS = {
    "stopped": ("Stopped early", "#7a8594", "_"),
    "infeasible": ("Infeasible", "#b08800", "+"),
    "failed": ("Failed", "#c22f36", "x"),
    "poor": ("Worse half", "#a3b4c9", "o"),
    "fair": ("Better half", "#2878d6", "o"),
    "good": ("Best tenth", "#e2620b", "o"),
}
_BEST = _LOOKS["good"][1]
_LIMITS = (-0.04, 1.04)
_MOST_VARIABLES = 12
_MOST_LINES = 600


@dataclass
class _Subject:
    """What a chart is of. Each part is fetched only if the chart needs it."""

    session: Session
    evaluations: Iterable[Evaluation]
    analysis: Callable[[], Analysis]
    front: Callable[[], Iterable[Evaluation]]
    objective: str
    variables: list[str]

    @cached_property
    def history(self) -> History:
        return History(self.session, self.evaluations, self.objective)

    def value_axis(self) -> tuple[Scale, Doubles]:
        column = self.history.values()
        return value_scale(column, self.history.objectives[self.objective]), column.numbers

    def variable_axes(self, most: int) -> list[tuple[Scale, Doubles]]:
        """Returns those that were asked for; else all, or the most important of too many."""
        names = self.variables or list(_charts_data.variables(self.session))
        if not self.variables and len(names) > most:
            shares = self.analysis().importances
            names = sorted(names, key=lambda name: -shares.get(name, 0))[:most]
        columns = [self.history.variable(name) for name in names]
        return [(variable_scale(column), _spread(column)) for column in columns]


def figure(
    session: Session,
    evaluations: Iterable[Evaluation],
    chart: str = "history",
    *,
    analysis: Callable[[], Analysis],
    front: Callable[[], Iterable[Evaluation]],
    objective: str | None = None,
    variables: Sequence[str] | None = None,
) -> Any:
    """Returns a new figure of pyplot's with one of the `_CHARTS`."""
    draw = _CHARTS[_checks.choice("chart", chart, _CHARTS)]
    objectives = list(_charts_data.objectives(session))
    if objective is not None and objective not in objectives:
        raise _checks.refusal("objective", objective, "one of " + ", ".join(objectives))
    names = [variables] if isinstance(variables, str) else list(variables or ())
    for name in names:
        if name not in _charts_data.variables(session):
            raise _checks.refusal("each of variables", name, "a variable of the session")
    if not importlib.util.find_spec("matplotlib"):
        raise VoleryError("plot needs Matplotlib: install it", "FAILED_PRECONDITION")
    pyplot = importlib.import_module("matplotlib.pyplot")
    canvas = pyplot.figure(figsize=(8, 4.5), layout="constrained")
    try:
        draw(
            canvas,
            _Subject(session, evaluations, analysis, front, objective or objectives[0], names),
        )
    except BaseException:
        pyplot.close(canvas)
        raise
    title = plain(session.id, 60)
    canvas.suptitle(title, x=0.01, horizontalalignment="left", fontweight="bold")
    return canvas


def _spread(column: Column) -> Doubles:
    """Scatters the marks of a choice about its place, so that they do not hide each other."""
    if not column.choices:
        return column.numbers
    return column.numbers + np.random.default_rng(list(column.name.encode())).uniform(
        -0.15, 0.15, column.numbers.size
    )


def _frame(axes: Any, across: Scale, up: Scale) -> None:
    for axis, scale in ((axes.xaxis, across), (axes.yaxis, up)):
        labels = scale.labels()
        axis.set_ticks(list(labels), list(labels.values()))
        axis.set_label_text(scale.title)
    axes.set(xlim=_LIMITS, ylim=_LIMITS, axisbelow=True)
    axes.format_coord = lambda _x, _y: ""  # They would be shares, not values.
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)


def _scatter(
    axes: Any, across: tuple[Scale, Doubles], up: tuple[Scale, Doubles], looks: Any
) -> None:
    _frame(axes, across[0], up[0])
    xs, ys = (scale.shares(numbers) for scale, numbers in (across, up))
    beyond = across[0].beyond(across[1]) | up[0].beyond(up[1])
    size = 24 if len(xs) <= 500 else 7
    for look, (meaning, colour, marker) in _LOOKS.items():
        if (chosen := (looks == look) & ~beyond).any():
            axes.scatter(xs[chosen], ys[chosen], size, colour, marker=marker, label=meaning)
    if beyond.any():
        axes.scatter(
            xs[beyond], ys[beyond], size, _LOOKS["poor"][1], marker="^", label="Off the scale"
        )


def _legend(canvas: Any, axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        place = {"loc": "outside lower center", "ncols": 6, "frameon": False, "fontsize": "small"}
        canvas.legend(handles[::-1], labels[::-1], **place)


def _lines(axes: Any, lines: Sequence[Any], looks: Any) -> None:
    """Draws each of `lines`, an array of points, in the look of its row."""
    collections = importlib.import_module("matplotlib.collections")
    stride = max(math.ceil(len(lines) / _MOST_LINES), 1)
    for look, (meaning, colour, _) in _LOOKS.items():
        chosen = [lines[i] for i in np.flatnonzero(looks == look)[::stride] if len(lines[i])]
        style = {"linewidths": 1.5} if look == "good" else {"linewidths": 0.8, "alpha": 0.45}
        if chosen:
            axes.add_collection(
                collections.LineCollection(chosen, colors=colour, label=meaning, **style)
            )


def _history(canvas: Any, subject: _Subject) -> None:
    history, axes = subject.history, canvas.add_subplot()
    ids = np.array([row.id for row in history.rows], float)
    across = variable_scale(Column("Evaluation", ids, whole=True))
    up, values = subject.value_axis()
    looks = history.looks()
    _scatter(axes, (across, ids), (up, values), looks)
    losses = np.where(np.isin(looks, ["good", "fair", "poor"]), history.sign * values, np.nan)
    best = history.sign * np.fmin.accumulate(losses)
    found = ~np.isnan(best)
    line = across.shares(ids[found]), up.shares(best[found])
    axes.step(*line, where="post", color=_BEST, label="Best so far")
    _legend(canvas, axes)


def _importances(canvas: Any, subject: _Subject) -> None:
    analysis, axes = subject.analysis(), canvas.add_subplot()
    shares = analysis.importances
    names = subject.variables or sorted(shares, key=shares.__getitem__, reverse=True)[:20]
    widths = [100 * shares.get(name, math.nan) for name in names]
    bars = axes.barh(range(len(names)), widths, color=_LOOKS["fair"][1])
    axes.bar_label(bars, fmt="%.0f%%", padding=3)
    axes.set_yticks(range(len(names)), [plain(name) for name in names])
    axes.set_xlabel(f"Share of the variation of {plain(subject.objective)} (%)")
    axes.set_title(analysis.warning or "", loc="left", fontsize="small", wrap=True)
    axes.invert_yaxis()
    axes.axis("on" if shares else "off")
    axes.spines[["top", "right"]].set_visible(False)


def _variables(canvas: Any, subject: _Subject) -> None:
    variables, up = subject.variable_axes(_MOST_VARIABLES), subject.value_axis()
    columns = 2 if len(variables) == 4 else min(len(variables), 3)
    rows = math.ceil(len(variables) / columns)
    canvas.set_size_inches(max(3.8 * columns, 7), 1 + 2.8 * rows)
    looks = subject.history.looks()
    for index, across in enumerate(variables):
        axes = canvas.add_subplot(rows, columns, index + 1)
        _scatter(axes, across, up, looks)
        if index % columns:
            axes.set(ylabel="", yticklabels=[])
    _legend(canvas, axes)


def _pair(canvas: Any, subject: _Subject) -> None:
    variables = subject.variable_axes(2)
    if len(variables) != 2:
        raise _checks.refusal("variables", subject.variables, 'two names for the chart "pair"')
    axes = canvas.add_subplot()
    _scatter(axes, variables[0], variables[1], subject.history.looks())
    _legend(canvas, axes)


def _parallel(canvas: Any, subject: _Subject) -> None:
    columns = [subject.value_axis(), *subject.variable_axes(_MOST_VARIABLES)]
    canvas.set_figwidth(max(8, 1.4 * len(columns)))
    axes, places = canvas.add_subplot(), np.arange(len(columns))
    heights = np.column_stack([scale.shares(numbers) for scale, numbers in columns])
    _lines(axes, [np.column_stack([places, row]) for row in heights], subject.history.looks())
    backing = {"boxstyle": "round,pad=0.1", "color": axes.get_facecolor(), "alpha": 0.8}
    for place, (scale, _) in enumerate(columns):
        axes.plot([place, place], [0, 1], color="gray", linewidth=1)
        for share, label in scale.labels().items():
            axes.text(
                place - 0.04, share, label, ha="right", va="center", size="small", bbox=backing
            )
    axes.set_xticks(places, [scale.title for scale, _ in columns], rotation=15, ha="right")
    axes.set(xlim=(-0.6, len(columns) - 0.7), ylim=_LIMITS, yticks=[], frame_on=False)
    _legend(canvas, axes)


def _front(canvas: Any, subject: _Subject) -> None:
    """Draws the chosen objective against the first of the others."""
    if not subject.session.objectives:
        raise VoleryError("a session with one objective has no front", "FAILED_PRECONDITION")
    history, axes, front = subject.history, canvas.add_subplot(), list(subject.front())
    other = next(name for name in history.objectives if name != subject.objective)
    rows = [row for row in history.rows if history.state(row) == "complete"]
    scales, all_shares, front_shares = [], [], []
    for name in (subject.objective, other):
        column, spared = history.values(name, rows), history.values(name, front).numbers
        scales.append(value_scale(column, history.objectives[name], spared))
        all_shares.append(scales[-1].shares(column.numbers))
        front_shares.append(scales[-1].shares(spared))
    _frame(axes, *scales)
    axes.scatter(*all_shares, 14, _LOOKS["poor"][1], label="Dominated")
    axes.scatter(*front_shares, 28, _BEST, label="On the front")
    _legend(canvas, axes)


def _curves(canvas: Any, subject: _Subject) -> None:
    history, axes = subject.history, canvas.add_subplot()
    curves = [np.array(row.reports, float).reshape(-1, 2) for row in history.rows]
    curves = [curve[~np.isnan(curve[:, 1])] for curve in curves]
    if not any(curve.size for curve in curves):
        raise VoleryError("no evaluation has reported a value", "FAILED_PRECONDITION")
    steps, values = np.concatenate(curves).T
    across = variable_scale(Column("Step", steps, whole=bool((steps % 1 == 0).all())))
    up = value_scale(Column("Reported value", values), history.objectives[subject.objective])
    _frame(axes, across, up)
    lines = [np.column_stack([across.shares(c[:, 0]), up.shares(c[:, 1])]) for c in curves]
    _lines(axes, lines, history.looks())
    _legend(canvas, axes)


def _timeline(canvas: Any, subject: _Subject) -> None:
    """Draws the latest evaluations, since the gaps in a sample would look like idle time."""
    history, axes = subject.history, canvas.add_subplot()
    latest = {row.id for row in history.latest}
    bars = [
        (row.worker or "(unnamed)", row.start_time.timestamp(), row.duration or 0.0, look)
        for row, look in zip(history.rows, history.looks(), strict=True)
        if row.id in latest and row.start_time and not row.known
    ]
    if not bars:
        raise VoleryError("no evaluation has a time", "FAILED_PRECONDITION")
    workers = list(dict.fromkeys(worker for worker, *_ in bars))
    first = min(start for _, start, *_ in bars)
    for look, (meaning, colour, _) in _LOOKS.items():
        own = [(workers.index(w), took, at - first) for w, at, took, its in bars if its == look]
        if own:
            lanes, widths, lefts = zip(*own, strict=True)
            edge = {"edgecolor": axes.get_facecolor(), "linewidth": 0.3}
            axes.barh(lanes, widths, 0.7, lefts, color=colour, label=meaning, **edge)
    canvas.set_figheight(min(2 + 0.35 * len(workers), 14))
    axes.set_yticks(range(len(workers)), [plain(worker) for worker in workers])
    axes.set_xlabel("Seconds")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    _legend(canvas, axes)


_CHARTS = {
    "history": _history,
    "importances": _importances,
    "variables": _variables,
    "pair": _pair,
    "parallel": _parallel,
    "front": _front,
    "curves": _curves,
    "timeline": _timeline,
}
