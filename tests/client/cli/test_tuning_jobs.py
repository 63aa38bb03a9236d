"""Conditional spaces, several objectives, reports and known results in `volery run`."""

import csv
import json
import re

import pytest

SPACE = """\
variables:
  kernel: {choices: [linear, rbf]}
  gamma: {lower: 0.1, upper: 0.5, step: 0.1, when: {kernel: rbf}}
  units: {type: integer, lower: 16, upper: 512, log: true}
  depth: {type: integer, lower: 0, upper: 100, step: 25}
seed: 1
"""
LINE = "run --session s --lb 0 --ub 1 --nvars 1 --seed 1 --swarm-size 5"


def test_steps_logs_and_conditions_reach_the_command(cli):
    source = """import json, os, sys
stdin = json.load(sys.stdin)["x"]
env = [os.environ.get(name, "unset") for name in ("VOLERY_X_gamma", "G")]
print(json.dumps({"fval": 1, "seen": json.dumps([sys.argv[1:], env, "gamma" in stdin])}))"""
    cli.script("train", source)
    keys = "env: {G: '{gamma}'}\ncommand: ./train --gamma={gamma} {gamma} {depth}"
    cli.write("job.yaml", SPACE + keys)
    cli("run job.yaml --session s --max-function-evaluations 16")
    assert cli.json("show s")["problem"]["variables"][2]["integer"]["log"]
    history = cli.history("s")
    assert {row["x"]["kernel"] for row in history} == {"linear", "rbf"}
    for row in history:
        (*option, gamma, depth), env, in_stdin = json.loads(row["attributes"]["seen"])
        assert gamma in {"0.1", "0.2", "0.3", "0.4", "0.5"}
        assert int(depth) == row["x"]["depth"] in range(0, 101, 25)
        if row["x"]["kernel"] == "rbf":
            assert (option, env, in_stdin) == ([f"--gamma={gamma}"], [gamma] * 2, True)
        else:
            assert (option, env, in_stdin) == ([], ["unset"] * 2, False)


def test_several_objectives_keep_the_folders_of_the_front(cli):
    keys = "objectives: {cost: min, speed: max}\nvalue: {speed: 's=(.*)', cost: 'c=(.*)'}"
    cli.write("job.yaml", f"variables: {{a: [0, 1], b: [0, 1]}}\n{keys}\ndirectory: runs/{{id}}")
    run = "run job.yaml --session s --seed 1 --max-function-evaluations 20 -- sh -c"
    result = cli.json(run, "echo c={a}; echo s={b}")
    history = cli.history("s")
    points = {row["id"]: (row["x"]["a"], row["x"]["b"]) for row in history}
    assert all(tuple(row["fvals"].values()) == points[row["id"]] for row in history)
    front = {
        id
        for id, (a, b) in points.items()
        if not any(c <= a and d >= b and (c, d) != (a, b) for c, d in points.values())
    }
    assert {row["id"] for row in result["front"]} == front
    assert {int(path.name) for path in cli.folder.glob("runs/*")} == front


def test_several_optima(cli):
    run = "run --lb -2 --ub 2 --nvars 1 --seed 1 --algorithm auto --optima 2 --directory runs/{id}"
    awk = 'BEGIN { x = {x1}; printf "%.17g", (x * x - 1)^2 + x / 10 }'
    result = cli.json(f"{run} --max-function-evaluations 200 -- awk", awk)
    assert [round(optimum["x"][0]) for optimum in result["optima"]] == [-1, 1]
    kept = {int(path.name) for path in cli.folder.glob("runs/*")}
    history = cli.history(result["session"])
    assert {row["x"][0] for row in history if row["id"] in kept} == {
        optimum["x"][0] for optimum in result["optima"]
    }


def test_a_worker_picks_the_objectives_of_its_session_by_name(cli):
    cli(LINE.replace("run", "create") + " --objectives up:max,down --max-function-evaluations 5")
    cli.write("in.txt", '{"down": -{x1}, "up": {x1}}')
    cli.write("job.yaml", "templates: in.txt\nvalue: {down: down, up: up}\ncommand: cat in.txt")
    cli("work s job.yaml")
    for row in cli.history("s"):
        assert row["fvals"] == {"up": row["x"][0], "down": -row["x"][0]}


