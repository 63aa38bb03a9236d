"""A run that is disturbed ends as one that is not."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import volery
from support.jobs import (
    BOX,
    CONDITIONAL,
    MIXED,
    Crew,
    Job,
    branching,
    history_of,
    patchy,
    record_of,
    result_of,
    sphere,
    trade_off,
    training,
    tuning,
    undisturbed,
)
from support.waiting import wait_until

ENDLESS = {"max_stall_iterations": 10**6, "swarm_size": 20}
LIMITS = {"constraints": lambda x: 1 - x[0], "equalities": lambda x: x[1] - x[2]}
UNBOUNDED = [(-math.inf, math.inf)] * 3


def valley(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + x[2] ** 2


def swarms(**size):
    plain = ("adaptive", "original", "inertia", "constriction", "bare_bones")
    return {
        **{name: Job(algorithm=name, **size) for name in plain},
        "fully_informed": Job(algorithm="fully_informed", topology="ring", **size),
        "random_topology": Job(algorithm="inertia", topology="random", boundary="fly", **size),
        "binary": Job(np.sum, [volery.Binary()] * 24, algorithm="binary", **size),
        "mixed": Job(tuning, MIXED, **size),
        "constrained": Job(**LIMITS, **size),
        "failures": Job(patchy, maximize=True, **size),
        "initial_swarm": Job(initial_swarm_matrix=[[1, 2, 3], [3, 2, 1]], **size),
    }


def hybrid(name, space=BOX, **settings):
    """A job whose swarm stalls at once, so that the hybrid does most of the work."""
    brief = {"swarm_size": 4, "max_stall_iterations": 1, "function_tolerance": 1e9}
    return Job(valley, space, hybrid_fcn=name, max_function_evaluations=150, **brief, **settings)


# The short ones resume by replay alone. The long ones have a snapshot by their last interruption.
JOBS = {
    **swarms(swarm_size=10, max_iterations=12),
    **{
        f"long_{name}": job
        for name, job in swarms(swarm_size=800, max_iterations=18, history="summary").items()
    },
    "long_full_history": Job(swarm_size=800, max_iterations=18),
    "summary": Job(swarm_size=10, max_iterations=12, history="summary"),
    "fminsearch": hybrid("fminsearch", UNBOUNDED),
    "fminunc": hybrid("fminunc", UNBOUNDED),
    "patternsearch": hybrid("patternsearch"),
    "fmincon": hybrid("fmincon"),
    "constrained_fmincon": hybrid("fmincon", history="summary", **LIMITS),
    "auto": Job(valley, algorithm="auto", max_function_evaluations=300),
    "mixed_auto": Job(tuning, MIXED, algorithm="auto", max_function_evaluations=80),
    "conditional": Job(branching, CONDITIONAL, swarm_size=10, max_iterations=6),
    "noisy": Job(noisy=True, swarm_size=10, max_function_evaluations=100),
    "early_stopping": Job(training, early_stopping=True, swarm_size=10, max_iterations=4),
    "objectives": Job(trade_off, objectives=2, swarm_size=10, max_iterations=12),
    "long_objectives": Job(
        trade_off, objectives=2, swarm_size=800, max_iterations=18, history="summary"
    ),
    "long_auto": Job(valley, algorithm="auto", max_function_evaluations=16_000, history="summary"),
}


@pytest.mark.parametrize("name", JOBS)
def test_every_kind_of_job_resumes_exactly(start_server, tmp_path, name):
    job, server = JOBS[name], start_server(store=tmp_path / "volery.db")
    with volery.Client(server.address) as client:
        evaluations = job.run(client, "whole").funccount
        whole = record_of(client, "whole")
    for end in (server.kill, server.stop, server.kill):
        with volery.Client(server.address) as client:
            job.run_partly(client, "resumed", evaluations // 4)
        end()
        server.start()
    with volery.Client(server.address) as client:
        job.run(client, "resumed")
        assert record_of(client, "resumed") == whole


def disturb(server, crew, kills, seed):
    """Kills the server in the thick of the work, and every fifth time a worker too."""
    chance = random.Random(seed)
    for size in (1, 3, 7):
        crew.hire(size)
    owed = 0
    for kill in range(kills):
        # The rest of the allowance is being evaluated, sent and stored as the kill lands.
        allowed = chance.randint(20, 60)
        awaited = chance.randint(1, allowed)
        crew.allow(allowed, await_only=awaited + owed // 2)
        owed += allowed - awaited - owed // 2
        if kill % 5 == 2:
            crew.kill(chance.choice(crew.workers))
            crew.hire(chance.randint(1, 9))
        server.kill()
        server.start()
    crew.finish()


def test_fifty_kills_change_no_bit(start_server, tmp_path):
    job = Job(max_iterations=160, **ENDLESS)
    server = start_server(store=tmp_path / "volery.db")
    with volery.Client(server.address) as client:
        job.create(client, "job")
        with Crew(server.address, "job") as crew:
            disturb(server, crew, kills=50, seed=1)
        record = record_of(client, "job")
    assert len(record.history) == 161 * 20
    assert record == undisturbed(job)


@pytest.mark.parametrize("settings", [ENDLESS, {"algorithm": "auto"}], ids=["swarm", "auto"])
def test_an_asynchronous_run_loses_and_repeats_nothing(start_server, tmp_path, settings):
    server = start_server(store=tmp_path / "volery.db")
    job = Job(update="asynchronous", max_function_evaluations=700, **settings)
    with volery.Client(server.address) as client:
        job.create(client, "job")
        job.run_partly(client, "job", 50)
        early = history_of(client, "job")
        with Crew(server.address, "job") as crew:
            disturb(server, crew, kills=8, seed=2)
        session, evaluations = client.get("job"), list(client.evaluations("job"))
        assert early
        assert set(early) <= set(history_of(client, "job"))
    assert session.notices == ()
    assert [evaluation.id for evaluation in evaluations] == list(range(700))
    assert all(evaluation.fval == sphere(evaluation.x) for evaluation in evaluations)
    assert session.result.funccount == 700
    assert session.result.fval == min(evaluation.fval for evaluation in evaluations)


def test_eight_workers_give_what_one_gives(start_server, tmp_path):
    job = Job(max_iterations=20, **ENDLESS)
    server = start_server(store=tmp_path / "volery.db")
    with volery.Client(server.address) as client, ThreadPoolExecutor(8) as pool:
        job.create(client, "job")
        client.pause("job")
        settings = {"server": server.address, "display": "off"}
        runs = [
            pool.submit(volery.work, sphere, "job", batch_size=1 + i % 3, **settings)
            for i in range(8)
        ]
        wait_until(lambda: client.get("job").worker_count == 8)
        client.resume("job")
        results = {result_of(run.result()) for run in runs}
        record = record_of(client, "job")
    assert record == undisturbed(job)
    assert results == {record.result}
