"""Against a server of release 1.0, a feature works or is named.

VOLERY_RELEASED_SERVER may name that release's `volery-server`. Without it, a proxy stands in,
which hides today's newer methods.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
import volery
from support import server as servers
from volery import Binary, Integer, Real

BOX = [(-5, 5)] * 2
UNARY = "CreateSession GetSession ListSessions DeleteSession ListEvaluations ListProgress"


def forwarder(channel):
    def forward(call):
        def handle(request, context):
            try:
                return call(request)
            except grpc.RpcError as error:
                context.abort(error.code(), error.details())

        return handle

    service = "volery.v1.VoleryService"
    handlers = {
        name: grpc.unary_unary_rpc_method_handler(
            forward(channel.unary_unary(f"/{service}/{name}"))
        )
        for name in UNARY.split()
    }
    optimize = forward(channel.stream_stream(f"/{service}/Optimize"))
    handlers["Optimize"] = grpc.stream_stream_rpc_method_handler(optimize)
    return grpc.method_handlers_generic_handler(service, handlers)


@pytest.fixture
def old(start_server, monkeypatch, tmp_path):
    """A client of the old server."""
    if program := os.environ.get("VOLERY_RELEASED_SERVER"):
        (tmp_path / "volery-server").symlink_to(program)
        monkeypatch.setattr(servers, "BIN", tmp_path)
        with volery.Client(start_server().address) as client:
            yield client
        return
    with grpc.insecure_channel(start_server().address) as channel, ThreadPoolExecutor(4) as pool:
        proxy = grpc.server(pool, [forwarder(channel)])
        port = proxy.add_insecure_port("127.0.0.1:0")
        proxy.start()
        with volery.Client(f"127.0.0.1:{port}") as client:
            yield client
        proxy.stop(None).wait()


def test_what_it_knows_works(old):
    space = {"n": Integer(0, 99), "r": Real(1, 2, log=True)}
    settings = {"server": old, "max_function_evaluations": 30, "early_stopping": False}
    with ThreadPoolExecutor(3) as pool:
        result = volery.minimize(
            lambda p: p["n"], space, algorithm="auto", executor=pool, **settings
        )
    assert old.get(result.session).options["parallelism"] == 3
    assert old.dataframe(result.session).fval.min() == result.fval
    assert volery.minimize(sum, BOX, escape_dead_ends=False, **settings).funccount == 30


@pytest.mark.parametrize(
    ("space", "settings", "feature"),
    [
        ([Real(0, 1, step=0.5)], {}, "step"),
        ([Integer(0, 9, step=3)], {}, "step"),
        ([Integer(1, 9, log=True)], {}, "log-scale integers"),
        ([Binary(), Binary(when={"x1": 1})], {}, "when"),
        (BOX, {"objectives": 2}, "several objectives"),
        (BOX, {"known": [([0, 0], 0)]}, "known results"),
        (BOX, {"algorithm": "smpso"}, "smpso"),
        (BOX, {"optima": 2}, "optima"),
        (BOX, {"reference_point": [1, 1]}, "reference_point"),
        (BOX, {"early_stopping": True}, "early_stopping"),
        (BOX, {"early_stopping_objective": "f1"}, "early_stopping_objective"),
        (BOX, {"escape_dead_ends": True}, "escape_dead_ends"),
    ],
)
def test_a_newer_setting_is_named_and_makes_no_session(old, space, settings, feature):
    for call in (old.create, lambda *a, **k: volery.minimize(sum, *a, server=old, **k)):
        with pytest.raises(volery.VoleryError, match=f"1.0.*{feature}") as caught:
            call(space, **settings)
        assert caught.value.code == "UNIMPLEMENTED"
    assert old.list() == []


def test_a_newer_method_is_named(old):
    session = old.create(BOX)
    for call, method in [
        (lambda: old.ask(session), "Ask"),
        (lambda: old.tell(session, 0, 1), "Tell"),
        (lambda: old.add(session, [[0, 0]]), "AddPoints"),
        (lambda: old.extend(session, max_time=9), "ExtendSession"),
        (lambda: old.front(session), "ListFront"),
        (lambda: old.analyze(session), "AnalyzeSession"),
    ]:
        with pytest.raises(volery.VoleryError, match=method):
            call()


def test_reports_and_attributes_warn_once_and_cost_no_value(old, caplog):
    def fun(x):
        volery.report(1, step=1)
        volery.record(size=1)
        return 0

    assert volery.minimize(fun, BOX, server=old, max_function_evaluations=3).fval == 0
    assert [caplog.text.count(f"lacks volery.{name}") for name in ("report", "record")] == [1, 1]
