"""An iteration from Python, to a server, beside a bare echo on gRPC's public API."""

import contextlib
import functools
import queue
import time

import grpc
import numpy as np
import volery
from google.protobuf.wrappers_pb2 import BytesValue
from harness import fresh_server, next_line, program
from pyrows import print_row, time_volery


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


def main() -> None:
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(
            volery.Client(stack.enter_context(fresh_server("memory")).address)
        )
        echo = next_line(stack.enter_context(program("echo_server")))
        channel = stack.enter_context(grpc.insecure_channel(echo, [("grpc.enable_http_proxy", 0)]))
        print_row(
            "Python iteration to a server, 100 x 10, memory store",
            functools.partial(time_volery, client, 100, 10, 1000, use_vectorized=True),
            "a bare Python echo",
            functools.partial(time_echo, channel, 1000),
        )


if __name__ == "__main__":
    main()
