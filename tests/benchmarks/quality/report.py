"""Turns the recorded runs into Markdown tables and a plot."""

import numpy as np
from problems import FUNCTIONS, TARGETS
from results import Run
from solvers import SOLVERS

PEERS = [solver for solver in SOLVERS if solver != "auto"]
NOTABLE_LOSS = 0.1


def scores(results, solver, cell, instances):
    """The share of targets reached on each function, for each instance that is complete."""
    complete = {}
    for instance in instances:
        hits = [results.hits(Run(solver, *cell, instance, function)) for function in FUNCTIONS]
        if None not in hits:
            complete[instance] = np.array([len(run) / len(TARGETS) for run in hits])
    return complete


def paired(results, peer, cell, instances):
    """The scores of `auto` and of a peer, by instance and function, where both have run."""
    ours = scores(results, "auto", cell, instances)
    theirs = scores(results, peer, cell, ours)
    return np.array([ours[instance] for instance in theirs]), np.array(list(theirs.values()))


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def describe(cell):
    suite, dimension, budget = cell
    return [f"`{suite}` {dimension}-D", f"{budget:,} D"]


def score_table(results, cells, instances):
    """A solver that lacks instances gets their count, and the score of `auto` on the same."""

    def entry(solver, cell):
        ours, theirs = paired(results, solver, cell, instances)
        if len(theirs) == 0:
            return ""
        note = f" ({len(theirs)}: {ours.mean():.2f})" if len(theirs) < len(instances) else ""
        return f"{theirs.mean():.2f}{note}"

    rows = [describe(cell) + [entry(solver, cell) for solver in SOLVERS] for cell in cells]
    return markdown(["Suite", "Budget", *SOLVERS], rows)


def loss_table(results, cells, instances):
    """The functions on which a peer that has run every instance is well ahead."""
    rows = []
    for cell in cells:
        losses = {}
        for peer in PEERS:
            ours, theirs = paired(results, peer, cell, instances)
            if len(theirs) < len(instances):
                continue
            for function, own, other in zip(FUNCTIONS, ours.mean(0), theirs.mean(0), strict=True):
                if other - own >= NOTABLE_LOSS:
                    losses.setdefault(function, []).append((other, own, peer))
        texts = [
            "f{0}: {2:.2f} against {1:.2f} ({3})".format(function, *max(losses[function]))
            for function in sorted(losses)
        ]
        if texts:
            rows.append([*describe(cell), "; ".join(texts)])
    return markdown(["Suite", "Budget", "Score of `auto` against the best peer's"], rows)


def plot(results, cells, instances, path):
    """Draws each solver's longest runs on `bbob` 10-D, and the ends of `auto`'s shorter ones."""
    import matplotlib
    from matplotlib.figure import Figure

    cells = [cell for cell in cells if cell[:2] == ("bbob", 10)]
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for solver in SOLVERS:
        done = [(cell, scores(results, solver, cell, instances)) for cell in cells]
        done = [(cell, complete) for cell, complete in done if complete]
        if not done:
            continue
        cell, complete = done[-1]
        runs = [Run(solver, *cell, i, function) for i in complete for function in FUNCTIONS]
        hits = np.sort([hit for run in runs for hit in results.hits(run)])
        budgets = np.geomspace(1, cell[2], 80)
        reached = np.searchsorted(hits, budgets * cell[1], "right") / len(runs) / len(TARGETS)
        label = f"{solver} ({len(complete)} of {len(instances)} instances)"
        axes.semilogx(budgets, reached, label=solver if len(complete) == len(instances) else label)
        if solver == "auto":
            ends = [(cell[2], np.mean(list(complete.values()))) for cell, complete in done]
            axes.plot(*zip(*ends, strict=True), "oC0", label="auto, given that budget")
    axes.set(xlabel="evaluations / dimension", ylabel="share of targets reached", ylim=(0, 1))
    axes.set_title("COCO bbob, 10-D")
    axes.grid(alpha=0.3)
    axes.legend()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "volery"}):
        figure.savefig(path, metadata={"Date": None})


def write_report(results, cells, instances, folder):
    tables = score_table(results, cells, instances) + "\n" + loss_table(results, cells, instances)
    (folder / "tables.md").write_text(tables)
    plot(results, cells, instances, folder / "auto.svg")
    print(tables)
