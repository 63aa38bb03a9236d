"""A durable evaluation from Python, beside a trial of rustuna and of Optuna at random."""

import importlib.metadata
import tempfile
import time
import uuid
from typing import Any

import optuna
import rustuna
import volery
from harness import Effort
from pyrows import ROUNDS, print_figures, time_volery

NVARS = 10

optuna.logging.set_verbosity(optuna.logging.ERROR)


def time_study(library: Any, storage: Any, trials: int) -> float:
    def sphere(trial: Any) -> float:
        return sum(trial.suggest_float(f"x{index}", -5, 5) ** 2 for index in range(NVARS))

    sampler = library.samplers.RandomSampler(seed=1)
    study = library.create_study(study_name=str(uuid.uuid4()), storage=storage, sampler=sampler)
    began = time.perf_counter()
    study.optimize(sphere, n_trials=trials)
    return (time.perf_counter() - began) / trials


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        volery.Client(store=f"{folder}/volery.db") as client,
    ):
        journal = rustuna.storages.JournalFileStorage(f"{folder}/rustuna.log")
        database = optuna.storages.get_storage(f"sqlite:///{folder}/optuna.db")
        batched, single, *peers = Effort(quick=False).medians(
            ROUNDS,
            lambda: {"s": time_volery(client, 100, NVARS, 500, use_vectorized=True) / 100},
            lambda: {"s": time_volery(client, 100, NVARS, 30, batch_size=1) / 100},
            lambda: {"s": time_study(rustuna, journal, 50)},
            lambda: {"s": time_study(optuna, database, 10)},
        )
    names = {"rustuna": "with its journal", "optuna": "on SQLite"}
    for how, ours in (("one at a time", single), ("in batches of 100", batched)):
        for (name, where), theirs in zip(names.items(), peers, strict=True):
            print_figures(
                f"Durable evaluation from Python, {how}",
                ours["s"],
                f"{name} {importlib.metadata.version(name)} {where}",
                theirs["s"],
                note="The peer syncs as it writes; Volery syncs in the background",
            )


if __name__ == "__main__":
    main()
