"""The processor time that an evaluation costs, with an objective that costs almost nothing."""

import statistics
import time

import numpy as np
import pygmo
from ours import run_box
from peers import run_pymoo

DIMENSION = 12
SWARM = 100
GENERATIONS = 100
REPEATS = 5


def dtlz2(x, objectives):
    angles = x[:, : objectives - 1] * (np.pi / 2)
    radius = 1 + ((x[:, objectives - 1 :] - 0.5) ** 2).sum(axis=1, keepdims=True)
    values = np.repeat(radius, objectives, axis=1)
    values[:, 1:] *= np.cos(angles).cumprod(axis=1)
    values[:, :-1] *= np.sin(angles)
    return values


def _run(solver, objectives, seed):
    """pagmo has the objective in C++; the others pay for NumPy's."""
    if solver == "nspso":
        problem = pygmo.dtlz(2, DIMENSION, objectives)
        algorithm = pygmo.algorithm(pygmo.nspso(gen=GENERATIONS - 1, seed=seed))
        algorithm.evolve(pygmo.population(problem, SWARM, seed=seed))
        return
    run = run_box if solver == "smpso" else run_pymoo
    box = np.zeros(DIMENSION), np.ones(DIMENSION)
    run(solver, lambda x: dtlz2(x, objectives), *box, objectives, SWARM * GENERATIONS, seed)


def archive_microseconds(points, objectives):
    """For each of so many evaluations of `smpso`, when every one of them stays on the front."""
    random = np.random.default_rng(0)

    def on_sphere(x):
        values = np.abs(random.normal(size=(len(x), objectives)))
        return values / np.linalg.norm(values, axis=1, keepdims=True)

    start = time.process_time()
    run_box(
        "smpso",
        on_sphere,
        [0],
        [1],
        objectives,
        points,
        seed=1,
        max_iterations=points,
        endless=True,
    )
    return (time.process_time() - start) * 1e6 / points


def microseconds(solvers, objectives):
    """For each solver, the median of runs that take turns."""
    times = {solver: [] for solver in solvers}
    for seed in range(1, REPEATS + 1):
        for solver in solvers:
            start = time.process_time()
            _run(solver, objectives, seed)
            times[solver].append((time.process_time() - start) * 1e6 / (SWARM * GENERATIONS))
    return [statistics.median(times[solver]) for solver in solvers]
