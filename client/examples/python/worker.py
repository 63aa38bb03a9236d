"""A worker that outlasts restarts of the server, cuts by proxies and evaluations of any length.

PYTHONPATH=gen python worker.py SESSION [SECONDS_PER_POINT]
"""

import os
import sys
import time
import uuid
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from threading import Thread

import grpc
from main import rosenbrock
from volery.v1.service_pb2 import (
    Batch,
    GetSessionRequest,
    Heartbeat,
    OptimizeRequest,
    OptimizeResponse,
    Results,
    Start,
)
from volery.v1.service_pb2_grpc import VoleryServiceStub
from volery.v1.session_pb2 import Failure, Result

Answer = tuple[Batch, Results]

OUTAGES = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.DEADLINE_EXCEEDED,
)
# How a proxy cuts a stream, but also how it refuses one for good.
RESETS = (grpc.StatusCode.INTERNAL, grpc.StatusCode.UNKNOWN)
MAX_FRUITLESS_RESETS = 5


class Worker:
    def __init__(self, stub: VoleryServiceStub, session: str, delay: float) -> None:
        self.stub, self.session, self.delay = stub, session, delay
        self.id = uuid.uuid4().hex  # Tells the server that a cut stream was no death.
        self.evaluations = 0
        self.resets = 0  # Since the server last answered.
        self.pool = ThreadPoolExecutor(1)
        self.events: SimpleQueue[OptimizeResponse | grpc.RpcError | Answer] = SimpleQueue()
        # Both outlive a stream.
        self.computing: list[Batch] = []
        self.unacknowledged: deque[Answer] = deque()

    def run(self) -> Result:
        while True:
            self.requests: SimpleQueue[OptimizeRequest | None] = SimpleQueue()
            try:
                return self.attach()
            except grpc.RpcError as error:
                self.resets = self.resets + 1 if error.code() in RESETS else 0
                if error.code() not in OUTAGES + RESETS or self.resets > MAX_FRUITLESS_RESETS:
                    raise
            finally:
                self.requests.put(None)  # Closes the sending side.
            time.sleep(0.5)
            self.check_session()

    def check_session(self) -> None:
        """Raises what HAProxy hides: it may report the server's refusal of a stream as a cut."""
        try:
            session = self.stub.GetSession(GetSessionRequest(session_id=self.session), timeout=5)
        except grpc.RpcError as error:
            if error.code() not in OUTAGES + RESETS:
                raise
        else:
            if session.error:
                raise RuntimeError(session.error)

    def attach(self) -> Result:
        held = self.computing + [batch for batch, _ in self.unacknowledged]
        start = Start(session_id=self.session, worker_id=self.id, batch_size=1, held=held)
        self.send(OptimizeRequest(start=start))
        for _, results in self.unacknowledged:
            self.send(OptimizeRequest(results=results))
        stream = self.stub.Optimize(iter(self.requests.get, None))
        Thread(target=self.read, args=[stream], daemon=True).start()
        acknowledged, lease = 0, 1.0
        while True:
            if time.monotonic() >= self.last_sent + lease / 3:
                self.send(OptimizeRequest(heartbeat=Heartbeat()))
            try:
                event = self.events.get(timeout=lease / 10)
            except Empty:
                continue
            if isinstance(event, grpc.RpcError):
                raise event
            if isinstance(event, tuple):
                self.computing.remove(event[0])
                self.unacknowledged.append(event)
                self.send(OptimizeRequest(results=event[1]))
                continue
            self.resets = 0
            lease = event.lease or lease
            while acknowledged < event.acknowledged:
                self.unacknowledged.popleft()
                acknowledged += 1
            if event.HasField("batch"):
                self.computing.append(event.batch)
                self.pool.submit(self.evaluate, event.batch)
            if event.HasField("result"):
                return event.result

    def send(self, request: OptimizeRequest) -> None:
        self.requests.put(request)
        self.last_sent = time.monotonic()

    def read(self, stream: Iterable[OptimizeResponse]) -> None:
        try:
            for response in stream:
                self.events.put(response)
        except grpc.RpcError as error:
            self.events.put(error)

    def evaluate(self, batch: Batch) -> None:
        """Takes one point, since `batch_size` is 1."""
        results = Results(ids=batch.ids, values=[float("nan")])
        try:
            time.sleep(self.delay)  # Stands for a slow simulation.
            results.values[0] = rosenbrock(batch.points)
        except Exception as error:
            results.failures.append(Failure(id=batch.ids[0], reason=repr(error)))
        self.evaluations += 1
        self.events.put((batch, results))


if __name__ == "__main__":
    server = os.environ.get("VOLERY_SERVER", "127.0.0.1:50051")
    settings = {
        "grpc.keepalive_time_ms": 20_000,
        "grpc.http2.max_pings_without_data": 0,
        "grpc.max_reconnect_backoff_ms": 2_000,
    }
    with grpc.insecure_channel(server, list(settings.items())) as channel:
        delay = float(sys.argv[2]) if len(sys.argv) > 2 else 0
        worker = Worker(VoleryServiceStub(channel), sys.argv[1], delay)
        result = worker.run()
    print(f"x = {list(result.x)}\nfval = {result.fval}\nfunccount = {result.funccount}")
    print(f"evaluated = {worker.evaluations}")
