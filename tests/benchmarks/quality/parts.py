"""Scores `auto` on COCO's suites, whole and with one part switched off at a time."""

import argparse
import contextlib

import numpy as np
from core_runs import run_auto
from problems import FUNCTIONS, TARGETS, Finished, Problem

CELLS = ["bbob:20", "bbob:100", "bbob:1000", "bbob:10000", "bbob-mixint:100", "bbob-mixint:1000"]
PARTS = ["model", "descents", "axes", "cma_es", "differential_evolution"]


def score(name, suite, dimension, budget, instance):
    """The share of the targets that are reached, over all functions."""
    hits = 0
    for function in FUNCTIONS:
        problem = Problem(suite, function, instance, dimension, budget * dimension)
        bounds = zip(problem.lower, problem.upper, strict=True)
        seed = 100 * instance + function
        with contextlib.suppress(Finished):
            run_auto(name, problem.batch, bounds, problem.budget, seed, problem.integers)
        hits += len(problem.hits)
    return hits / len(TARGETS) / len(FUNCTIONS)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", nargs="+", default=CELLS, help="SUITE:EVALUATIONS_A_VARIABLE")
    parser.add_argument("--parts", nargs="*", default=PARTS)
    parser.add_argument("--instances", type=int, nargs="+", default=range(6, 16))
    parser.add_argument("--dimension", type=int, default=10)
    arguments = parser.parse_args()
    print("| Solver |", " | ".join(arguments.cells), "|")
    print("|---" * (len(arguments.cells) + 1) + "|")
    for name in ["auto", *(f"auto-{part}" for part in arguments.parts)]:
        print(f"| {name} |", end="")
        for suite, budget in (cell.split(":") for cell in arguments.cells):
            cell = suite, arguments.dimension, int(budget)
            scores = [score(name, *cell, instance) for instance in arguments.instances]
            error = np.std(scores) / np.sqrt(max(len(scores) - 1, 1))
            print(f" {np.mean(scores):.3f} ± {error:.3f} |", end="", flush=True)
        print()


if __name__ == "__main__":
    main()
