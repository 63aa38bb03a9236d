"""Runs sessions through a seeded sequence of faults, and checks every history bit for bit.

    PYTHONPATH=tests:client/python/src python tests/soak/soak.py [--faults 1000] [--seed 1]

Half of the faults hit one server on SQLite behind nginx, and half two servers on PostgreSQL behind
HAProxy. The seed fixes their order, but not where each falls in a run. It needs root, to mount a
small file system.
"""

import argparse
import contextlib
import functools
import logging
import multiprocessing
import os
import random
import signal
import tempfile
import time
from collections import Counter
from pathlib import Path

import volery
from support.disk import Disk
from support.jobs import Job, record_of, sphere, undisturbed
from support.postgres import Postgres
from support.proxy import Proxy
from support.server import BIN, Server
from support.waiting import free_port, readiness, wait_until

NGINX = "server {{ listen LISTEN http2; location / {{ grpc_pass grpc://{}; }} }}"
HAPROXY = """
defaults
    mode http
    timeout connect 5s
    timeout client 5m
    timeout server 5m
    option redispatch 1
listen volery
    bind LISTEN proto h2
    balance roundrobin
    server s1 {} proto h2
    server s2 {} proto h2
"""
# Workers are forked from a process that has the imports done but has never used gRPC.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["__main__", "volery", "grpc"])


def job_of(number):
    algorithm = ["adaptive", "bare_bones", "constriction"][number % 3]
    limits = {"max_iterations": 15, "max_stall_iterations": 15}
    return Job(space=[(-5, 5)] * 40, seed=number, algorithm=algorithm, swarm_size=20, **limits)


def work(address, batch_size, session, evaluations, may_forget):
    """Runs one session after another, from the one that the others are at."""
    logging.disable(logging.WARNING)

    def fun(x):
        time.sleep(0.004)  # So that faults find points in the workers' hands.
        evaluations.value += 1
        return sphere(x)

    with volery.Client(address, connect_timeout=120) as client:
        while True:
            number = session.value
            try:
                job_of(number).run(client, f"job-{number}", fun, batch_size=batch_size)
            except volery.VoleryError as error:
                # A failover can lose a whole new session, and a full disk can refuse one.
                if error.code != ("NOT_FOUND" if may_forget else "RESOURCE_EXHAUSTED"):
                    raise
                time.sleep(0.05)
            else:
                session.value = max(session.value, number + 1)


class Site(contextlib.ExitStack):
    """Servers, a proxy and two workers. A subclass's `faults` gives the weight of each fault."""

    may_forget = False

    def __init__(self, folder, chance):
        super().__init__()
        self.folder, self.chance = folder, chance
        self.session, self.evaluations = PROCESSES.RawValue("q"), PROCESSES.RawValue("q")
        self.servers, self.workers = [], []

    def add_server(self, *flags, store):
        log = self.folder / f"{type(self).__name__}-{len(self.servers)}.log"
        self.servers.append(Server(*flags, log=log, store=store, http=True))
        self.callback(self.servers[-1].kill)

    def add_proxy(self, program, config):
        config = config.format(*(server.address for server in self.servers))
        self.proxy = self.enter_context(Proxy(program, config, self.folder))

    def hire(self):
        shared = (self.session, self.evaluations, self.may_forget)
        arguments = (self.proxy.address, self.chance.choice([1, 2, 5]), *shared)
        self.workers.append(PROCESSES.Process(target=work, args=arguments, daemon=True))
        self.workers[-1].start()

    def dismiss(self, worker):
        assert worker.is_alive(), "a worker gave up"
        worker.kill()
        worker.join()
        self.workers.remove(worker)

    def await_work(self, evaluations):
        goal = self.evaluations.value + evaluations

        def done():
            assert all(worker.is_alive() for worker in self.workers), "a worker gave up"
            return self.evaluations.value >= goal

        wait_until(done)

    def killed_worker(self):
        self.dismiss(self.chance.choice(self.workers))
        self.hire()

    def killed_server(self):
        server = self.chance.choice(self.servers)
        server.kill()
        server.start()

    def proxy_reset(self):
        self.proxy.kill()
        self.proxy.start()

    def run(self, count):
        """Returns how often each fault came."""
        self.set_up()
        self.hire()
        self.hire()
        faults = self.chance.choices(*zip(*self.faults, strict=True), k=count)
        for fault in faults:
            # More than the workers can hold, so that the store has taken some since the last one.
            self.await_work(self.chance.randint(11, 25))
            getattr(self, fault)()
        self.await_work(11)
        while self.workers:
            self.dismiss(self.workers[0])
        return Counter(faults)

    def check(self):
        """Returns the number of sessions, all of which match an undisturbed run."""
        last = self.session.value
        with volery.Client(self.servers[0].address) as client:
            for number in range(last + 1):
                if number == last or self.may_forget:
                    job_of(number).run(client, f"job-{number}")
                assert record_of(client, f"job-{number}") == expected(number), f"job-{number}"
        assert not [server.crashes for server in self.servers if server.crashes]
        return last + 1


