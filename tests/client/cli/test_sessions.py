"""Sharing, steering and reading sessions, and reaching servers."""

import csv
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import grpc
import pytest
from support.tls import Certificates
from support.waiting import wait_until

PROBLEM = "--lb=-5,-5 --ub=5,5 --seed 1 --swarm-size 6 --max-iterations 5"
RUN = f"run {PROBLEM} --function sphere"


def test_workers_share_a_session_while_others_watch(cli):
    assert cli(f"create {PROBLEM} --session s").stdout == "s\n"
    assert cli("pause s").stdout == "s is paused\n"
    workers = [cli.start(f"work s --function sphere --json --worker-name w{i}") for i in (1, 2)]
    watcher, json_watcher = cli.start("watch s"), cli.start("watch s --json")
    assert json.loads(json_watcher.stdout.readline())["session"]["state"] == "paused"
    wait_until(lambda: cli.json("show s")["worker_count"] == 2)
    assert "w2: 0 evaluated" in cli("show s").stdout
    cli("resume s")

    expected = cli.json(RUN)
    assert [json.load(worker.stdout)["x"] for worker in workers] == [expected["x"]] * 2
    assert expected["message"] in watcher.stdout.read()
    assert json.loads(json_watcher.stdout.readlines()[-1])["session"]["state"] == "finished"
    assert watcher.wait() == 0


def test_list_stop_and_delete(cli):
    for name in ("a", "-b"):
        cli(f"create --nvars 1 --session {name}")
    assert cli.json("stop a")["result"]["exitflag"] == -1
    rows = [line.split()[:2] for line in cli("list").stdout.splitlines()]
    assert rows == [["SESSION", "STATE"], ["-b", "running"], ["a", "finished"]]
    cli("delete -- -b")
    assert [session["id"] for session in cli.json("list")] == ["a"]
    cli("create --nvars 2 --session a", code=2)


def test_a_store_resumes_and_is_read_with_no_server(alone):
    first = alone.json(f"{RUN} --store runs.db --session s")
    assert alone.json(f"run {PROBLEM} --store runs.db --session s -- false") == first
    assert alone.json("show s --store runs.db")["result"]["x"] == first["x"]
    assert "does not exist" in alone("list --store typo.db", code=2).stderr
    assert "--server" in alone("list", code=2).stderr


def test_the_store_is_not_on_the_private_servers_command_line(alone):
    script = """for child in $(grep -ls "^PPid:.$PPID$" /proc/[0-9]*/status); do
      cat "${child%status}cmdline"; done > seen; echo 1"""
    alone(f"run {PROBLEM} --max-function-evaluations 1 --store secret.db -- sh -c", script)
    seen = (alone.folder / "seen").read_text()
    assert "volery-server" in seen
    assert "secret" not in seen
    assert (alone.folder / "secret.db").exists()


def test_an_export_starts_the_next_run(cli):
    cli(f"{RUN} --session a")
    cli("export a -o a.csv")
    with (cli.folder / "a.csv").open() as file:
        points = [[float(row["x1"]), float(row["x2"])] for row in csv.DictReader(file)]
    assert points == [row["x"] for row in cli.history("a")]
    cli(f"{RUN} --session b --seed 2 --initial-swarm a.csv")
    assert [row["x"] for row in cli.history("b")[:6]] == points[:6]

    cli("export missing -o a.csv", code=2)
    assert (cli.folder / "a.csv").stat().st_size > 0
    assert "nowhere" in cli("export a -o nowhere/a.csv", code=2).stderr


def test_the_progress_curve_needs_only_the_summary(cli):
    cli(f"{RUN} --session s --history summary")
    rows = csv.DictReader(cli("export s --progress").stdout.splitlines())
    assert {int(row["iteration"]) for row in rows} == set(range(6))
    cli("plot s -o best.svg --scale log --by evaluations")
    assert ElementTree.parse(cli.folder / "best.svg").getroot().tag.endswith("svg")
    assert "history" in cli("export s", code=1).stderr


def test_health_and_a_server_that_is_gone(cli, server):
    cli.env["http_proxy"] = cli.env["grpc_proxy"] = "http://127.0.0.1:0"
    assert cli("health").stdout == "serving\n"
    server.kill()
    for line in ("health", RUN):
        assert server.address in cli(f"{line} --connect-timeout 0.2", code=1).stderr


def test_a_frozen_server_is_given_up(cli, server):
    server.process.send_signal(signal.SIGSTOP)
    os.waitpid(server.process.pid, os.WUNTRACED)
    for line in ("list", RUN):
        assert "no answer" in cli(f"{line} --connect-timeout 0.2", code=1).stderr


@pytest.mark.parametrize("is_there", [True, False])
def test_unavailable_is_waited_out_only_if_a_server_says_it(alone, is_there):
    calls = []

    def answer(request, context):
        calls.append(request)
        if len(calls) > 4 and is_there:
            return b""
        context.abort(grpc.StatusCode.UNAVAILABLE, "not now")

    class Service(grpc.GenericRpcHandler):
        def service(self, details):
            if "ListSessions" in details.method or not is_there:
                return grpc.unary_unary_rpc_method_handler(answer)
            return None

    stand_in = grpc.server(ThreadPoolExecutor(1), [Service()])
    port = stand_in.add_insecure_port("127.0.0.1:0")
    stand_in.start()
    patience = 120 if is_there else 2
    line = f"list --server 127.0.0.1:{port} --connect-timeout {patience} --reconnect-timeout 0"
    try:
        assert alone(line, code=0 if is_there else 1).stderr.count("not now") == 1
    finally:
        stand_in.stop(None).wait()


def test_tokens(alone, start_server):
    token = "a-long-enough-secret-for-a-test"
    server = start_server("--token-file", alone.write("token", token + "\n"))
    run = f"{RUN} --server {server.address}"
    assert "token" in alone(run, code=1).stderr
    alone(f"{run} --token-file token")
    alone.env["VOLERY_TOKEN"] = token
    alone(run)
    alone.env |= {"VOLERY_TOKEN": "wrong", "VOLERY_TOKEN_FILE": "token"}
    alone(run)
    alone.env["VOLERY_TOKEN_FILE"] = "missing"
    assert "missing" in alone(run, code=2).stderr
    alone(f"{run} --token-file token")
    alone(RUN)


@pytest.mark.parametrize("mutual", [False, True])
def test_tls(alone, start_server, mutual):
    ours, theirs = Certificates(alone.folder / "ours"), Certificates(alone.folder / "theirs")
    server = start_server(*ours.server_flags(mutual))
    run = f"{RUN} --server {server.address}"
    identity = f"--tls-cert {ours.client_cert} --tls-key {ours.client_key}" if mutual else ""
    alone(f"{run} --tls-ca {ours.ca} {identity}")
    refused = f"--tls-ca {ours.ca if mutual else theirs.ca} --connect-timeout 0.5"
    assert alone(f"{run} {refused}", code=1).stderr.count("\n") == 1
    if mutual:
        for name, path in (("CA", ours.ca), ("CERT", ours.client_cert), ("KEY", ours.client_key)):
            alone.env[f"VOLERY_CLIENT_TLS_{name}"] = str(path)
        alone(run)
