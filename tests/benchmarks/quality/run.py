"""Compares `auto` with its peers on COCO's suites. Run it again to go on where it stopped."""

import argparse
import concurrent.futures
import contextlib
import multiprocessing
import os
import pathlib
import sys

from problems import FUNCTIONS, Finished, Problem
from report import write_report
from results import Results, Run
from solvers import solve

FAST = ["auto", "pycma-ipop", "pycma-bipop", "scipy-de", "pygmo-pso", "pyswarms"]
MIXED = ["auto", "pycma-ipop", "pycma-bipop"]
SLOW = ["ngopt", "tpe"]  # Too slow for runs of more than 1,000 evaluations.

# (suite, dimension, evaluations for each variable) -> solvers
CELLS = {
    ("bbob", 10, 20): FAST + SLOW,
    ("bbob", 10, 100): FAST + SLOW,
    ("bbob", 10, 1_000): FAST,
    ("bbob", 10, 10_000): FAST,
    ("bbob", 5, 100): FAST + SLOW,
    ("bbob", 5, 1_000): FAST,
    ("bbob", 5, 10_000): FAST,
    ("bbob", 20, 100): FAST,
    ("bbob", 20, 1_000): FAST,
    ("bbob", 20, 10_000): FAST,
    ("bbob-mixint", 10, 100): [*MIXED, "tpe"],
    ("bbob-mixint", 10, 1_000): MIXED,
}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=pathlib.Path, default=pathlib.Path("build/quality"))
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--instances", type=int, nargs="+", default=range(6, 16))
    parser.add_argument("--solvers", nargs="+", choices=FAST + SLOW, default=FAST + SLOW)
    parser.add_argument("--suites", nargs="+", default=["bbob", "bbob-mixint"])
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10, 20])
    parser.add_argument("--budgets", type=int, nargs="+", default=[20, 100, 1_000, 10_000])
    return parser.parse_args()


def selected_cells(arguments):
    """The longest budgets come first, since those runs also serve the shorter ones."""
    for (suite, dimension, budget), solvers in sorted(CELLS.items(), key=lambda cell: -cell[0][2]):
        if (
            suite in arguments.suites
            and dimension in arguments.dimensions
            and budget in arguments.budgets
        ):
            for solver in solvers:
                if solver in arguments.solvers:
                    yield solver, suite, dimension, budget


def execute(run):
    problem = Problem(
        run.suite, run.function, run.instance, run.dimension, run.budget * run.dimension
    )
    with contextlib.suppress(Finished):
        solve(run.solver, problem, seed=100 * run.instance + run.function)
    return problem.hits


def main():
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    results = Results(arguments.output / "runs.jsonl")
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    spawn = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(arguments.jobs, spawn) as pool:
        for instance in arguments.instances:
            for cell in selected_cells(arguments):
                runs = [Run(*cell, instance, function) for function in FUNCTIONS]
                runs = [run for run in runs if results.hits(run) is None]
                for run, hits in zip(runs, pool.map(execute, runs), strict=True):
                    results.add(run, hits)
                if runs:
                    print(*cell, "instance", instance, file=sys.stderr)
    write_report(results, CELLS, arguments.instances, arguments.output)


if __name__ == "__main__":
    main()