class SqliteSite(Site):
    faults = (("killed_server", 35), ("killed_worker", 25), ("proxy_reset", 35), ("full_disk", 5))

    def set_up(self):
        self.disk = self.enter_context(Disk(self.folder / "disk", 100))
        self.add_server(store=self.disk.path / "volery.db")
        self.add_proxy("nginx", NGINX)

    def full_disk(self):
        """Large sessions use up the store's own room, and are deleted on the full disk."""

        def refuses():
            self.disk.fill()  # The store gives its log back as it runs short.
            with contextlib.suppress(volery.VoleryError):
                padding = f"padding-{len(paddings)}"
                client.create(
                    [(0, 1)] * 999, session=padding, initial_swarm_matrix=[[0] * 999] * 99
                )
                paddings.append(padding)
            return readiness(self.servers[0]) == 503

        paddings = []
        with volery.Client(self.servers[0].address) as client:
            wait_until(refuses)
            for padding in paddings:
                client.delete(padding)
        self.disk.relieve()


class PostgresSite(Site):
    faults = (("killed_server", 35), ("killed_worker", 25), ("proxy_reset", 36), ("failover", 4))
    may_forget = True

    def set_up(self):
        self.postgres = Postgres().__enter__()
        self.callback(lambda: self.postgres.__exit__())
        self.spare_port = free_port()
        url = self.postgres.url.replace("@", f"@127.0.0.1:{self.spare_port},")
        for _ in range(2):
            self.add_server("--ownership-lease", 2, store=url)
        self.add_proxy("haproxy", HAPROXY)

    def failover(self):
        """To a standby that lacks the latest commits."""
        standby = Postgres(standby_of=self.postgres, port=self.spare_port).__enter__()
        primary, self.postgres, self.spare_port = self.postgres, standby, self.postgres.port
        self.await_work(5)
        # Workers that are busy throughout leave the servers no failed commit to notice.
        busy = self.workers if self.chance.random() < 0.5 else []
        for worker in busy:
            os.kill(worker.pid, signal.SIGSTOP)
        try:
            primary.__exit__()
            standby.promote()
        finally:
            for worker in busy:
                os.kill(worker.pid, signal.SIGCONT)


@functools.cache
def expected(number):
    return undisturbed(job_of(number))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    # The undisturbed runs use the same build as the servers do.
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    folder = Path(tempfile.mkdtemp(prefix="volery-soak-"))
    print(f"The logs are in {folder}", flush=True)
    for kind in (SqliteSite, PostgresSite):
        with kind(folder, random.Random(arguments.seed)) as site:
            faults = site.run(arguments.faults // 2)
            print(f"{kind.__name__}: {dict(faults)}; {site.check()} histories match", flush=True)


if __name__ == "__main__":
    main()