@pytest.mark.parametrize(
    ("flags", "line"),
    [("", r"{\"report\": $loss, \"step\": $i}"), (r"--report e(\d+):(\S+)", "e$i:$loss")],
)
def test_reports_are_stored(cli, flags, line):
    script = f'for i in 1 2 3; do loss=$((9 - i)); echo "{line}"; done; echo {{x1}}'
    cli(f"{LINE} --max-function-evaluations 5 {flags} -- sh -c", script)
    for row in cli.history("s"):
        assert row["fval"] == row["x"][0]
        assert [(each["step"], each["value"]) for each in row["reports"]] == [
            (1, 8),
            (2, 7),
            (3, 6),
        ]


def test_a_hopeless_command_is_ended(cli):
    """The last point is far worse than all others, and would never end by itself."""
    script = r"""loss=$((100 - {id})); [ {id} = 19 ] && loss=1000
      for i in $(seq 20); do echo "epoch $i loss $loss"; done
      [ {id} = 19 ] && sleep 600; echo $loss"""
    flags = "--max-function-evaluations 20 --early-stopping --report"
    done = cli(f"{LINE} {flags}", r"epoch (\d+) loss (\S+)", "--", "sh", "-c", script)
    last = cli.history("s")[-1]
    assert (last["id"], last["stopped"], last["failure"], last["fval"]) == (19, True, "", "NaN")
    assert last["reports"][0]["value"] == 1000
    assert "failed" not in done.stderr


def test_a_higher_budget_goes_on(cli):
    for budget in (10, 25):
        cli(f"{LINE} --max-function-evaluations {budget} -- sh -c", "echo {id} >> ids; echo {x1}")
    assert (cli.folder / "ids").read_text().split() == [str(id) for id in range(25)]


def test_known_results_can_be_the_result_and_cost_nothing(cli):
    cli.write("case/old.csv", "Run of May\nx1;loss\n0,25;-7,5\n0,75;NaN\n3;-9\n0,5;\n")
    cli.write("case/job.yaml", "known: old.csv")
    for _ in range(2):
        done = cli(f"{LINE} case/job.yaml --max-function-evaluations 5 --json -- echo {{x1}}")
        result = json.loads(done.stdout)
        assert (result["x"], result["fval"], result["funccount"]) == ([0.25], -7.5, 5)
    assert 'taken from the column "loss"' in done.stderr
    assert "rows with no value are left out: 1" in done.stderr
    assert [row["x"] for row in cli.history("s") if row.get("known")] == [[0.25], [0.75]]


@pytest.mark.parametrize("name", ["old.csv", "old.jsonl"])
def test_an_export_goes_into_a_changed_space(cli, name):
    cli.write("job.yaml", SPACE)
    script = """echo '{"report": 3}'; echo '{"fval": {units}, "note": "-a,b", "n": 2}'"""
    cli("run job.yaml --session old --max-function-evaluations 30 -- sh -c", script)
    cli(f"export old -o {name}")
    cli.write("job.yaml", SPACE.replace("upper: 512", "upper: 100").replace("linear", "poly"))
    notices = cli(f"create job.yaml --session new --known {name}").stderr

    def results(rows):
        keys = ("x", "fval", "attributes", "reports")
        return [[row[key] for key in keys] for row in rows]

    old = cli.history("old")
    fitting = [row for row in old if row["x"]["kernel"] == "rbf" and row["x"]["units"] <= 100]
    assert 0 < len(fitting) < len(old)
    assert results(cli.history("new")) == results(fitting)
    assert re.search(rf"\b{len(old) - len(fitting)}\b", notices)


def test_an_export_with_inactive_variables_starts_a_swarm(cli):
    cli.write("job.yaml", f"{SPACE}max_function_evaluations: 10\ncommand: echo {{units}}")
    cli("run job.yaml --session old")
    cli("export old -o old.csv")
    assert "" in [row["gamma"] for row in csv.DictReader((cli.folder / "old.csv").open())]
    cli("run job.yaml --session new --seed 2 --initial-swarm old.csv")
    assert [row["x"] for row in cli.history("new")] == [row["x"] for row in cli.history("old")]


@pytest.mark.parametrize(
    ("flags", "table", "message"),
    [
        ("", "x1\n0.5\n", "no row has a value"),
        ("--constraints 2", "x1,fval,constraint1\n0.5,1,2\n", "the job declares 2"),
        ("--objectives a,b:up", "", 'the goal of b is "up", but must be min or max'),
        ("--objectives a:max", "", "at least two"),
    ],
)
def test_bad_input_makes_no_session(cli, flags, table, message):
    cli.write("old.csv", table)
    assert message in cli(f"{LINE} --known old.csv {flags} -- echo 1", code=2).stderr
    assert cli.json("list") == []
