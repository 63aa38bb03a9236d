"""What the Python client's rows share."""

import json
import time
from collections.abc import Callable
from typing import Any

import volery
from harness import Effort

ROUNDS = 7


def vectorized_sphere(x: Any) -> Any:
    return (x**2).sum(axis=-1)


def time_volery(
    client: volery.Client | None, particles: int, nvars: int, iterations: int, **settings: Any
) -> float:
    """Returns the seconds of an iteration, with the session's creation.

    A client's session has the full history. With none, this is a plain call that names no server.
    """
    began = time.perf_counter()
    result = volery.particleswarm(
        vectorized_sphere,
        nvars,
        -5,
        5,
        server=client,
        swarm_size=particles,
        max_iterations=iterations - 1,
        function_tolerance=0,
        seed=1,
        display="off",
        **settings,
    )
    seconds = time.perf_counter() - began
    assert result.funccount == particles * iterations
    if client:
        client.delete(result.session)
    return seconds / iterations


def print_figures(measure: str, ours: float, peer: str, theirs: float, note: str = "") -> None:
    """Prints two times, given in seconds, as a row."""
    row = {"measure": measure, "ours_us": ours * 1e6, "peer": peer, "peer_us": theirs * 1e6}
    print(json.dumps(row | {"ratio": ours / theirs, "note": note}), flush=True)


def print_row(
    measure: str, ours: Callable[[], float], peer: str, theirs: Callable[[], float]
) -> None:
    """Prints the medians of two interleaved trials, each of which returns seconds."""
    own, other = Effort(quick=False).medians(ROUNDS, lambda: {"s": ours()}, lambda: {"s": theirs()})
    print_figures(measure, own["s"], peer, other["s"])
