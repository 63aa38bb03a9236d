"""Running a server for long: stalls, expiry, the read-only token, and new credentials."""

import contextlib
import shutil
import signal
import socket
import sqlite3
import ssl

import grpc
import pytest
from support.stream import Stream, bind, call, connect, refusal
from support.tls import Certificates
from support.waiting import wait_until
from support.web import fetch, open_socket

BOX = {"nvars": 2, "lb": [-5], "ub": [5]}
READS = ["GetSession", "ListEvaluations", "ListProgress", "ListFront", "AnalyzeSession"]
WRITES = [f"{verb}Session" for verb in ("Create", "Pause", "Resume", "Stop", "Delete", "Extend")]
WRITES += ["AddPoints", "Ask", "Tell"]


def bearer(token):
    return [("authorization", f"Bearer {token}")]


def code_of(server, method, token, credentials=None, **request):
    with connect(server.address, credentials) as channel:
        answer = bind(channel, method).future(request, timeout=60, metadata=bearer(token))
        return answer.code().name


def hang_up(server):
    """Sends SIGHUP, and returns what the server then logs about it."""

    def lines():
        return [line for line in server.log.read_text().splitlines() if "tokens and cert" in line]

    before = len(lines())
    server.process.send_signal(signal.SIGHUP)
    return wait_until(lambda: lines()[before:])[0]


def test_health_and_reads_answer_while_commits_are_stalled(start_server, tmp_path):
    """The stalled commits take turns and fail after 2 s each, so the last outlasts the reads."""
    server = start_server(store=tmp_path / "volery.db")
    names = [f"job-{i}" for i in range(40)]
    workers = [Stream(server.address, session_id=name, problem=BOX) for name in names]
    batches = [worker.next("batch") for worker in workers]
    with contextlib.closing(sqlite3.connect(tmp_path / "volery.db", timeout=60)) as db:
        db.execute("BEGIN IMMEDIATE")
        for worker, batch in zip(workers, batches, strict=True):
            worker.answer(batch)
        wait_until(lambda: "could not be stored" in server.log.read_text())
        with connect(server.address) as channel:
            channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=120)
            assert len(bind(channel, "ListSessions")({}).sessions) == len(names)
            for name in names:
                assert bind(channel, "GetSession")({"session_id": name}).id == name
                bind(channel, "ListProgress")({"session_id": name})
        assert server.log.read_text().count("could not be stored") < len(names) / 2


def test_waiting_asks_leave_room_for_other_calls(server):
    names = [f"job-{i}" for i in range(40)]
    with connect(server.address) as channel:
        for name in names:
            bind(channel, "CreateSession")({"session_id": name, "problem": BOX})
            bind(channel, "PauseSession")({"session_id": name})
        asks = [bind(channel, "Ask").future({"session_id": name, "wait": 100}) for name in names]
        resume = bind(channel, "ResumeSession")
        for resumed in [resume.future({"session_id": name}) for name in reversed(names)]:
            resumed.result()
        assert [len(ask.result().batch.ids) for ask in asks] == [1] * len(names)


def test_a_waiting_ask_does_not_hold_up_a_stop(server):
    call(server.address, "CreateSession", session_id="job", problem=BOX)
    call(server.address, "PauseSession", session_id="job")
    assert not call(server.address, "Ask", session_id="job", wait=0.05).batch.ids
    with connect(server.address) as channel:
        ask = bind(channel, "Ask").future({"session_id": "job", "wait": 100})
        bind(channel, "PauseSession")({"session_id": "job"})
        assert server.stop() == 0
        assert ask.code().name in ("UNAVAILABLE", "CANCELLED")


def test_only_sessions_that_finished_long_enough_ago_expire(start_server, tmp_path):
    def ids(server):
        return {session.id for session in call(server.address, "ListSessions").sessions}

    server = start_server("--expire-after", "1d", store=tmp_path / "volery.db")
    for name in ("running", "paused", "finished"):
        call(server.address, "CreateSession", session_id=name, problem=BOX)
    call(server.address, "PauseSession", session_id="paused")
    call(server.address, "StopSession", session_id="finished")
    server.stop()
    server.start()
    assert ids(server) == {"running", "paused", "finished"}
    server.stop()
    server = start_server("--expire-after", "1s", store=tmp_path / "volery.db")
    wait_until(lambda: '"finished" expired' in server.log.read_text())
    assert ids(server) == {"running", "paused"}


@pytest.mark.parametrize("age", ["30", "0d", "-1d", "1y", "nand", "soon", ""])
def test_an_age_needs_a_number_and_a_unit(start_server, age):
    with pytest.raises(RuntimeError, match="--expire-after"):
        start_server("--expire-after", age)


@pytest.fixture
def tokens(tmp_path):
    """The flags for the tokens "main" and "reader", in files of those names."""
    for name in ("main", "reader"):
        (tmp_path / name).write_text(f"{name}\n")
    return ["--token-file", tmp_path / "main", "--read-token-file", tmp_path / "reader"]


