"""Tokens, TLS and limits, as the server enforces them."""

import json
import os
import subprocess

import grpc
import pytest
from support.stream import Stream, bind, call, connect, refusal
from support.tls import Certificates

BOX = {"nvars": 2, "lb": [-5], "ub": [5]}
TOKEN = "correct-horse-battery"


def failed_start(*flags, env=None):
    command = ["volery-server", "--store", "memory", "--listen", "127.0.0.1:0", *map(str, flags)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, env=env)
    assert done.returncode == 2
    return done.stderr


def list_sessions(address, credentials=None, metadata=()):
    with connect(address, credentials) as channel:
        return bind(channel, "ListSessions")({}, timeout=60, metadata=metadata)


def test_every_call_needs_the_token_and_it_is_never_logged(start_server, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n")
    server = start_server("--token-file", tmp_path / "token", "--log-level", "debug")
    list_sessions(server.address, metadata=[("authorization", f"Bearer {TOKEN}")])
    for wrong in ("", TOKEN, f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", "Bearer "):
        metadata = [("authorization", wrong)]
        assert refusal(list_sessions, server.address, metadata=metadata)[0] == "UNAUTHENTICATED"
    for verb in ("Create", "Get", "Pause", "Resume", "Stop", "Delete"):
        assert refusal(call, server.address, f"{verb}Session")[0] == "UNAUTHENTICATED"
    for method in ("ListEvaluations", "ListProgress"):
        assert refusal(call, server.address, method)[0] == "UNAUTHENTICATED"
    stream = Stream(server.address, problem=BOX)
    assert stream.error()[0] == "UNAUTHENTICATED"
    watch = bind(stream.channel, "WatchSession", "unary_stream")({"session_id": "s"})
    assert watch.code().name == "UNAUTHENTICATED"
    server.stop()
    assert TOKEN[:-1] not in server.log.read_text()


def test_flags_come_from_the_environment_too(start_server):
    server = start_server(env={**os.environ, "VOLERY_TOKEN": TOKEN})
    assert refusal(list_sessions, server.address)[0] == "UNAUTHENTICATED"
    assert "not a number" in failed_start("--lease", "nan")
    assert "--max-streams" in failed_start(env={**os.environ, "VOLERY_MAX_STREAMS": "0"})


def test_mutual_tls_admits_only_its_own_clients(start_server, tmp_path):
    (tmp_path / "other").mkdir()
    ours, theirs = Certificates(tmp_path), Certificates(tmp_path / "other")
    server = start_server(*ours.server_flags(mutual=True))

    def credentials(client):
        pair = (client.client_key.read_bytes(), client.client_cert.read_bytes()) if client else ()
        return grpc.ssl_channel_credentials(ours.ca.read_bytes(), *pair)

    list_sessions(server.address, credentials(ours))
    for wrong in (credentials(theirs), credentials(None), None):
        assert refusal(list_sessions, server.address, wrong)[0] == "UNAVAILABLE"


@pytest.mark.parametrize("flag", ["--listen", "--http"])
@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0"])
def test_an_open_door_beyond_loopback_is_refused(flag, address):
    assert "--allow-anonymous" in failed_start(flag, address)


def test_unusable_security_files_are_refused(tmp_path):
    made = Certificates(tmp_path)
    (tmp_path / "empty").write_text("\n")
    assert "is empty" in failed_start("--token-file", tmp_path / "empty")
    assert "name is empty" in failed_start("--token-file", "")
    assert "name is empty" in failed_start(*made.server_flags(), "--tls-client-ca", "")
    assert "No such file" in failed_start("--token-file", tmp_path / "missing")
    assert "together" in failed_start("--tls-cert", made.server_cert)
    assert "needs --tls-cert" in failed_start("--tls-client-ca", made.ca)
    assert "not the key" in failed_start(
        "--tls-cert", made.server_cert, "--tls-key", made.client_key
    )
    assert "--allow-anonymous" in failed_start(*made.server_flags(), "--listen", "0.0.0.0:0")


@pytest.mark.parametrize(
    ("flag", "value", "nvars", "swarm_size"),
    [
        ("--max-variables", 50_000, 2**31 - 1, 2),
        ("--max-particles", 100, 1, 101),
        ("--max-swarm-cells", 50_000_000, 50_000, 1_000_000),
        ("--max-memory", "10MiB", 1000, 1000),
    ],
)
def test_a_session_past_a_limit_is_refused(start_server, flag, value, nvars, swarm_size):
    server = start_server(flag, value)
    request = {"problem": {"nvars": nvars}, "options": {"swarm_size": swarm_size}}
    code, message = refusal(call, server.address, "CreateSession", **request)
    assert code == "RESOURCE_EXHAUSTED"
    assert flag in message
    call(server.address, "CreateSession", problem=BOX)


def test_the_limit_on_particles_holds_for_the_parallelism_of_auto(server):
    options = {"algorithm": "ALGORITHM_AUTO", "parallelism": 2_000_000}
    _, message = refusal(call, server.address, "CreateSession", problem=BOX, options=options)
    assert message.startswith("parallelism is 2000000")


def test_the_default_limits_admit_a_huge_swarm(server):
    options = {"swarm_size": 1000}
    stream = Stream(server.address, problem={"nvars": 10_000}, options=options, batch_size=1)
    assert len(stream.next("batch").points) == 10_000


@pytest.mark.parametrize("flag", ["--max-sessions", "--max-streams"])
def test_one_too_many_is_refused(start_server, flag):
    server = start_server(flag, 1)
    first = Stream(server.address, problem=BOX)
    first.next("session")
    code, message = Stream(server.address, problem=BOX).error()
    assert code == "RESOURCE_EXHAUSTED"
    assert flag in message
    assert first.finish()[0].exitflag == 1


def test_a_message_past_the_limit_is_refused(start_server):
    server = start_server("--max-message-size", "1MiB")
    request = {"problem": BOX, "options": {"initial_swarm_matrix": [1.0] * 200_000}}
    assert refusal(call, server.address, "CreateSession", **request)[0] == "RESOURCE_EXHAUSTED"
    assert Stream(server.address, **request).error()[0] == "RESOURCE_EXHAUSTED"


def test_names_and_messages_stay_text(start_server, tmp_path):
    name = "'); DROP TABLE sessions; -- \"{} %s \\ é"
    reason = 'one\n{"level":"error"} \x1b[2J'
    server = start_server("--log-format", "json", store=tmp_path / "jobs.db")
    stream = Stream(server.address, session_id=name, problem=BOX, options={"fun_val_check": True})
    first = stream.next("batch").ids[0]
    stream.send(
        results={"ids": [first], "values": [0], "failures": [{"id": first, "reason": reason}]}
    )
    assert stream.error()[0] == "FAILED_PRECONDITION"
    assert [s.id for s in list_sessions(server.address).sessions] == [name]
    server.stop()
    messages = [json.loads(line)["message"] for line in server.log.read_text().splitlines()]
    assert any(name in message and reason in message for message in messages)
