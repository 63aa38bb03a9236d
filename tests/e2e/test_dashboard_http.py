"""The HTTP port's guards and downloads, without a browser."""

import contextlib
import csv
import io
import json
import re
import ssl
import subprocess
from urllib.parse import urlencode, urlsplit

import pytest
import volery
from support.tls import Certificates
from support.web import fetch, open_socket

TOKEN = "s3cret%41+&=token"
BEARER = f"Bearer {TOKEN}"
FORM = "application/x-www-form-urlencoded"
EXPORT = "/api/export?id=run&table=evaluations&format=csv"
DATA_ROUTES = [
    ("GET", "/metrics"),
    ("GET", "/api/sessions?limit=1"),
    ("GET", "/api/session?id=run"),
    ("GET", "/api/progress?id=run"),
    ("GET", "/api/swarm?id=run&x=0&y=1"),
    ("GET", "/api/sample?id=run"),
    ("GET", "/api/table?id=run"),
    ("GET", "/api/analysis?id=run&objective=0"),
    ("POST", "/api/extend?id=run&max_iterations=1000"),
    ("POST", "/api/pause?id=run"),
    ("POST", "/api/resume?id=run"),
    ("POST", "/api/stop?id=run"),
    ("POST", EXPORT),
]
BOX = [(-1, 1)] * 2


@pytest.fixture
def server(start_server):
    return start_server("--http-host", "volery.test", http=True)


def statuses(server, **settings):
    return {fetch(server, path, method, **settings).status for method, path in DATA_ROUTES}


def create(server, **settings):
    with volery.Client(server.address, **settings) as client:
        client.create(BOX, session="run")


def run(server, **options):
    return volery.minimize(
        lambda x: x.sum(axis=1),
        BOX,
        server=server.address,
        session="run",
        use_vectorized=True,
        function_tolerance=0,
        display="off",
        **options,
    )


def test_the_page_is_built_in_and_may_load_nothing_from_outside(server):
    page = fetch(server, "/")
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert not re.search(r"unsafe|\*|http", policy)
    files = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert "main.js" in files
    assert {fetch(server, f"/{name}").status for name in files} == {200}
    assert fetch(server, "/../CMakeLists.txt").status == 404
    assert fetch(server, "/", "HEAD").status == 200


