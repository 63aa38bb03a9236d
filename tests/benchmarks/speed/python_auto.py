"""100,000 cheap evaluations with `auto`, beside pycma, SciPy's DE and minionpy's ARRDE."""

import functools
import time
from collections.abc import Callable
from typing import Any

import cma
import minionpy
import numpy as np
import volery
from harness import Effort, Figures
from pyrows import print_figures
from scipy.optimize import differential_evolution

BUDGET = 100_000
BOUNDS = [(-5.0, 5.0)] * 10


def rastrigin(x: Any) -> Any:
    z = x - 1.2
    return (z**2 - 10 * np.cos(2 * np.pi * z) + 10).sum(axis=1)


def rosenbrock(x: Any) -> Any:
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2).sum(axis=1)


class Objective:
    """Takes a row for each point, and counts them."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self.left = BUDGET

    def __call__(self, points: Any) -> Any:
        self.left -= len(points)
        return self._function(np.asarray(points))


def run_auto(fun: Objective) -> None:
    settings = {"max_function_evaluations": BUDGET, "seed": 1, "display": "off"}
    volery.minimize(fun, BOUNDS, algorithm="auto", use_vectorized=True, **settings)


def run_pycma(fun: Objective) -> None:
    """Restarts with twice the population, and with no bounds, which would slow it down."""
    starts, population = np.random.default_rng(1), 10
    while fun.left > 0:
        options = {"popsize": population, "seed": population, "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(starts.uniform(-4, 4, len(BOUNDS)), 2, options)
        while fun.left > 0 and not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, fun(points).tolist())
        population *= 2


def run_scipy(fun: Objective) -> None:
    settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
    while fun.left > 0:
        generations = max(fun.left // (15 * len(BOUNDS)), 1)
        differential_evolution(lambda x: fun(x.T), BOUNDS, maxiter=generations, rng=1, **settings)


def run_arrde(fun: Objective) -> None:
    minionpy.ARRDE(lambda x: fun(x).tolist(), BOUNDS, maxevals=BUDGET, seed=1).optimize()


def timed(run: Callable[[Objective], None], function: Callable[[Any], Any]) -> Figures:
    fun, began = Objective(function), time.perf_counter()
    run(fun)
    seconds = time.perf_counter() - began
    assert abs(fun.left) < BUDGET / 50, (run.__name__, fun.left)
    return {"s": seconds}


def main() -> None:
    peers = {"pycma": run_pycma, "SciPy's DE": run_scipy, "minionpy's ARRDE": run_arrde}
    for function in (rastrigin, rosenbrock):
        trials = (functools.partial(timed, run, function) for run in (run_auto, *peers.values()))
        ours, *others = Effort(quick=False).medians(3, *trials)
        for name, theirs in zip(peers, others, strict=True):
            measure = f"auto, 100,000 evaluations of {function.__name__} in 10-D"
            print_figures(measure, ours["s"], name, theirs["s"])


if __name__ == "__main__":
    main()
