"""How busy 32 workers stay when evaluation times vary, in each update mode."""

import math
import random
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import volery
from harness import Effort, fresh_server
from pyrows import print_figures

WORKERS = 32
PARTICLES = 64
MEAN_SECONDS = 0.05
SIGMA = 1.0
WINDOW_SECONDS = 6.0


def measure(address: str, update: str) -> dict[str, float]:
    """Each worker has its own connection, and sleeps for a log-normal time at each point."""
    durations = random.Random(1)
    spans = []

    def fun(x: Any) -> Any:
        seconds = durations.lognormvariate(math.log(MEAN_SECONDS) - SIGMA**2 / 2, SIGMA)
        spans.append((time.perf_counter(), seconds))
        time.sleep(seconds)
        return x @ x

    with volery.Client(address) as client, ThreadPoolExecutor(WORKERS) as threads:
        session = client.create(
            [(-5, 5)] * 10, swarm_size=PARTICLES, update=update, function_tolerance=0, seed=1
        )
        client.pause(session)
        workers = [
            threads.submit(volery.work, fun, session, server=address, display="off")
            for _ in range(WORKERS)
        ]
        while client.get(session).worker_count < WORKERS and not any(w.done() for w in workers):
            time.sleep(0.05)
        client.resume(session)
        end = time.perf_counter() + WINDOW_SECONDS
        time.sleep(WINDOW_SECONDS)
        client.stop(session)
        for worker in workers:
            worker.result()
    busy = [min(seconds, end - began) for began, seconds in spans if began < end]
    return {"s": WINDOW_SECONDS / len(busy), "busy": sum(busy) / (WORKERS * WINDOW_SECONDS)}


def main() -> None:
    with fresh_server("sqlite") as server:
        ours, peer = Effort(quick=False).medians(
            3,
            lambda: measure(server.address, "asynchronous"),
            lambda: measure(server.address, "synchronous"),
        )
    print_figures(
        f"Asynchronous evaluation, {WORKERS} workers, {PARTICLES} particles, log-normal 50 ms",
        ours["s"],
        "synchronous updates",
        peer["s"],
        note=f"Workers are busy {ours['busy']:.1%} of the time, against {peer['busy']:.1%}",
    )


if __name__ == "__main__":
    main()