def test_the_read_token_reads_everything_and_changes_nothing(start_server, tokens):
    server = start_server(*tokens, http=True)
    job = {"session_id": "job"}
    assert code_of(server, "CreateSession", "main", **job, problem=BOX) == "OK"
    for method in READS:
        assert code_of(server, method, "wrong", **job) == "UNAUTHENTICATED"
        assert code_of(server, method, "reader", **job) == code_of(server, method, "main", **job)
    for method in ("ListSessions", "GetVersion"):
        assert code_of(server, method, "wrong") == "UNAUTHENTICATED"
        assert code_of(server, method, "reader") == "OK"
    for method in WRITES:
        assert code_of(server, method, "wrong", **job) == "UNAUTHENTICATED"
        assert code_of(server, method, "reader", **job) == "PERMISSION_DENIED"
    with connect(server.address) as channel:
        optimize = bind(channel, "Optimize", "stream_stream")
        for marks in ([], [("volery-forwarded", "watcher"), ("volery-secret", "reader")]):
            stream = optimize(iter([{"start": job}]), metadata=bearer("reader") + marks)
            assert refusal(next, stream)[0] == "PERMISSION_DENIED"
        watch = bind(channel, "WatchSession", "unary_stream")(job, metadata=bearer("reader"))
        assert next(watch).session.id == "job"

    reader = {"Authorization": "Bearer reader"}
    for path in ("/metrics", "/api/sessions?limit=1", "/api/session?id=job"):
        assert fetch(server, path, **reader).status == 200
    assert (
        fetch(server, "/api/export?id=job&table=evaluations&format=csv", "POST", **reader).status
        == 200
    )
    for verb in ("pause", "resume", "stop"):
        reply = fetch(server, f"/api/{verb}?id=job", "POST", **reader)
        assert (reply.status, "only reads" in reply.text) == (403, True)


def test_a_read_token_that_would_not_limit_anyone_is_refused(start_server, tokens, tmp_path):
    with pytest.raises(RuntimeError, match="needs --token-file"):
        start_server(*tokens[2:])
    (tmp_path / "reader").write_text("main")
    with pytest.raises(RuntimeError, match="holds the main token"):
        start_server(*tokens)


def test_sighup_changes_the_tokens_or_else_nothing(start_server, tokens, tmp_path):
    def admitted():
        known = ("main", "reader", "new-main", "new-reader")
        by_grpc = [token for token in known if code_of(server, "ListSessions", token) == "OK"]
        replies = [fetch(server, "/metrics", Authorization=f"Bearer {token}") for token in known]
        assert by_grpc == [t for t, r in zip(known, replies, strict=True) if r.status == 200]
        return by_grpc

    server = start_server(*tokens, http=True)
    (tmp_path / "main").write_text("new-main")
    (tmp_path / "reader").write_text("")
    assert "is empty" in hang_up(server)
    assert admitted() == ["main", "reader"]
    (tmp_path / "reader").write_text("new-reader")
    assert "reloaded" in hang_up(server)
    assert admitted() == ["new-main", "new-reader"]


def test_sighup_changes_the_certificates_and_keeps_connections(start_server, tmp_path):
    old, new = Certificates(tmp_path / "old"), Certificates(tmp_path / "new")
    live = shutil.copytree(tmp_path / "old", tmp_path / "live")
    flags = [flag.replace("/old/", "/live/") for flag in old.server_flags(mutual=True)]
    server = start_server(*flags, http=True)

    def credentials(trusted, shown):
        files = (trusted.ca, shown.client_key, shown.client_cert)
        return grpc.ssl_channel_credentials(*(file.read_bytes() for file in files))

    def works(trusted, shown):
        return code_of(server, "ListSessions", "", credentials(trusted, shown)) == "OK"

    with connect(server.address, credentials(old, old)) as channel:
        bind(channel, "ListSessions")({})
        shutil.copy(new.server_cert, live)
        assert "not the key" in hang_up(server)
        assert works(old, old)
        shutil.copytree(tmp_path / "new", live, dirs_exist_ok=True)
        assert "reloaded" in hang_up(server)
        wait_until(lambda: works(new, new))
        assert not works(new, old)
        assert not works(old, new)
        bind(channel, "ListSessions")({})
    context = ssl.create_default_context(cafile=new.ca)
    context.load_cert_chain(new.client_cert, new.client_key)
    assert fetch(server, "/metrics", tls=context).status == 200


def test_an_export_in_http_1_0_is_not_chunked(start_server):
    server = start_server(http=True)
    Stream(server.address, session_id="job", problem=BOX, options={"max_iterations": 3}).finish()
    path = "/api/export?id=job&table=evaluations&format=csv"
    with open_socket(server) as connection, connection.makefile("rb") as reply:
        connection.sendall(f"POST {path} HTTP/1.0\r\nHost: localhost\r\n\r\n".encode())
        head, _, body = reply.read().decode().partition("\r\n\r\n")
    assert " 200 OK" in head
    assert "chunked" not in head
    assert body == fetch(server, path, "POST").text


def test_the_ipv6_wildcard_serves_http_to_both_families(start_server, tokens):
    port = int(start_server(*tokens, http="[::]:0").url.rpartition(":")[2])
    socket.create_connection(("127.0.0.1", port)).close()
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6")
    socket.create_connection(("::1", port)).close()
