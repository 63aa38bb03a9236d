"""The program behind a relay that resets streams, or stands for a server of release 1.0."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

RUN = "run --function sphere --nvars 2 --seed 1 --swarm-size 4 --max-iterations 30"
NEW_METHODS = ("GetVersion", "Ask", "Tell", "AddPoints", "ExtendSession", "AnalyzeSession")


class Relay(grpc.GenericRpcHandler):
    """Forwards every call as bytes. `cut(method, responses so far)` may name a code to end it."""

    def __init__(self, address, cut):
        self._channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
        self._cut = cut
        self._server = grpc.server(ThreadPoolExecutor(16), [self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def service(self, details):
        def forward(requests, context):
            def check(count):
                if code := self._cut(details.method.rpartition("/")[2], count):
                    context.abort(code, "cut by the relay")

            check(0)
            call = self._channel.stream_stream(details.method)(requests)
            context.add_callback(call.cancel)
            try:
                for count, response in enumerate(call, 1):
                    yield response
                    check(count)
            except grpc.RpcError as error:
                context.abort(error.code(), error.details())

        return grpc.stream_stream_rpc_method_handler(forward)

    def close(self):
        self._server.stop(None).wait()
        self._channel.close()


@pytest.fixture
def relay(server):
    """Starts a relay, and gives the flag that leads through it."""
    started = []

    def start(cut):
        started.append(Relay(server.address, cut))
        return f"--server {started[-1].address}"

    yield start
    for each in started:
        each.close()


@pytest.mark.parametrize("code", [grpc.StatusCode.INTERNAL, grpc.StatusCode.UNKNOWN])
def test_a_worker_goes_on_after_resets(cli, relay, code):
    through = relay(lambda method, count: code if (method, count) == ("Optimize", 4) else None)
    result = cli(f"{RUN} {through} --session s --max-attempts 1 --json")
    assert result.stderr == ""
    cli(f"{RUN} --session direct")
    cut, direct = ([(r["x"], r["fval"]) for r in cli.history(name)] for name in ("s", "direct"))
    assert cut == direct


def test_a_watch_goes_on_after_resets(cli, relay):
    cli("create --nvars 1 --session s")
    streams = itertools.count()

    def cut(method, count):
        if (method, count) != ("WatchSession", 1):
            return None
        number = next(streams)
        if number == 6:
            cli("stop s")
        return grpc.StatusCode.INTERNAL if number <= 6 else None

    assert "exitflag     -1" in cli(f"watch s {relay(cut)}").stdout


@pytest.mark.heavy
@pytest.mark.parametrize(("method", "count"), [("Optimize", 0), ("WatchSession", 1)])
def test_a_lasting_error_ends_the_call(cli, relay, method, count):
    cli("create --nvars 1 --session s")
    through = relay(lambda *at: grpc.StatusCode.INTERNAL if at == (method, count) else None)
    line = RUN if method == "Optimize" else "watch s"
    assert "cut by the relay; a proxy" in cli(f"{line} {through}", code=1).stderr


def test_an_error_that_a_proxy_masks_is_found_out(cli, relay):
    through = relay(lambda method, _: grpc.StatusCode.CANCELLED if method == "Optimize" else None)
    assert "swarm_size" in cli(f"{RUN} --swarm-size 1 {through}", code=2).stderr


@pytest.fixture
def old(cli, relay):
    """The program with a server that lacks the calls of release 1.1."""
    flag = relay(lambda method, _: grpc.StatusCode.UNIMPLEMENTED if method in NEW_METHODS else None)
    cli.env["VOLERY_SERVER"] = flag.split()[1]
    return cli


def test_an_old_server_does_what_it_can(old):
    auto = "--algorithm auto --max-function-evaluations 6 --jobs 3 --lb 0 --ub 1 --session auto"
    run = old(f"run {auto} -- echo", '{"fval": 1, "seconds": 2}')
    assert run.stderr.count("lacks reports and attributes") == 1
    assert old.json("show auto")["options"]["parallelism"] == 3
    for line in ("show", "export", "plot", "delete"):
        assert old(f"{line} auto").stderr == ""


def test_an_old_server_is_named_for_what_it_lacks(old):
    old("create --nvars 1 --session s")
    old.write("known.csv", "x1,fval\n0,0\n")
    old.write("step.yaml", "variables: {a: {lower: 0, upper: 1, step: 0.5}}")
    old.write("log.yaml", "variables: {a: {type: integer, lower: 1, upper: 9, log: true}}")
    old.write("when.yaml", "variables: {a: binary, b: {lower: 0, upper: 1, when: {a: [1]}}}")
    old.write("two.yaml", "nvars: 1\nobjectives: 2")
    for line, feature in {
        f"{RUN} --early-stopping": "early stopping",
        f"{RUN} --optima 2": "optima",
        "run --function sphere --nvars 1 --known known.csv": "known results",
        "create step.yaml": "a step",
        "create log.yaml": "log-scale integers",
        "create when.yaml": "conditional variables",
        "create two.yaml": "several objectives",
        "ask s": "ask and tell",
        "tell s 0 1": "ask and tell",
        "add s known.csv": "known and queued points",
        "extend s --max-time 9": "extending",
    }.items():
        error = old(line, code=1).stderr
        assert "release 1.0" in error
        assert feature in error
    assert [session["id"] for session in old.json("list")] == ["s"]
