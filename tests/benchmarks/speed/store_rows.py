"""The rows that compare the stores under a real server."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import Effort, Figures, Row, run_load
from support.postgres import Postgres, sql
from support.server import Server

PARTICLES = 100


def cpu_us(pid: int) -> float:
    """The processor time of a process and its children, living or dead."""
    try:
        ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except (FileNotFoundError, ProcessLookupError):
        return 0
    own = sum(map(int, ticks)) * 1e6 / os.sysconf("SC_CLK_TCK")
    return own + sum(cpu_us(int(child)) for child in children)


def trial(store: str, postgres: Postgres, sessions: int, iterations: int) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "volery.db")
        location = postgres.new_database() if store == "PostgreSQL" else store
        server = Server(log=Path(folder, "log"), store=file if store == "SQLite" else location)
        try:
            before = cpu_us(postgres.pid)
            figures = run_load(server, sessions=sessions, iterations=iterations, full_history=True)
            used = {"server": cpu_us(server.process.pid), "database": cpu_us(postgres.pid) - before}
        finally:
            server.stop()
        if store == "PostgreSQL":
            used["bytes"] = int(sql(location, "SELECT pg_total_relation_size('volery_records')"))
        else:
            used["bytes"] = file.stat().st_size if store == "SQLite" else 0
    return figures | {name: total / (sessions * iterations) for name, total in used.items()}


def stores(effort: Effort) -> Iterator[Row]:
    """Time, processor time and disk space for an iteration on each store. Needs PostgreSQL."""
    names = ("memory", "SQLite", "PostgreSQL")
    with Postgres(fsync=True) as postgres:
        for sessions in (1, 20):
            iterations = effort.size(6000 // sessions)
            trials = [partial(trial, name, postgres, sessions, iterations) for name in names]
            memory, *durable = effort.medians(3, *trials)
            for name, figures in zip(names[1:], durable, strict=True):
                yield Row(
                    f"Time an iteration on {name}, {sessions} of 100 x 10 at once, full history",
                    figures["iteration_us"],
                    "memory store",
                    memory["iteration_us"],
                    note=f"processor: server {figures['server']:.0f} us (memory store "
                    f"{memory['server']:.0f}), PostgreSQL {figures['database']:.0f} us; "
                    f"{figures['bytes'] / PARTICLES:.0f} bytes a point",
                )
