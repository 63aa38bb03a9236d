"""Turns the losses of runs into regrets, and prints them as Markdown."""

import collections
import json
import math

import models
import numpy as np
import yahpo
from spaces import point_at


def best_of(losses):
    return min((loss for loss in losses if not math.isnan(loss)), default=math.inf)


class Regrets:
    """Regret is 0 at the best loss known.

    It is 1 at a random point's median loss on a surrogate, and on a real model at what 25 random
    points reach on average. A run with no usable value counts as 5.
    """

    WORST = 5

    def __init__(self, results, data, cache):
        self._results, self._data, self._cache = results, data, cache
        self._scales = json.loads(cache.read_text()) if cache.exists() else {}
        self._best = collections.defaultdict(lambda: math.inf)
        for run, result in results.items():
            self._best[self._key(run)] = best_of([self._best[self._key(run)], *result["losses"]])

    @staticmethod
    def _key(run):
        return f"{run.family.replace('crossing', 'lcbench')} {run.task}"

    def _measure_scale(self, family, name):
        if family in yahpo.REPORT:
            return yahpo.best_and_median(self._data, family, name)
        task, random = models.task(name), np.random.default_rng(0)
        loss = task.loss if family == "sklearn" else lambda point: task.curve(point)[-1]
        shares = random.random((300, len(task.space))).tolist()
        losses = [loss(point_at(task.space, row)) for row in shares]
        return best_of(losses), np.mean([best_of(random.choice(losses, 25)) for _ in range(500)])

    def _regret(self, run, losses):
        key = self._key(run)
        if key not in self._scales:
            self._scales[key] = self._measure_scale(*key.split())
            self._cache.write_text(json.dumps(self._scales))
        best, unit = min(self._scales[key][0], self._best[key]), self._scales[key][1]
        return min((best_of(losses) - best) / (unit - best), self.WORST)

    def runs(self, row, family, optimizer):
        wanted = (row, family, optimizer)
        return [
            (r, v) for r, v in self._results.items() if (r.row, r.family, r.optimizer) == wanted
        ]

    def of(self, row, family, optimizer, tasks, budget):
        """The regret of each run, by task."""
        by_task = collections.defaultdict(list)
        for run, result in self.runs(row, family, optimizer):
            if run.task in tasks and run.budget == budget:
                by_task[run.task].append(self._regret(run, result["losses"]))
            elif run.task in tasks and run.budget > budget and not optimizer.startswith("auto"):
                by_task[run.task].append(self._regret(run, result["losses"][:budget]))
        return list(by_task.values())


def summary(by_task):
    """The mean over tasks, and its standard error over seeds where each task has several."""
    if not by_task:
        return ""
    mean = np.mean([np.mean(regrets) for regrets in by_task])
    if min(map(len, by_task)) < 2:
        error = np.std([np.mean(regrets) for regrets in by_task]) / math.sqrt(len(by_task))
    else:
        error = math.sqrt(sum(np.var(r, ddof=1) / len(r) for r in by_task)) / len(by_task)
    return f"{mean:.3f} ± {error:.3f}"


def show(regrets, cells, tasks_of):
    print("| Row | Tasks | Optimizer | Budgets | Regret | Runs | ms for a point, near the 100th |")
    print("|---|---|---|---|---|---|---|")
    for row, family, name, budgets in cells:
        columns = [regrets.of(row, family, name, tasks_of(family), budget) for budget in budgets]
        runs = regrets.runs(row, family, name)
        seconds = [s for _, result in runs for s in result.get("seconds", [])[90:100]]
        print(
            f"| {row} | {family} | {name} | {' / '.join(map(str, budgets))} |",
            f"{' / '.join(map(summary, columns))} | {sum(map(len, columns[-1]))} |",
            f"{1000 * np.mean(seconds):.1f} |" if seconds else "|",
        )
