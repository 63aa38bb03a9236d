"""The solvers under comparison. Each runs until its problem raises `Finished`."""

import contextlib
import logging
import tempfile
import warnings

import numpy as np

PARTICLES = 40


def volery_auto(problem, seed):
    import volery

    settings = {
        "algorithm": "auto",
        "max_function_evaluations": problem.budget,
        "seed": seed,
        "store": "memory",
        "history": "summary",
        "display": "off",
    }
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    if not problem.integers:
        volery.minimize(problem.batch, bounds, use_vectorized=True, **settings)
        return
    space = {
        f"x{i}": volery.Integer(int(low), int(high))
        if i < problem.integers
        else volery.Real(low, high)
        for i, (low, high) in enumerate(bounds)
    }
    volery.minimize(lambda x: problem([x[name] for name in space]), space, **settings)


def _pycma(problem, seed, bipop):
    import cma

    random = np.random.default_rng(seed)
    width = problem.upper - problem.lower
    options = {"seed": seed, "verbose": -9, "verb_log": 0, "verb_disp": 0}
    if problem.integers:
        options["integer_variables"] = list(range(problem.integers))
        options["bounds"] = [problem.lower, problem.upper]
    while True:
        cma.fmin2(
            None,
            lambda: problem.lower + width * random.uniform(0.1, 0.9, problem.dimension),
            2,
            options | ({"CMA_stds": width / 10} if problem.integers else {}),
            parallel_objective=lambda points: [problem(x) for x in points],
            restarts=9,
            bipop=bipop,
        )
        options["seed"] += 1_000_000


def pycma_ipop(problem, seed):
    _pycma(problem, seed, bipop=False)


def pycma_bipop(problem, seed):
    _pycma(problem, seed, bipop=True)


def pygmo_pso(problem, seed):
    import pygmo

    class Adapter:
        def fitness(self, x):
            return [problem(x)]

        def get_bounds(self):
            return problem.lower, problem.upper

    swarm = pygmo.population(Adapter(), PARTICLES, seed=seed)
    pygmo.algorithm(pygmo.pso(gen=problem.budget // PARTICLES, seed=seed)).evolve(swarm)


def pyswarms_global(problem, seed):
    # PySwarms opens a log file in the working folder and draws from NumPy's global generator.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        import pyswarms

        logging.disable(logging.INFO)
        np.random.seed(seed)
        swarm = pyswarms.single.GlobalBestPSO(
            PARTICLES,
            problem.dimension,
            {"w": 0.7298, "c1": 1.49618, "c2": 1.49618},
            bounds=(problem.lower, problem.upper),
        )
        swarm.optimize(problem.batch, problem.budget // PARTICLES + 1, verbose=False)


def scipy_de(problem, seed):
    from scipy import optimize

    random = np.random.default_rng(seed)
    while True:
        optimize.differential_evolution(
            lambda columns: problem.batch(columns.T),
            optimize.Bounds(problem.lower, problem.upper),
            tol=0,
            atol=1e-9,
            rng=random,
            vectorized=True,
            updating="deferred",
        )


def ngopt(problem, seed):
    import nevergrad

    np.random.seed(seed)
    space = nevergrad.p.Array(shape=(problem.dimension,), lower=problem.lower, upper=problem.upper)
    space.random_state.seed(seed)
    optimizer = nevergrad.optimizers.NGOpt(space, budget=problem.budget)
    while True:
        candidate = optimizer.ask()
        optimizer.tell(candidate, problem(candidate.value))


def optuna_tpe(problem, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space = {
        f"x{i}": optuna.distributions.IntDistribution(int(low), int(high))
        if i < problem.integers
        else optuna.distributions.FloatDistribution(low, high)
        for i, (low, high) in enumerate(zip(problem.lower, problem.upper, strict=True))
    }
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    while True:
        trial = study.ask(space)
        study.tell(trial, problem([trial.params[name] for name in space]))


SOLVERS = {
    "auto": volery_auto,
    "pycma-ipop": pycma_ipop,
    "pycma-bipop": pycma_bipop,
    "scipy-de": scipy_de,
    "pygmo-pso": pygmo_pso,
    "pyswarms": pyswarms_global,
    "ngopt": ngopt,
    "tpe": optuna_tpe,
}

# These plan by the budget, so each budget needs a run of its own. For the others a long run's
# beginning is the short run.
PLANS_BY_BUDGET = {"auto", "ngopt"}


def solve(name, problem, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        SOLVERS[name](problem, seed)
