"""Several objectives at large budgets: COCO's bbob-biobj, and WFG with three objectives.

A run's score is the hypervolume that the front of all its evaluations lacks, so lower is better.
"""

import contextlib
import pathlib
import tempfile

import cocoex
import moocore
import numpy as np
import pygmo
from peers import PYMOO, run_pymoo

BUDGETS = (100, 1_000)  # Evaluations for each variable.
WFG_REFERENCE = np.array([3.0, 5.0, 7.0])  # The nadir plus one, as is usual.
WFG_POSITIONS = 4


def _solve(solver, function, lower, upper, objectives, budget, seed):
    def evaluate(points):
        return [function(x) for x in points]

    if solver in PYMOO:
        run_pymoo(solver, evaluate, lower, upper, objectives, budget, seed)
    else:
        from ours import run_box

        run_box(solver, evaluate, lower, upper, objectives, budget, seed)


def biobj(solver, function, instance, dimension, budget):
    """COCO's own indicator, as pairs of evaluations and score."""
    cocoex.log_level("error")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        suite = cocoex.Suite(
            "bbob-biobj",
            f"instances: {instance}",
            f"dimensions: {dimension} function_indices: {function}",
        )
        observer = cocoex.Observer("bbob-biobj", "result_folder: run log_nondominated: none")
        problem = suite.get_problem(0, observer)
        bound = np.full(dimension, 5.0)
        _solve(solver, problem, -bound, bound, 2, budget, 100 * instance + function)
        problem.free()
        (log,) = pathlib.Path(folder).rglob("*.tdat")
        return np.loadtxt(log, comments="%", usecols=(0, 1)).tolist()


def _unit_hypervolume(values):
    # Rounding makes pagmo's WFG1 NaN at a few points, which moocore cannot take.
    return moocore.hypervolume(values[~np.isnan(values).any(axis=1)], ref=[1, 1, 1])


def wfg(solver, function, seed, dimension, budget):
    """The share of the box from the ideal point to the reference that is not dominated."""
    problem = pygmo.problem(pygmo.wfg(function, dimension, 3, WFG_POSITIONS))
    history = []

    def record(x):
        history.append(problem.fitness(x))
        return history[-1]

    _solve(solver, record, *problem.get_bounds(), 3, budget, 100 * seed + function)
    values = np.array(history) / WFG_REFERENCE
    counts = {budget, *(b * dimension for b in BUDGETS if b * dimension < budget)}
    return [(n, 1 - _unit_hypervolume(values[:n])) for n in sorted(counts)]


def score(cache, suite, solver, function, instance, dimension, evaluations):
    # The peers ignore the budget, so their longest run holds the shorter ones.
    budget = BUDGETS[-1] * dimension if solver in PYMOO else evaluations
    curve = cache.get(suite, solver, function, instance, dimension, budget)
    return [value for count, value in curve if count <= evaluations][-1]
