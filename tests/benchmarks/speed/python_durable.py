"""A durable evaluation from Python, beside a trial of Optuna with its random sampler."""

import contextlib
import multiprocessing
import socket
import tempfile
import time
import warnings
from collections.abc import Iterator
from typing import Any

import optuna
import volery
from harness import Effort, fresh_server
from pyrows import ROUNDS, print_figures, time_volery

NVARS = 10
TRIALS = 20

optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)


def time_optuna(storage: Any) -> float:
    def sphere(trial: optuna.Trial) -> float:
        return sum(trial.suggest_float(f"x{index}", -5, 5) ** 2 for index in range(NVARS))

    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(seed=1))
    began = time.perf_counter()
    study.optimize(sphere, n_trials=TRIALS)
    return (time.perf_counter() - began) / TRIALS


def serve_proxy(url: str, port: int) -> None:
    storage = optuna.storages.get_storage(url)
    optuna.storages.run_grpc_proxy_server(storage, host="127.0.0.1", port=port)


@contextlib.contextmanager
def optuna_proxy(url: str) -> Iterator[Any]:
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    process = multiprocessing.get_context("spawn").Process(target=serve_proxy, args=(url, port))
    process.start()
    try:
        storage = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        storage.wait_server_ready(timeout=120)
        yield storage
    finally:
        process.kill()
        process.join()


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        optuna_proxy(f"sqlite:///{folder}/proxied.db") as proxy,
        fresh_server("sqlite") as server,
        volery.Client(server.address) as client,
    ):
        storage = optuna.storages.get_storage(f"sqlite:///{folder}/direct.db")
        batched, single, direct, proxied = Effort(quick=False).medians(
            ROUNDS,
            lambda: {"s": time_volery(client, 100, NVARS, 1000, use_vectorized=True) / 100},
            lambda: {"s": time_volery(client, 100, NVARS, 10, batch_size=1) / 100},
            lambda: {"s": time_optuna(storage)},
            lambda: {"s": time_optuna(proxy)},
        )
    for how, ours in (("in batches of 100", batched), ("one at a time", single)):
        for where, theirs in (("on SQLite", direct), ("behind its gRPC proxy", proxied)):
            print_figures(
                f"Durable evaluation from Python, {how}",
                ours["s"],
                f"Optuna {optuna.__version__} {where}",
                theirs["s"],
                note="Optuna commits and syncs each parameter; Volery syncs in the background",
            )


if __name__ == "__main__":
    main()
