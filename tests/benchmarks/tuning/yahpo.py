"""Tuning tasks on the surrogates of YAHPO Gym (Pfisterer, Schneider and others, 2022).

`data` is a clone of github.com/slds-lmu/yahpo_data, version 1.0.2. `lcbench` models the training
runs that Zimmer, Lindauer and Hutter published.
"""

import functools
import json
import pathlib

import numpy as np
import onnxruntime
from spaces import Choice, Range, Task, point_at

# `auto` was developed on one set of tasks, and is reported on another.
DEVELOPMENT = {
    "lcbench": ["7593", "126029", "167152", "167184", "167201", "168335", "189354", "189873"],
    "xgboost": ["12", "1501", "458", "1476", "23", "307", "54", "469"],
}
REPORT = {
    "lcbench": ["3945", "34539", "126025", "146212", "167149", "167168", "168330", "189906"],
    "xgboost": ["3", "6", "14", "16", "31", "38", "182", "1478"],
}

EPOCHS = 52
NETWORK = {
    "batch_size": Range(16, 512, log=True, integer=True),
    "learning_rate": Range(1e-4, 0.1, log=True),
    "momentum": Range(0.1, 0.99),
    "weight_decay": Range(1e-5, 0.1),
    "num_layers": Range(1, 5, integer=True),
    "max_units": Range(64, 1024, log=True, integer=True),
    "max_dropout": Range(0, 1),
}
TREES = {"booster": ("gbtree", "dart")}
DART = {"booster": ("dart",)}
BOOSTING = {
    "booster": Choice(("gblinear", "gbtree", "dart")),
    "impute": Choice(("impute.mean", "impute.median", "impute.hist")),
    "nrounds": Range(7, 2981, log=True, integer=True),
    "eta": Range(1e-3, 1, log=True, when=TREES),
    "gamma": Range(5e-5, 7.3, log=True, when=TREES),
    "lambda": Range(1e-3, 1000, log=True),
    "alpha": Range(1e-3, 1000, log=True),
    "subsample": Range(0.1, 1),
    "max_depth": Range(1, 15, integer=True, when=TREES),
    "min_child_weight": Range(2.72, 148, log=True, when=TREES),
    "colsample_bytree": Range(0.01, 1, when=TREES),
    "colsample_bylevel": Range(0.01, 1, when=TREES),
    "rate_drop": Range(0, 1, when=DART),
    "skip_drop": Range(0, 1, when=DART),
}


class Surrogate:
    def __init__(self, folder):
        settings = onnxruntime.SessionOptions()
        settings.intra_op_num_threads = 1
        settings.log_severity_level = 3
        self._network = onnxruntime.InferenceSession(str(folder / "model.onnx"), settings)
        self._codes = json.loads((folder / "encoding.json").read_text())

    def predict(self, categories, numbers):
        """One row of outputs for each dict of `categories` and row of `numbers`."""
        coded = [[self._codes[name][value] for name, value in row.items()] for row in categories]
        inputs = {"x_cat": np.int32(coded), "x_cont": np.float32(numbers)}
        return self._network.run(None, inputs)[0].astype(float)


@functools.cache
def surrogate(data, name):
    return Surrogate(pathlib.Path(data) / name)


def train_networks(data, task_id, points, epochs):
    """For each pair of a point and an epoch: the error in percent, and the seconds so far."""
    rows = [[e, *(p[name] for name in NETWORK)] for p, e in zip(points, epochs, strict=True)]
    outputs = surrogate(data, "lcbench").predict([{"OpenML_task_id": task_id}] * len(rows), rows)
    return 100 - outputs[:, 1], outputs[:, 0]


def errors(data, family, task_id, points):
    if family == "lcbench":
        return train_networks(data, task_id, points, [EPOCHS] * len(points))[0]
    categories = [
        {"task_id": task_id, "booster": p["booster"], "num.impute.selected.cpo": p["impute"]}
        for p in points
    ]
    # The last two inputs are the share of the training set and the number of folds.
    numbers = [[*(p.get(name, 0) for name in list(BOOSTING)[2:]), 1, 10] for p in points]
    return 100 * (1 - surrogate(data, "rbv2_xgboost").predict(categories, numbers)[:, 0])


def task(data, family, task_id):
    def loss(point):
        return float(errors(data, family, task_id, [point])[0])

    def curve(point):
        return train_networks(data, task_id, [point] * EPOCHS, range(1, EPOCHS + 1))[0].tolist()

    return Task(NETWORK, loss, curve) if family == "lcbench" else Task(BOOSTING, loss)


def best_and_median(data, family, task_id):
    """The best loss that 13,000 evaluations of an evolution find, and a random point's median."""
    space = task(data, family, task_id).space
    random = np.random.default_rng(0)

    def evaluate(shares):
        return errors(data, family, task_id, [point_at(space, row) for row in shares.tolist()])

    shares = random.random((3000, len(space)))
    losses = evaluate(shares)
    median = np.median(losses)
    for spread in np.geomspace(0.4, 0.02, 25):
        kept = np.argsort(losses)[:40]
        children = shares[kept].repeat(10, axis=0)
        moved = random.random(children.shape) < 0.5
        children = np.clip(children + moved * random.normal(0, spread, children.shape), 0, 1)
        shares, losses = np.r_[shares[kept], children], np.r_[losses[kept], evaluate(children)]
    return float(losses.min()), float(median)
