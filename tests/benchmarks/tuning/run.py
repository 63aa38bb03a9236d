"""Compares `auto` with random search and Optuna on tuning jobs. It goes on where it stopped."""

import argparse
import functools
import json
import os
import pathlib
from typing import NamedTuple

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import models
import optimizers
import schedules
import tables
import yahpo
from spaces import Task

FAMILIES = ["lcbench", "xgboost", "sklearn"]
PEERS = ["random", "tpe", "gp"]
PRUNED = ["auto+stop", "tpe+median", "tpe+halving", "gp+median", "gp+halving"]
# With early stopping the epochs end a run, so its budget of evaluations is only an upper bound.
STOPPING_BUDGET = 300

# row -> its families of tasks, its optimizers, and the budgets at which it is read
ROWS = {
    "regret": (FAMILIES, ["auto", *PEERS], [25, 50, 100]),
    "workers": (FAMILIES, ["auto", *PEERS], [100]),
    "stopping": (["lcbench", "networks", "crossing"], PRUNED, [20]),
    "unstopped": (["lcbench", "networks", "crossing"], ["auto"], [20, 30, 60]),
}


class Run(NamedTuple):
    row: str
    optimizer: str
    family: str
    task: str
    seed: int
    budget: int


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--yahpo", help="a clone of slds-lmu/yahpo_data; without it, real models")
    parser.add_argument("--output", type=pathlib.Path, default=pathlib.Path("build/tuning"))
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--families", nargs="+")
    parser.add_argument("--optimizers", nargs="+", help="auto-PART switches a part of auto off")
    parser.add_argument("--seeds", type=int, default=3, help="0 only prints the tables")
    parser.add_argument("--development", action="store_true", help="the tasks auto was tuned on")
    return parser.parse_args()


def task_names(family, arguments):
    which = "DEVELOPMENT" if arguments.development else "REPORT"
    if family == "sklearn":
        return getattr(models, which)
    if family == "networks":
        return ["mlp/clusters"] if arguments.development else ["mlp/digits", "mlp/friedman"]
    names = getattr(yahpo, which)["lcbench" if family == "crossing" else family]
    return names if arguments.yahpo else []


def crossing_late(task):
    """The same final losses, but for the first half of a training the best curves are worst."""

    def curve(point):
        losses = task.curve(point)
        half = len(losses) // 2
        return [100 - loss for loss in losses[:half]] + losses[half:]

    return Task(task.space, task.loss, curve)


@functools.cache
def load_task(data, family, name):
    if family in ("sklearn", "networks"):
        return models.task(name)
    if family == "crossing":
        return crossing_late(yahpo.task(data, "lcbench", name))
    return yahpo.task(data, family, name)


def execute(run, data):
    task = load_task(data, run.family, run.task)
    make = functools.partial(optimizers.make, run.optimizer, task.space, run.seed)
    if run.row == "regret":
        return schedules.one_by_one(make(run.budget), task, run.budget)
    if run.row == "workers":
        return schedules.in_parallel(make(run.budget, 8), task, run.budget, 8, run.seed)
    budget = STOPPING_BUDGET if run.row == "stopping" else run.budget
    return schedules.by_epochs(make(budget), task, run.budget)


def cells(arguments):
    """Each row, family and optimizer that is selected, with the budgets to read."""
    for row in arguments.rows:
        families, names, budgets = ROWS[row]
        for family in families:
            if family in (arguments.families or families) and task_names(family, arguments):
                for name in arguments.optimizers or names:
                    yield row, family, name, budgets


def planned_runs(arguments):
    for seed in range(arguments.seeds):
        for row, family, name, budgets in cells(arguments):
            # Only `auto` plans by the budget. For the others a long run begins with the short one.
            for budget in budgets if name.startswith("auto") else budgets[-1:]:
                for index, task in enumerate(task_names(family, arguments)):
                    yield Run(row, name, family, task, 100 * seed + index, budget)


def main():
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    log = arguments.output / "runs.jsonl"
    log.touch()
    results = {Run(*key): result for key, result in map(json.loads, log.read_text().splitlines())}
    for run in planned_runs(arguments):
        if run not in results:
            results[run] = execute(run, arguments.yahpo)
            with log.open("a") as file:
                file.write(json.dumps([run, results[run]]) + "\n")
    regrets = tables.Regrets(results, arguments.yahpo, arguments.output / "scales.json")
    tables.show(regrets, cells(arguments), lambda family: task_names(family, arguments))


if __name__ == "__main__":
    main()
