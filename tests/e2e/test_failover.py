"""PostgreSQL as it is deployed: standbys, poolers, grants, and private servers that share it."""

import contextlib
import json
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import volery
from support.jobs import Job, record_of, sphere, undisturbed
from support.postgres import Postgres, sql
from support.stream import Stream
from support.waiting import free_port, listens, wait_until

pytestmark = pytest.mark.heavy

JOB = Job(swarm_size=10, max_iterations=10)
POOLER = """
[databases]
* = host=127.0.0.1 port={database_port} user=volery password={password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = {mode}
"""


def cli(*words):
    return subprocess.run(["volery", *words], capture_output=True, text=True, check=False)


def test_a_run_goes_on_from_what_a_lagging_standby_has(start_server):
    with contextlib.ExitStack() as stack:
        primary = stack.enter_context(Postgres())
        standby = Postgres(standby_of=primary, port=free_port())
        url = primary.url.replace("@", f"@127.0.0.1:{standby.port},")
        server = start_server("--ownership-lease", 600, store=url)
        client = stack.enter_context(volery.Client(server.address))
        journal = "SELECT count(*) FROM volery_records WHERE log = 1"
        calls = iter(range(1000))

        def fun(x):
            call = next(calls)
            if call == 4:
                stack.enter_context(standby)
            if call == 5:
                assert (sql(primary.url, journal), sql(standby.url, journal)) == ("5", "4")
                primary.crash()
                standby.promote()
            return sphere(x)

        JOB.run(client, "job", fun, batch_size=1)
        assert "failover" in server.log.read_text()
        assert record_of(client, "job") == undisturbed(JOB)


def test_of_several_hosts_the_primary_is_chosen(start_server):
    with Postgres() as primary, Postgres(standby_of=primary) as standby:
        server = start_server(store=primary.url.replace("@", f"@127.0.0.1:{standby.port},"))
        assert sql(primary.url, "SELECT count(*) FROM volery_servers") == "1"
        server.kill()


@contextlib.contextmanager
def pooled(postgres, database, mode):
    port = free_port()
    settings = {"database_port": postgres.port, "password": postgres.password}
    config = postgres.folder / f"pooler-{port}.ini"
    config.write_text(POOLER.format(port=port, mode=mode, **settings))
    program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
    with postgres.spawn([program, "-q", config]) as process:
        try:
            wait_until(lambda: listens(port))
            yield database.replace(f":{postgres.port}/", f":{port}/")
        finally:
            process.kill()


def test_a_pooler_by_session_works(postgres, database, start_server):
    with (
        pooled(postgres, database, "session") as url,
        volery.Client(start_server(store=url).address) as client,
    ):
        JOB.run(client, "job")
        assert record_of(client, "job") == undisturbed(JOB)


def test_a_pooler_by_transaction_is_refused_and_left_clean(postgres, database, start_server):
    with pooled(postgres, database, "transaction") as url:
        with pytest.raises(RuntimeError, match="use pool_mode = session"):
            start_server(store=url)
        assert sql(url, "SHOW enable_seqscan") == "on"


def test_a_user_who_may_not_create_tables_is_told_the_grant(postgres, database, start_server):
    sql(database, f"CREATE USER plain PASSWORD '{postgres.password}'")
    url = database.replace("//volery:", "//plain:")
    grant = "GRANT USAGE, CREATE ON SCHEMA public TO plain"
    with pytest.raises(RuntimeError, match=grant):
        start_server(store=url)
    sql(database, grant)
    with volery.Client(start_server(store=url).address) as client:
        assert JOB.run(client, "job").iterations == 10


@contextlib.contextmanager
def held_up_run(database):
    """A run on a private server, within its 15th evaluation until the block ends."""
    calls, waiting, go_on = iter(range(1000)), threading.Event(), threading.Event()

    def fun(x):
        if next(calls) == 14:
            waiting.set()
            go_on.wait()
        return sphere(x)

    with ThreadPoolExecutor(1) as pool, volery.Client(store=database) as client:
        run = pool.submit(JOB.run, client, "job", fun, batch_size=1)
        try:
            wait_until(lambda: waiting.is_set() or run.done())
            yield run
        finally:
            go_on.set()
        run.result()


def test_private_servers_on_one_database_share_a_session(database):
    store = ["--store", database]
    with ThreadPoolExecutor(1) as pool, held_up_run(database) as first:
        assert json.loads(cli("show", "job", "--json", *store).stdout)["worker_count"] == 1
        assert len(cli("export", "job", *store).stdout.splitlines()) == 1 + 14
        second = pool.submit(volery.work, sphere, "job", store=database, display="off")
        with volery.Client(store=database) as client:
            wait_until(lambda: second.done() or len(list(client.evaluations("job"))) == 19)
        assert cli("stop", "job", *store).returncode == 0
        assert second.result().exitflag == -1
    assert first.result().exitflag == -1


def test_a_private_server_on_another_machine_can_be_read_and_is_named(database):
    store = ["--store", database]
    with held_up_run(database):
        sql(database, "UPDATE volery_servers SET machine = 'node7/another kernel'")
        assert json.loads(cli("show", "job", "--json", *store).stdout)["state"] == "running"
        assert len(cli("export", "job", *store).stdout.splitlines()) == 1 + 14
        refusal = cli("stop", "job", *store).stderr
        assert "running on node7" in refusal
        assert "one volery-server" in refusal


def test_an_advertised_ipv6_address_needs_no_brackets(start_server, database):
    server = start_server("--advertise", "::1:50051", store=database)
    Stream(server.address, problem={"nvars": 1}).next("session")
    assert sql(database, "SELECT encode(address, 'escape') FROM volery_servers") == "[::1]:50051"


def test_tables_of_format_1_are_upgraded_and_their_runs_go_on(start_server, database):
    server = start_server(store=database)
    with volery.Client(server.address) as client:
        JOB.run_partly(client, "job", 35)
    server.stop()
    sql(
        database,
        """DELETE FROM volery_format WHERE version > 1;
           ALTER TABLE volery_sessions RENAME stamp TO attempt;
           ALTER TABLE volery_servers DROP secret, DROP machine, DROP tls""",
    )
    with volery.Client(start_server(store=database).address) as client:
        JOB.run(client, "job")
        assert record_of(client, "job") == undisturbed(JOB)
    assert sql(database, "SELECT max(version) FROM volery_format") == "2"
