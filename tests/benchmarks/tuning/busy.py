"""How busy `auto` keeps 16 workers whose times are log-normal, with sigma 1 and mean 1 s.

The share is taken from when the last worker begins until the last point is handed out, since no
schedule can keep workers busy once the budget is spent.
"""

import time

import numpy as np
import volery

WORKERS = 16
BUDGET = 400


def objective(x):
    start = time.time()
    time.sleep(np.random.default_rng().lognormal(-0.5, 1))
    volery.record(start=start, end=time.time())
    return float(np.floor(100 * np.sum((x - 1) ** 2)))


def busy_share(update):
    with volery.Client(store="memory") as client:
        result = volery.minimize(
            objective,
            [(-5, 5)] * 10,
            algorithm="auto",
            max_function_evaluations=BUDGET,
            update=update,
            use_parallel=WORKERS,
            server=client,
            display="off",
        )
        spans = [e.attributes for e in client.evaluations(result.session)]
    spans = np.array([[span["start"], span["end"]] for span in spans])
    first, last = np.sort(spans[:, 0])[[WORKERS - 1, -1]]
    return np.diff(spans.clip(first, last)).sum() / (WORKERS * (last - first))


if __name__ == "__main__":
    for mode in ("asynchronous", "synchronous"):
        print(f"{mode}: {busy_share(mode):.1%}", flush=True)
