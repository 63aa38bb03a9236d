"""Runs `auto` in the core alone, where its parts can be switched off."""

import pathlib
import sys

sys.path.append(str(pathlib.Path(__file__).parents[1] / "native"))

import native


def run_auto(name, function, bounds, budget, seed, integers=0, noisy=False):
    """`name` is `auto`, or `auto-PART...`. `function` takes rows; the integers come first."""
    native.switch_off(name.split("-")[1:])
    variables = [
        native.Variable(low, high, "integer" if i < integers else "real")
        for i, (low, high) in enumerate(bounds)
    ]
    solver = native.Solver(
        variables, "auto", seed=seed, max_function_evaluations=budget, noisy=noisy
    )
    return solver.run(function).best()
