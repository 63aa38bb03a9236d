"""Minimizes Rosenbrock's function on a Volery server, without the volery package.

pip install -r requirements.txt && sh generate.sh && PYTHONPATH=gen python main.py [SESSION]
"""

import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from queue import SimpleQueue

import grpc
from volery.v1.options_pb2 import Options
from volery.v1.problem_pb2 import Problem
from volery.v1.service_pb2 import OptimizeRequest, Results, Start
from volery.v1.service_pb2_grpc import VoleryServiceStub
from volery.v1.session_pb2 import Result

NVARS = 4


def rosenbrock(x: Sequence[float]) -> float:
    total = 0.0
    for previous, current in pairwise(x):
        a, b = current - previous * previous, 1 - previous
        total += 100 * a * a + b * b
    return total


def optimize(channel: grpc.Channel, session: str) -> Result:
    requests: SimpleQueue[OptimizeRequest | None] = SimpleQueue()
    problem = Problem(nvars=NVARS, lb=[-5], ub=[5])
    start = Start(session_id=session, problem=problem, options=Options(seed=1))
    requests.put(OptimizeRequest(start=start))
    try:
        for response in VoleryServiceStub(channel).Optimize(iter(requests.get, None)):
            if response.HasField("batch"):
                ids, points = response.batch.ids, response.batch.points
                values = [rosenbrock(points[i : i + NVARS]) for i in range(0, len(points), NVARS)]
                requests.put(OptimizeRequest(results=Results(ids=ids, values=values)))
        return response.result
    finally:
        requests.put(None)  # Ends the thread that sends.


if __name__ == "__main__":
    with grpc.insecure_channel(os.environ.get("VOLERY_SERVER", "127.0.0.1:50051")) as channel:
        result = optimize(channel, sys.argv[1] if len(sys.argv) > 1 else "")
    print(f"x = {list(result.x)}\nfval = {result.fval}\nfunccount = {result.funccount}")
