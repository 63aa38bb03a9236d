"""`volery run` on the built-in functions: flags, displays and exit codes."""

import math
import os
import pty
import re
import signal

import numpy as np
import pytest
import volery
from volery._transport._proto import Options

SPHERE = "run --function sphere --nvars 3 --seed 1"
ENDLESS = f"{SPHERE} --function-tolerance 0 --max-iterations 1e9 --history summary"
SUBCOMMANDS = "run create work list show watch pause resume stop delete export plot health"


def test_runs_with_no_server(alone):
    result = alone.json(SPHERE)
    assert result["exitflag"] == 1
    assert result["fval"] == sum(x * x for x in result["x"]) < 1e-5
    assert result["funccount"] == 30 * (result["iterations"] + 1)


def test_one_seed_gives_the_points_of_python(cli, server):
    cli(f"{SPHERE} --lb -5 --ub 5 --session cli --max-iterations 15")
    points = []

    def sphere(x):
        points.append(x.tolist())
        return x[0] * x[0] + x[1] * x[1] + x[2] * x[2]

    volery.particleswarm(sphere, 3, -5, 5, seed=1, max_iterations=15, server=server.address)
    assert [row["x"] for row in cli.history("cli")] == points


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("rosenbrock", lambda x: sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)),
        ("rastrigin", lambda x: 30 + sum(x**2 - 10 * np.cos(2 * np.pi * x))),
        ("griewank", lambda x: 1 + x @ x / 4000 - np.prod(np.cos(x / np.sqrt([1, 2, 3])))),
        (
            "schaffer_f6",
            lambda x: 0.5 + (np.sin(math.hypot(*x)) ** 2 - 0.5) / (1 + x @ x / 1e3) ** 2,
        ),
        (
            "ackley",
            lambda x: (
                20
                + np.e
                - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2)))
                - np.exp(np.mean(np.cos(2 * np.pi * x)))
            ),
        ),
    ],
)
def test_functions_follow_their_formulas(cli, name, formula):
    result = cli.json(f"run --function {name} --nvars 3 --max-iterations 1 --jobs 2")
    assert result["fval"] == pytest.approx(formula(np.array(result["x"])))


def test_displays(cli):
    run = f"{SPHERE} --max-iterations 6 --session a"
    table = cli(f"{run} --display iter --display-interval 3")
    assert re.search(r"Iteration +f-count +f\(x\) +f\(x\) +Iterations", table.stdout)
    rows = re.findall(r"^ +(\d+) +(\d+) ", table.stdout, re.MULTILINE)
    assert rows == [("0", "30"), ("3", "120"), ("6", "210")]
    assert table.stderr == ""
    assert cli(run).stdout.startswith(cli.json(run)["message"])
    assert cli(f"{run} --display off").stdout == cli(f"{run} --Display none").stdout == ""


def test_json_keeps_the_table_off_standard_output(cli):
    done = cli(f"{SPHERE} --json --display iter")
    assert len(done.stdout.splitlines()) == 1
    assert "f-count" in done.stderr


def test_matlab_spellings_and_number_forms(cli):
    options = cli.json(
        "create --nvars 2 --lb -Inf --SwarmSize=1e1 --MaxIter Inf --TolFun 1E-3 --FunValCheck on"
        " --max_stall_iterations 7 --objective-limit -2.5 --seed 18446744073709551615"
        " --HybridFcn @fminsearch --hybrid-TolX 0.5 --InertiaRange",
        "[0.2 0.9]",
    )["options"]
    expected = {
        "swarm_size": 10,
        "max_iterations": 2**63 - 1,
        "function_tolerance": 1e-3,
        "fun_val_check": True,
        "max_stall_iterations": 7,
        "objective_limit": -2.5,
        "seed": 2**64 - 1,
        "hybrid_fcn": "fminsearch",
        "inertia_range": [0.2, 0.9],
    }
    assert {name: options[name] for name in expected} == expected
    assert options["hybrid_options"]["step_tolerance"] == 0.5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SPHERE} --swarm-sise 9", "did you mean --swarm-size?"),
        (f"{SPHERE} --swarm-size 1", "swarm_size"),
        (f"{SPHERE} --swarm-size 2.5", "whole number"),
        (f"{SPHERE} --swarm-size", "needs a value"),
        (f"{SPHERE} --seed -1", "at least 0"),
        (f"{SPHERE} --algorithm adaptve", "did you mean adaptive?"),
        (f"{SPHERE} --max-time 0,5", "decimal point"),
        (f"{SPHERE} --lb 1,,2", "--lb"),
        (f"{SPHERE} --lb 1 --ub 0", "x1"),
        (f"{SPHERE} --jobs 0", "at least 1"),
        (f"{SPHERE} --initial-swarm-matrix 1,2;3,4", "3 variables"),
        (f"{SPHERE} --persistent", "apply to a command"),
        (f"{SPHERE} -- true", "not both"),
        ("run --nvars 2", "no objective"),
        ("run -- true", "no variables"),
        ("run missing.yaml", "missing.yaml"),
        ("show missing", "missing"),
        ("show", "SESSION"),
        ("lst", "did you mean list?"),
    ],
)
def test_bad_input_is_named(cli, line, message):
    done = cli(line, code=2)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize("name", ["", *SUBCOMMANDS.split()])
def test_help_has_an_example(alone, name):
    assert f"Examples:\n  volery {name}" in alone(f"{name} --help").stdout


def test_every_option_is_a_flag_with_help(alone):
    text = alone("run --help").stdout
    for field in Options.DESCRIPTOR.fields:
        if field.message_type is None:
            assert re.search(rf"--{field.name.replace('_', '-')}( \S+)?\s+[A-Z]\w* ", text)


def test_a_terminal_gets_a_progress_line_and_ctrl_c_keeps_the_session(cli):
    cli.env["TERM"] = "xterm"
    ours, theirs = pty.openpty()
    process = cli.start(f"{ENDLESS} --max-time 3000 --session a", stdout=theirs, stderr=theirs)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        seen = b""
        while not re.search(
            rb"\r\x1b\[Kiteration \d+  best \S+  \d+ evals  \S+/s  <\w+ left", seen
        ):
            seen += terminal.read(4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in seen:
            seen += terminal.read(4096)
        assert process.wait() == 130
    assert b"\r\x1b[Kvolery: the best value so far" in seen
    assert cli.json("show a")["state"] == "running"


def test_a_closed_pipe_ends_the_run_quietly(alone):
    process = alone.start(f"{ENDLESS} --display iter")
    process.stdout.readline()
    process.stdout.close()
    assert process.stderr.read() == ""
    assert process.wait() == 141


def test_a_full_disk_is_a_failure(alone):
    with open("/dev/full", "w") as full:
        process = alone.start(SPHERE, stdout=full)
    assert "No space left" in process.stderr.read()
    assert process.wait() == 1
