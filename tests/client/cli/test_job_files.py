"""Job files, clean and as people really save them."""

import json

import pytest
from support.waiting import wait_until

JOB = """\
variables:
  rate: {lower: 1e-5, upper: 0.1, log: true}
  depth: {type: integer, lower: 1, upper: 8}
  kernel: {choices: [rbf, "2", 3, 0.5, true, 007]}
  bias: binary
  größe: [0, Inf]
options:
  seed: 1
  SwarmSize: 4
  max_iterations: 2
command: [echo, {rate}]
"""

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12)
)


def test_variables_keep_their_names_and_types(cli):
    cli.write("job.yaml", JOB)
    result = cli.json("run job.yaml --session s --max-iterations 1")
    assert list(result["x"]) == ["rate", "depth", "kernel", "bias", "größe"]
    assert result["fval"] == result["x"]["rate"]
    assert result["funccount"] == 8
    assert isinstance(result["x"]["depth"], int)
    choices = cli.json("show s")["problem"]["variables"][2]["categorical"]["choices"]
    assert json.dumps(choices) == '["rbf", "2", 3, 0.5, true, "007"]'


def test_every_way_of_saving_gives_one_result(cli):
    as_json = {
        "variables": [
            {"name": "rate", "type": "real", "lower": 0.00001, "upper": 0.1, "log": True},
            {"name": "depth", "type": "integer", "lower": 1, "upper": 8.0},
            {"name": "kernel", "choices": ["rbf", "2", 3, 0.5, True, "007"]},
            {"name": "bias", "type": "binary"},
            {"name": "größe", "lower": 0, "upper": None},
        ],
        "seed": 1,
        "options": {"swarm-size": 4, "MaxIter": 2},
        "command": "echo '{rate}'",
    }
    forms = [
        JOB,
        JOB.encode("utf-8-sig"),
        JOB.replace("\n", "\r\n").encode("utf-16"),
        "---\n# Tuning\n\n" + JOB.replace("Inf", ".inf").replace("\n", "  \n\n"),
        JOB.replace("  seed: 1", "  <<: {seed: 1, max_iterations: 9}"),
        json.dumps(as_json, indent="\t"),
        json.dumps(as_json, separators=(",", ":")),
    ]
    results = [cli.json("run", cli.write("job", form))["x"] for form in forms]
    assert results == [results[0]] * len(forms)


@pytest.mark.parametrize(("jobs", "use_parallel"), [(4, "false"), (1, "true")])
def test_jobs_wins_over_use_parallel(cli, jobs, use_parallel):
    cli.write("job.yaml", f"jobs: {jobs}\nuse_parallel: {use_parallel}\nnvars: 2\nsession: s")
    cli.start("run job.yaml -- sh -c", "touch begun; sleep 600")
    wait_until((cli.folder / "begun").exists)
    assert cli.json("show s")["workers"][0]["held_count"] == jobs


def test_json_escapes(cli):
    choices = ["\U0001f426", "\\ud83d\\udc26", "é/\t"]
    cli.write("job.json", json.dumps({"variables": {"a": {"choices": choices}}}))
    variable = cli.json("create job.json")["problem"]["variables"][0]
    assert variable["categorical"]["choices"] == choices


def test_paths_start_at_the_folder_of_the_file(cli):
    cli.script("case/simulate", "print(open('value').read())")
    cli.write("case/value", "4")
    cli.write("case/start.csv", "x1;x2\n0,25;0,5\n")
    cli.write(
        "case/job.yaml",
        "{lb: [0, 0], ub: 1, initial_swarm: start.csv, command: ./simulate, session: s,"
        " swarm_size: 2, max_function_evaluations: 2}",
    )
    assert cli.json("run case/job.yaml")["fval"] == 4
    assert cli.history("s")[0]["x"] == [0.25, 0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nvars: 2\ncomand: x", 'line 2: unknown key "comand"; did you mean command?'),
        (
            "options:\n  seed: 1\n  swarmsise: 3",
            'line 3: unknown key "swarmsise"; did you mean swarm_size?',
        ),
        ("hybrid_options:\n  step_tolerence: 3", "did you mean step_tolerance?"),
        ("variables:\n  a:\n    lowr: 0", 'line 3: unknown key "lowr"; did you mean lower?'),
        ("variables:\n  a: {lower: 0,5, upper: 1}", "decimal point"),
        ("variables:\n  a: [0,5, 1]", "line 2: a is a list of 3"),
        ("variables:\n  a: {type: binary, log: true}", "log does not apply"),
        ("variables:\n  a: {type: integer, lower: 0.5, upper: 1}", "whole number"),
        ("lb: 0,5", 'line 1: lb is "0,5"'),
        ("seed: 1\nseed: 2", 'line 2: the key "seed" is given twice'),
        ("max_iterations: 1\nMaxIter: 2", "line 2: MaxIter is given twice"),
        ("command: sim | tail -1", "no shell"),
        ("seed: 1\n---\nseed: 2", "second document"),
        ("seed: 1\nlb: [1, 2\nub: 3", "line 3"),
        ("options:\n  seed: 1\n\tnvars: 2\nlb: 1", "line 3: YAML is indented with spaces"),
        ("command: [sim, --rate={rate}]", "put quotes around"),
        ("value: '\\d'\noptions:\n  seed: 1\n\tnvars: 2\nlb: 1", "indented with spaces"),
        ("options:\n  seed: 1\n\tnvars: 2\ncommand: [a, 'b={x}']", "line 3: YAML is indented"),
        ("```yaml\nseed: 1\n```", "fence"),
        ("", "the job is empty"),
        (b"session: caf\xe9", "UTF-8"),
        ("a: &a [*a]", "contains itself"),
        pytest.param(BOMB, "too many values", id="aliases"),
        pytest.param("lb: " + "[" * 1_000_000, "nested too deeply", id="brackets"),
        pytest.param("- " * 500_000, "nested too deeply", id="dashes"),
        pytest.param("#" * 3_000_000, "larger than", id="oversized"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(alone, text, message):
    alone.write("job.yaml", text)
    error = alone("run job.yaml", code=2).stderr
    assert error.startswith("volery: job.yaml")
    assert message in error
