"""Ranks `auto` and four of minionpy's optimizers on CEC 2022 in 10-D and on CEC 2011.

On each problem the medians of three runs are ranked, and the ranks are averaged.
"""

import argparse

import minionpy
import numpy as np
from core_runs import run_auto
from scipy import stats

PEERS = ["ARRDE", "jSO", "BIPOP_aCMAES", "LSRTDE"]
CELLS = ["2022:10000", "2022:100000", "2011:5000", "2011:50000"]
# Values that agree to this many digits are tied.
DIGITS = 9


def problems(suite, numbers):
    """Each as a function of rows, and its bounds."""
    if suite == "2022":
        return [
            (minionpy.CEC2022Functions(n, 10), [(-100, 100)] * 10) for n in numbers or range(1, 13)
        ]
    functions = [minionpy.CEC2011Functions(n) for n in numbers or range(1, 23)]
    return [(function, [tuple(pair) for pair in function.get_bounds()]) for function in functions]


def best_value(name, function, bounds, budget, seed):
    if name.startswith("auto"):
        return run_auto(name, lambda rows: function(rows.tolist()), bounds, budget, seed)[1]
    return (
        minionpy.Minimizer(function, bounds, algo=name, maxevals=budget, seed=seed).optimize().fun
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", nargs="+", default=CELLS, help="SUITE:EVALUATIONS")
    parser.add_argument("--problems", type=int, nargs="+", help="their numbers; by default all")
    parser.add_argument("--solvers", nargs="+", default=["auto", *PEERS])
    arguments = parser.parse_args()
    print("| Suite | Evaluations |", " | ".join(arguments.solvers), "|")
    print("|---" * (len(arguments.solvers) + 2) + "|")
    for suite, budget in (cell.split(":") for cell in arguments.cells):
        ranks = []
        for function, bounds in problems(suite, arguments.problems):
            medians = [
                np.median([best_value(name, function, bounds, int(budget), s) for s in (1, 2, 3)])
                for name in arguments.solvers
            ]
            ranks.append(stats.rankdata([float(f"{median:.{DIGITS}g}") for median in medians]))
        means = " | ".join(f"{rank:.2f}" for rank in np.mean(ranks, axis=0))
        print(f"| CEC {suite} | {budget} | {means} |", flush=True)


if __name__ == "__main__":
    main()