def test_data_needs_the_token_but_probes_and_the_page_do_not(start_server, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    server = start_server("--token-file", tmp_path / "token", "--log-level", "debug", http=True)
    create(server, token=TOKEN)
    assert statuses(server) == {401}
    assert statuses(server, Authorization=BEARER[:-1]) == {401}
    assert statuses(server, Authorization=BEARER) == {200}
    assert {fetch(server, path).status for path in ("/", "/healthz", "/readyz")} == {200}

    form = urlencode({"token": TOKEN})
    assert fetch(server, EXPORT, "POST", body=form, Content_Type=FORM).status == 200
    assert fetch(server, EXPORT, "POST", body="token=no", Content_Type=FORM).status == 401
    assert fetch(server, f"{EXPORT}&{form}", "POST").status == 401
    server.stop()
    assert "s3cret" not in server.log.read_text()


def test_only_the_servers_own_names_are_hosts(server):
    for host in ("localhost:1", "127.0.0.1", "[::1]:80", "Volery.Test:443"):
        assert fetch(server, "/metrics", Host=host).status == 200
    for host in ("other.test", "localhost.other.test", "127.0.0.1.other.test:80", ""):
        assert statuses(server, Host=host) == {403}
    assert "--http-host" in fetch(server, "/", Host="other.test").text
    assert fetch(server, "/readyz", Host="other.test").status == 200


def test_other_sites_can_neither_read_nor_drive(server):
    create(server)
    for origin in ("http://other.test", "null", "http://127.0.0.1:1", f"{server.url}.other.test"):
        assert statuses(server, Origin=origin) == {403}
    assert statuses(server, Sec_Fetch_Site="cross-site") == {403}
    assert fetch(server, "/api/stop?id=run").status == 405
    assert json.loads(fetch(server, "/api/session?id=run").text)["state"] == "running"
    assert statuses(server, Origin=server.url, Sec_Fetch_Site="same-origin") == {200}
    assert fetch(server, "/", Sec_Fetch_Site="cross-site").status == 200  # A link to it.


def tls_context(trusted, identity=None):
    context = ssl.create_default_context(cafile=trusted.ca)
    if identity:
        context.load_cert_chain(identity.client_cert, identity.client_key)
    return context


def test_tls_leaves_no_plain_port(start_server, tmp_path):
    certificates = Certificates(tmp_path)
    server = start_server(*certificates.server_flags(), http=True)
    assert server.url.startswith("https://")
    assert fetch(server, "/metrics", tls=tls_context(certificates)).status == 200
    with pytest.raises(OSError):
        fetch(server, "/metrics")


def test_only_probes_do_without_a_client_certificate(start_server, tmp_path):
    ours, theirs = Certificates(tmp_path / "ours"), Certificates(tmp_path / "theirs")
    server = start_server(*ours.server_flags(mutual=True), http=True)
    assert fetch(server, "/metrics", tls=tls_context(ours, ours)).status == 200
    anonymous = tls_context(ours)
    assert statuses(server, tls=anonymous, Volery_Certified="1") == {403}
    assert fetch(server, "/", tls=anonymous).status == 403
    assert fetch(server, "/readyz", tls=anonymous).status == 200
    with pytest.raises(OSError):
        fetch(server, "/metrics", tls=tls_context(ours, theirs))


@pytest.mark.parametrize(
    ("request_bytes", "status"),
    [
        (b"GET / HTTP/1.1\r\nCookie: " + b"a" * 100_000, 400),
        (b"POST /api/export HTTP/1.1\r\nContent-Length: 9999999999\r\n\r\n", 400),
        (b"GET /" + b"a" * 20_000 + b" HTTP/1.1\r\n\r\n", 414),
        (b"\x00\xff nonsense\r\n\r\n", 400),
        (b"GET /healthz HTTP/1.1\r\nRange: bytes=" + b"0-," * 2000 + b"0-\r\n\r\n", 200),
    ],
    ids=["header", "body", "path", "nonsense", "ranges"],
)
def test_odd_requests_get_a_short_answer(server, request_bytes, status):
    with open_socket(server) as connection, connection.makefile("rb") as reader:
        connection.sendall(request_bytes)
        reply = reader.read()
    assert reply.startswith(b"HTTP/1.1 %d" % status) and len(reply) < 1000
    assert fetch(server, "/healthz").status == 200


def test_idle_connections_block_neither_probes_nor_shutdown(server):
    with contextlib.ExitStack() as stack:
        for _ in range(150):
            stack.enter_context(open_socket(server)).sendall(b"GET / HT")
        assert fetch(server, "/healthz").status == 200
        assert server.stop() == 0


def test_two_servers_cannot_share_the_port(server):
    address = urlsplit(server.url).netloc
    command = [server.process.args[0], "--listen=127.0.0.1:0", "--store=memory", "--http", address]
    second = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert second.returncode != 0
    assert f"cannot serve HTTP on {address}" in second.stderr


def test_downloads_hold_the_whole_history_exactly(server):
    run(server, swarm_size=100, max_iterations=120)  # More than one page.
    with volery.Client(server.address) as client:
        expected = [[*row.x, row.fval] for row in client.evaluations("run")]
    assert len(expected) == 12_100

    reply = fetch(server, EXPORT, "POST")
    assert reply.headers["Transfer-Encoding"] == "chunked"
    rows = csv.DictReader(io.StringIO(reply.text))
    assert [[float(row[name]) for name in ("x1", "x2", "fval")] for row in rows] == expected
    lines = fetch(server, EXPORT.replace("csv", "jsonl"), "POST").text.splitlines()
    assert [[*row["x"], row["fval"]] for row in map(json.loads, lines)] == expected


def test_a_long_summary_has_a_thinned_curve_and_no_evaluations(server):
    run(server, swarm_size=2, max_iterations=2500, history="summary")
    iterations = json.loads(fetch(server, "/api/progress?id=run").text)["iteration"]
    assert len(iterations) <= 1000 and (iterations[0], iterations[-1]) == (0, 2500)
    assert fetch(server, EXPORT, "POST").status == 409
    progress = fetch(server, EXPORT.replace("evaluations", "progress"), "POST").text
    assert progress.splitlines()[-1].startswith("2500,5002,")


def test_bad_parameters_are_named(server):
    run(server, max_iterations=1)
    for method, path, status, cause in [
        ("GET", "/api/session?id=absent", 404, "absent"),
        ("GET", "/api/sessions?limit=-1", 400, "limit"),
        ("GET", "/api/swarm?id=run&x=0&y=2", 400, "y must be"),
        ("GET", "/api/table?id=run&sort=x2", 400, "no column x2"),
        ("GET", "/api/table?id=run&ranges=x0:1", 400, "COLUMN:LOW:HIGH"),
        ("GET", "/api/evaluation?id=run&point=99999", 404, "no evaluation 99999"),
        ("GET", "/api/analysis?id=run&objective=1", 400, "objective must be"),
        ("POST", "/api/extend?id=run&max_time=soon", 400, "max_time must be"),
        ("POST", EXPORT.replace("csv", "xml"), 400, "csv or jsonl"),
    ]:
        reply = fetch(server, path, method)
        assert reply.status == status and cause in reply.text
