"""An iteration of a swarm from Python, with no server named, beside PySwarms."""

import contextlib
import functools
import logging
import tempfile
import time

import numpy as np
from pyrows import print_row, time_volery, vectorized_sphere


def time_pyswarms(particles: int, nvars: int, iterations: int) -> float:
    from pyswarms.single import GlobalBestPSO

    weights = {"w": 0.7298, "c1": 1.49618, "c2": 1.49618}
    swarm = GlobalBestPSO(particles, nvars, weights, (np.full(nvars, -5.0), np.full(nvars, 5.0)))
    began = time.perf_counter()
    swarm.optimize(vectorized_sphere, iterations, verbose=False)
    return (time.perf_counter() - began) / iterations


def main() -> None:
    logging.disable(logging.INFO)
    # PySwarms writes report.log.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for size in ((40, 10, 1000), (100, 100, 500), (1000, 1000, 30)):
            print_row(
                f"Python iteration, {size[0]} x {size[1]}",
                functools.partial(time_volery, None, *size, use_vectorized=True),
                "PySwarms",
                functools.partial(time_pyswarms, *size),
            )


if __name__ == "__main__":
    main()
