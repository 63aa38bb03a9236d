"""Compares Volery with its peers on several objectives and several optima, and prints tables.

The peers' results are kept, so a second run repeats only Volery's.
"""

import argparse
import itertools
import pathlib
import statistics
import sys

HERE = pathlib.Path(__file__).parent
sys.path += [str(HERE.parent / "native"), str(HERE.parent / "tuning")]

import fronts  # noqa: E402
import networks  # noqa: E402
import niching  # noqa: E402
import speed  # noqa: E402
import yahpo  # noqa: E402
from cache import Cache  # noqa: E402
from peers import PYMOO  # noqa: E402


def print_table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def compare_fronts(cache, suite, problems, dimension, budget):
    """How often `auto` beats the best peer of each problem, also with a third of the budget."""
    wins, early_wins, ratios = 0, 0, []
    for problem in problems:
        scores = {
            (solver, evaluations): fronts.score(
                cache, suite, solver, *problem, dimension, evaluations
            )
            for solver, evaluations in [
                *itertools.product([*PYMOO, "auto"], [budget]),
                ("auto", budget // 3),
            ]
        }
        best = min(scores[peer, budget] for peer in PYMOO)
        wins += scores["auto", budget] < best
        early_wins += scores["auto", budget // 3] <= best
        ratios.append(scores["auto", budget] / best)
    count = len(problems)
    return f"{wins} of {count}", f"{early_wins} of {count}", f"{statistics.median(ratios):.2f}"


def report_fronts(cache, arguments):
    biobj = list(itertools.product(arguments.functions, arguments.instances))
    wfg = list(itertools.product(range(1, 10), arguments.instances))
    cells = [
        ("bbob-biobj", fronts.biobj, biobj, 5),
        ("bbob-biobj", fronts.biobj, biobj, 10),
        ("WFG, 3 objectives", fronts.wfg, wfg, 10),
    ]
    print_table(
        "`auto` against the best of NSGA-II, SMS-EMOA and MOEA/D",
        ["Suite", "Variables", "Evaluations", "Ahead", "With a third", "Median ratio of scores"],
        (
            (name, d, f"{b * d:,}", *compare_fronts(cache, suite, problems, d, b * d))
            for name, suite, problems, d in cells
            for b in fronts.BUDGETS
        ),
    )


def report_lcbench(cache, arguments):
    if arguments.yahpo is None:
        print("\nThe lcbench table needs --yahpo.")
        return
    suite = networks.Networks(arguments.yahpo)
    runs = list(itertools.product(yahpo.REPORT["lcbench"], arguments.seeds))
    volumes = {
        solver: [suite.hypervolume(t, cache.get(suite.lcbench, solver, t, s)) for t, s in runs]
        for solver in ("auto", "gp", "tpe", "random")
    }

    def row(solver):
        leads = [
            ours - theirs for ours, theirs in zip(volumes["auto"], volumes[solver], strict=True)
        ]
        error = statistics.stdev(leads) / len(leads) ** 0.5
        return (
            solver,
            f"{statistics.mean(volumes[solver]):.3f}",
            f"{statistics.mean(leads):.3f} ± {error:.3f}",
            f"{sum(lead > 0 for lead in leads)} of {len(leads)}",
        )

    header = ["Solver", "Mean hypervolume", "Lead of `auto`", "`auto` is ahead in"]
    print_table("lcbench, error against log time", header, map(row, volumes))


def report_speed(cache, arguments):
    def row(objectives):
        ours, *others = speed.microseconds(["smpso", "nsga2", "nspso"], objectives)
        return objectives, f"{ours:.2f}", *(f"{t:.1f} ({t / ours:.1f}x)" for t in others)

    header = ["Objectives", "`smpso`", "pymoo's NSGA-II", "pagmo's `nspso`"]
    print_table("Microseconds for an evaluation", header, map(row, (2, 3)))
    print_table(
        "The same, when every point is on the front",
        ["Objectives", "10,000 points", "100,000 points"],
        (
            (m, *(f"{speed.archive_microseconds(n, m):.1f}" for n in (10_000, 100_000)))
            for m in (2, 3, 10)
        ),
    )


def report_niching(cache, arguments):
    ratios = {
        function: statistics.mean(
            cache.get(niching.peak_ratio, "auto", function, seed) for seed in arguments.seeds
        )
        for function in range(1, 21)
    }
    ratios["Mean"] = statistics.mean(ratios.values())
    rows = ((function, f"{ratio:.3f}") for function, ratio in ratios.items())
    print_table("CEC 2013 niching", ["Function", "Peak ratio at 1e-4"], rows)


PARTS = {
    "fronts": report_fronts,
    "lcbench": report_lcbench,
    "speed": report_speed,
    "niching": report_niching,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--output", type=pathlib.Path, default=pathlib.Path("build/objectives"))
    parser.add_argument("--yahpo", help="a clone of github.com/slds-lmu/yahpo_data")
    biobj = {"type": int, "nargs": "+"}
    parser.add_argument("--functions", **biobj, default=range(1, 56, 2), help="of bbob-biobj")
    parser.add_argument("--instances", **biobj, default=[6], help="of bbob-biobj; WFG's seeds")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], help="of lcbench and niching")
    arguments = parser.parse_args()
    cache = Cache(arguments.output.resolve() / "runs.jsonl", stale=["auto"])
    for part in arguments.parts:
        PARTS[part](cache, arguments)


if __name__ == "__main__":
    main()
