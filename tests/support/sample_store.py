"""The sample store, which every later release must open whole.

To write the sample of a format that has not been released, after building:

    PYTHONPATH=tests:client/python/src python3 -m support.sample_store
"""

import contextlib
import dataclasses
import json
import sqlite3
import tempfile
from pathlib import Path

import volery

from support.jobs import (
    CONDITIONAL,
    MIXED,
    Job,
    branching,
    patchy,
    record_of,
    sphere,
    trade_off,
    tuning,
)
from support.server import ROOT, Server

FOLDER = ROOT / "tests/e2e/sample_store"

_SMALL = {"swarm_size": 5, "max_iterations": 5}


class _Steered(Job):
    """A job that is left after each call that steers a session, with an asked point out."""

    def run_partly(self, client, session, _):
        Job(**_SMALL, max_function_evaluations=7).run(client, session, known=[([1, 1, 1], 3)])
        client.extend(session, max_function_evaluations=20)
        client.add(session, [[0.5, 0.5, 0.5]])
        hopeless = client.ask(session)
        client.report(session, hopeless.id, 9, step=1)
        client.tell(session, hopeless.id, stopped=True, attributes={"plate": 4})
        client.report(session, client.ask(session, request_id="out").id, 8, step=1)

    def run(self, client, session):
        if session not in {found.id for found in client.list()}:
            self.run_partly(client, session, None)
        point = client.ask(session, request_id="out")
        client.tell(session, point.id, sphere(point.x))
        return super().run(client, session)


# Released samples hold these jobs: add more, but change none.
JOBS = {
    "finished": Job(patchy, initial_swarm_matrix=[[4, 0, 0]], **_SMALL),
    "half-done": Job(**_SMALL),
    "paused": Job(algorithm="constriction", **_SMALL),
    "summary": Job(history="summary", **_SMALL),
    "mixed": Job(tuning, MIXED, **_SMALL),
    "constrained": Job(constraints=lambda x: 1 - x[0], equalities=lambda x: x[1], **_SMALL),
    "auto": Job(algorithm="auto", max_function_evaluations=30),
    "snapshot": Job(history="summary", swarm_size=200, max_iterations=55, max_stall_iterations=55),
    "steered": _Steered(**_SMALL),
    "conditional": Job(branching, CONDITIONAL, **_SMALL),
    "objectives": Job(trade_off, objectives=2, **_SMALL),
}


# Pairs such as ("format-1", "auto"): unfinished runs whose algorithm has been revised since their
# sample was released. They go on from their best points and say so; all others resume exactly.
REVISED = {("format-1", "auto")}


def _fill(server):
    """Leaves sessions from a clean stop, and one from a kill."""
    with volery.Client(server.address) as client:
        JOBS["finished"].run(client, "finished")
        for name in [name for name in JOBS if name not in ("finished", "half-done")]:
            JOBS[name].run_partly(client, name, 10_300 if name == "snapshot" else 13)
        client.pause("paused")
    server.stop()
    server.start()
    with volery.Client(server.address) as client:
        JOBS["half-done"].run_partly(client, "half-done", 13)
    server.kill()


def _expectations(server):
    server.start()
    with volery.Client(server.address) as client:
        expected = {name: {"stored": dataclasses.asdict(record_of(client, name))} for name in JOBS}
        for name, job in JOBS.items():
            job.run(client, f"{name} again")
            expected[name]["result"] = record_of(client, f"{name} again").result
    return expected


def main():
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "volery.db")
        server = Server(store=store, log=Path(scratch, "log"))
        try:
            _fill(server)
            with contextlib.closing(sqlite3.connect(store)) as db:
                (version,) = db.execute("PRAGMA user_version").fetchone()
                sample = FOLDER / f"format-{version}.db"
                sample.unlink(missing_ok=True)
                db.execute("VACUUM INTO ?", [str(sample)])
            expected = json.dumps(_expectations(server), indent=1)
            sample.with_suffix(".json").write_text(expected + "\n")
        finally:
            server.kill()


if __name__ == "__main__":
    main()
