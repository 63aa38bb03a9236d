"""Compares `auto` with pycma on the 30 functions of `bbob-noisy`, in 5-D.

A run is judged by the value without noise at the one point that it returns.
"""

import argparse
import warnings
from functools import partial

import cma
import numpy as np
from cma import bbobbenchmarks
from core_runs import run_auto
from problems import TARGETS

DIMENSION = 5
FUNCTIONS = range(101, 131)


def auto(name, budget, function, seed):
    return run_auto(name, function, [(-5, 5)] * DIMENSION, budget, seed, noisy=True)[0]


def pycma(budget, function, seed):
    """With its noise handler, and restarts. It advises the mean as the result under noise."""
    random = np.random.default_rng(seed)
    _, strategy = cma.fmin2(
        lambda x: float(function(x)),
        lambda: random.uniform(-4, 4, DIMENSION),
        2,
        {"seed": seed, "maxfevals": budget, "verbose": -9, "verb_log": 0},
        restarts=9,
        noise_handler=cma.NoiseHandler(DIMENSION),
    )
    # After a restart, the last run may not have come as far as an earlier one.
    return strategy.result.xfavorite, strategy.result.xbest


def solver_named(name, budget):
    if name == "pycma":
        return partial(pycma, budget)
    if name.split("-")[0] == "auto":
        return partial(auto, name, budget)
    raise SystemExit(f"there is no solver {name!r}: choose pycma, auto or auto-PART")


def score(solver, number, instance):
    """The share of the targets that the result reaches; of several results, the best."""
    seed = 1000 * instance + number
    np.random.seed(seed)  # The functions draw their noise from the global generator.
    function, optimum = bbobbenchmarks.instantiate(number, iinstance=instance)
    results = np.atleast_2d(solver(function, seed))
    gap = min(function._evalfull(x)[1] for x in results) - optimum
    return np.mean(gap <= TARGETS)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, nargs="+", default=range(6, 11))
    parser.add_argument("--solvers", nargs="+", default=["auto", "pycma"], help="or auto-PART")
    parser.add_argument("--evaluations", type=int, default=1000 * DIMENSION)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Solver | All | Moderate noise | Severe noise | Severe noise, many optima |")
    print("|---|---|---|---|---|")
    for name in arguments.solvers:
        solver = solver_named(name, arguments.evaluations)
        scores = np.array([[score(solver, f, i) for f in FUNCTIONS] for i in arguments.instances])
        error = scores.mean(1).std() / np.sqrt(max(len(scores) - 1, 1))
        groups = " | ".join(f"{part.mean():.3f}" for part in np.split(scores, [6, 21], axis=1))
        print(f"| {name} | {scores.mean():.3f} ± {error:.3f} | {groups} |", flush=True)


if __name__ == "__main__":
    main()
