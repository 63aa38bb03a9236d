"""The three experiments of Kennedy and Eberhart, "Particle Swarm Optimization" (1995).

python kennedy_eberhart.py [--seeds N]

Needs scikit-learn, for its copy of R. A. Fisher's Iris data.
"""

import argparse
from dataclasses import dataclass
from typing import Any

import numpy as np
import volery
from numpy.typing import NDArray
from sklearn.datasets import load_iris  # type: ignore[import-untyped]

Array = NDArray[np.float64]

# Just below the lowest value on the ring that surrounds the optimum of f6.
LAST_RING = 0.0097


@dataclass
class Network:
    """One hidden layer, logistic units with a bias each, and the patterns to learn."""

    inputs: Array
    hidden: int
    targets: Array

    @property
    def size(self) -> int:
        inputs, outputs = self.inputs.shape[1], self.targets.shape[1]
        return int((inputs + 1) * self.hidden + (self.hidden + 1) * outputs)

    def outputs(self, swarm: Array) -> Array:
        """The activations by particle, pattern and output unit."""
        signal = self.inputs
        for units in (self.hidden, self.targets.shape[1]):
            weights, swarm = np.split(swarm, [(signal.shape[-1] + 1) * units], axis=1)
            weights = weights.reshape(len(weights), -1, units)
            signal = 0.5 + 0.5 * np.tanh((signal @ weights[:, 1:] + weights[:, :1]) / 2)
        return signal

    def error(self, swarm: Array) -> Array:
        return np.asarray(((self.outputs(swarm) - self.targets) ** 2).mean(axis=(1, 2)))


def schaffer_f6(swarm: Array) -> Array:
    squares = (swarm**2).sum(axis=1)
    return np.asarray(0.5 + (np.sin(np.sqrt(squares)) ** 2 - 0.5) / (1 + 0.001 * squares) ** 2)


def repeat(name: str, seeds: int, *problem: Any, **options: Any) -> list[volery.Result]:
    """Runs the paper's swarm once for each seed, and returns the runs that met the goal."""
    runs = [
        volery.particleswarm(
            *problem,
            algorithm="original",
            swarm_size=20,
            seed=seed,
            max_iterations=2000,
            function_tolerance=0,
            use_vectorized=True,
            display="off",
            **options,
        )
        for seed in range(seeds)
    ]
    solved = [run for run in runs if run.exitflag == -3]
    iterations = [float(run.iterations) for run in solved] or [np.nan]
    print(
        f"{name}: solved {len(solved)} of {seeds}, "
        f"iterations mean {np.mean(iterations):.1f}, median {np.median(iterations):.1f}"
    )
    return solved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    training = {"initial_swarm_span": 2, "max_velocity": 4}

    bits = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
    xor = Network(bits, 3, np.abs(bits[:, :1] - bits[:, 1:]))
    repeat("XOR", seeds, xor.error, xor.size, objective_limit=0.05, **training)

    flowers, species = load_iris(return_X_y=True)
    flowers = (flowers - flowers.mean(axis=0)) / flowers.std(axis=0)
    iris = Network(flowers, 4, np.eye(3)[species])
    runs = repeat("Iris", seeds, iris.error, iris.size, objective_limit=0.02, **training)
    if runs:
        guesses = iris.outputs(np.array([run.x for run in runs])).argmax(axis=2)
        print(f"Iris: these nets classify {np.mean(guesses == species):.1%} of the flowers")

    repeat("f6", seeds, schaffer_f6, 2, -100, 100, objective_limit=LAST_RING, max_velocity=10)


if __name__ == "__main__":
    main()
