"""An iteration from Python, beside a bare gRPC echo and beside PySwarms in-process."""

import contextlib
import functools
import logging
import os
import queue
import tempfile
import time

import grpc
import numpy as np
import volery
from google.protobuf.wrappers_pb2 import BytesValue
from harness import fresh_server, next_line, program
from pyrows import print_row, time_volery, vectorized_sphere


def time_echo(channel: grpc.Channel, rounds: int) -> float:
    """Sends 100 doubles and receives 1,000, with nothing parsed and nothing evaluated."""
    request = BytesValue(value=np.zeros(100).tobytes()).SerializeToString()  # As echo.Numbers.
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    began = time.perf_counter()
    responses = channel.stream_stream("/echo.Echo/Exchange")(iter(requests.get, None))
    for _ in range(rounds):
        requests.put(request)
        response = next(responses)
    seconds = time.perf_counter() - began
    requests.put(None)
    assert len(response) > 8000
    return seconds / rounds


def time_pyswarms(particles: int, nvars: int, iterations: int) -> float:
    from pyswarms.single import GlobalBestPSO

    weights = {"w": 0.7298, "c1": 1.49618, "c2": 1.49618}
    swarm = GlobalBestPSO(particles, nvars, weights, (np.full(nvars, -5.0), np.full(nvars, 5.0)))
    began = time.perf_counter()
    swarm.optimize(vectorized_sphere, iterations, verbose=False)
    return (time.perf_counter() - began) / iterations


def main() -> None:
    logging.disable(logging.INFO)
    with contextlib.ExitStack() as stack:
        os.chdir(stack.enter_context(tempfile.TemporaryDirectory()))  # For PySwarms' report.log.
        client = stack.enter_context(
            volery.Client(stack.enter_context(fresh_server("memory")).address)
        )
        echo = next_line(stack.enter_context(program("echo_server")))
        channel = stack.enter_context(grpc.insecure_channel(echo, [("grpc.enable_http_proxy", 0)]))
        ours = functools.partial(time_volery, client, use_vectorized=True)
        print_row(
            "Python iteration, 100 x 10, memory store",
            functools.partial(ours, 100, 10, 1000),
            "a bare Python echo",
            functools.partial(time_echo, channel, 1000),
        )
        for size in ((100, 100, 500), (1000, 1000, 15)):
            print_row(
                f"Python iteration, {size[0]} x {size[1]}, memory store",
                functools.partial(ours, *size),
                "PySwarms in-process",
                functools.partial(time_pyswarms, *size),
            )


if __name__ == "__main__":
    main()
