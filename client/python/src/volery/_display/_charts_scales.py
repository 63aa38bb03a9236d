"""Lays columns along axes. Every chart is drawn on axes that run from 0 to 1."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from volery._display._charts_data import Column
from volery._transport._proto import Doubles

_STRIP = 0.14  # The part of an axis that is set aside for NaN.
_MOST_TICKS = 6
_MOST_CHOICES = 12


@dataclass(frozen=True)
class Scale:
    """Maps numbers to shares of an axis, with NaN in a strip at one end."""

    title: str
    low: float
    high: float
    log: bool
    ticks: dict[float, str]
    strip: tuple[int, str] | None = None  # The end, 0 or 1, and its label.

    def _unclipped(self, numbers: Doubles) -> Doubles:
        ends = np.array([self.low, self.high])
        with np.errstate(all="ignore"):
            if self.log:
                numbers, ends = np.log(np.maximum(numbers, 0)), np.log(ends)
            # Halves, since the difference itself may overflow.
            shares: Doubles = (numbers / 2 - ends[0] / 2) / (ends[1] / 2 - ends[0] / 2)
        return shares

    def beyond(self, numbers: Doubles) -> Any:
        """Returns which numbers are drawn at an end of the axis, not in their place."""
        return np.abs(self._unclipped(numbers) - 0.5) > 0.5 + 1e-9

    def shares(self, numbers: Doubles) -> Doubles:
        shares = np.clip(self._unclipped(numbers), 0, 1)
        if self.strip is None:
            return shares
        end = self.strip[0]
        return np.where(np.isnan(numbers), end, shares * (1 - _STRIP) + _STRIP * (1 - end))

    def labels(self) -> dict[float, str]:
        """Returns the ticks' labels by their shares."""
        shares = self.shares(np.array(list(self.ticks), float)).tolist()
        strip = [self.strip] if self.strip else []
        return dict([*strip, *zip(shares, self.ticks.values(), strict=True)])


def plain(text: str, most: int = 28) -> str:
    """Returns a user's text as a label that is short and is not read as mathematics."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return (shown if len(shown) <= most else f"{shown[: most - 1]}…").replace("$", r"\$")


def variable_scale(column: Column) -> Scale:
    strip = (0, "inactive") if np.isnan(column.numbers).any() else None
    title = plain(column.name) + (" (log)" if column.log else "")
    if column.choices:
        count = len(column.choices)
        places = range(0, count, -(-count // _MOST_CHOICES))
        ticks = {float(place): plain(column.choices[place], 12) for place in places}
        return Scale(title, -0.5, count - 0.5, False, ticks, strip)
    low, high = _span(np.append(column.numbers, column.bounds), column.log)
    return Scale(title, low, high, column.log, _ticks(low, high, column.log, column.whole), strip)


def value_scale(column: Column, direction: str, spared: Doubles | None = None) -> Scale:
    """Returns a scale that bad outliers do not flatten. The `spared` are never outliers."""
    kept = np.unique(column.numbers[np.isfinite(column.numbers)])
    log = direction == "min" and kept.size > 0 and 0 < 50 * kept[0] <= np.quantile(kept, 0.9)
    if kept.size >= 5:
        places = np.log(kept) if log else kept / 2
        gaps = np.abs(places - places[0 if direction == "min" else -1])
        half, most = np.quantile(gaps, [0.5, 0.75], method="lower").tolist()
        reach = max(4 * half, 1.5 * most)
        if gaps.max() > 1.5 * reach:
            kept = kept[gaps <= reach]
    low, high = _span(kept if spared is None else np.append(kept, spared), bool(log))
    strip = (int(direction == "min"), "none") if np.isnan(column.numbers).any() else None
    return Scale(plain(column.name), low, high, bool(log), _ticks(low, high, bool(log)), strip)


def _span(numbers: Doubles, log: bool) -> tuple[float, float]:
    finite = numbers[np.isfinite(numbers)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if low < high:
        return low, high
    return (low / 2, 2 * high) if log else (low - abs(low) / 8 - 1, high + abs(high) / 8 + 1)


def _ticks(low: float, high: float, log: bool, whole: bool = False) -> dict[float, str]:
    ticker = importlib.import_module("matplotlib.ticker")
    if log and high > 10 * low:
        factors = (1, 2, 5) if high < 100 * low else (1,)
        locator = ticker.LogLocator(subs=factors, numticks=_MOST_TICKS + 2)
    else:
        locator = ticker.MaxNLocator(_MOST_TICKS - 1, steps=[1, 2, 5, 10], integer=whole)
    # Matplotlib's own arithmetic overflows near the largest double.
    found = locator.tick_values(max(low, -1e300), min(high, 1e300))
    return {float(tick): f"{tick + 0.0:.10g}" for tick in found if low <= tick <= high}
