"""Asking, telling, adding and extending from the shell."""

import subprocess
from pathlib import Path

import pytest
from support.server import BIN

PROBLEM = "--lb=-5,-5 --ub=5,5 --seed 1 --swarm-size 3 --max-iterations 1"

LOOP = """
while point=$("$0" ask s); do
  set -- $point
  "$0" tell s "$1" "$(awk "BEGIN { printf \\"%.17g\\", ($2) * ($2) + ($3) * ($3) }")"
done
"""


def test_a_shell_loop_gets_a_workers_result(cli):
    cli(f"create {PROBLEM} --session s")
    shell = ["sh", "-ec", LOOP, BIN / "volery"]
    subprocess.run(shell, env=cli.env, check=True, timeout=300)
    result, expected = cli.json("show s")["result"], cli.json(f"run {PROBLEM} --function sphere")
    assert (result["x"], result["funccount"]) == (expected["x"], 6)
    assert cli.json("ask s", code=3) is None


def test_an_asked_point_outlasts_its_private_server(alone):
    store = "--store runs.db"
    alone(f"create {PROBLEM} --session s {store}")
    points = [alone.json(f"ask s {store} --request-id job{i}") for i in range(3)]
    assert len({point["id"] for point in points}) == 3
    assert alone.json(f"ask s {store} --request-id job1") == points[1]
    assert alone.json(f"ask s {store} --wait 0", code=4) is None
    alone(f"tell s {points[2]['id']} --give-back {store}")
    assert alone.json(f"ask s {store}") == points[2]


def test_every_kind_of_answer_is_kept(cli):
    cli(f"create {PROBLEM} --session s --constraints 2")
    value, failed, stopped = (cli.json("ask s")["id"] for _ in range(3))
    attributes = {"n": 3, "rate": 0.5, "ok": True, "run": "007", "note": "a=b"}
    flags = "--attribute n=3 --attribute rate=.5 --attribute ok=true --attribute run=007"
    cli(f"tell s {value} -.5 --constraints -1,2 {flags} --attribute note=a=b")
    assert "already" in cli(f"tell s {value} -inf --constraints 0,0").stderr
    cli(f"tell s {failed} --failure", "out of memory")
    for step in (1, 2, 2):
        assert cli(f"tell s {stopped} {step * 10} --step {step}").stdout == "continue\n"
    cli(f"tell s {stopped} --stopped")

    rows = {row["id"]: row for row in cli.history("s")}
    assert (rows[value]["fval"], rows[value]["constraints"]) == (-0.5, [-1, 2])
    assert rows[value]["attributes"] == attributes
    assert rows[failed]["failure"] == "out of memory"
    assert rows[stopped]["stopped"]
    assert rows[stopped]["reports"] == [{"step": 1, "value": 10}, {"step": 2, "value": 20}]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "ID is required"),
        ("zero 1", "ID is"),
        ("0", "exactly one"),
        ("0 1,5", "VALUE is"),
        ("0 1 2", "2 values"),
        ("0 1 --failure no", "exactly one"),
        ("0 --stopped --step 1", "--step needs"),
        ("0 1 --step 1 --attribute a=1", "final answer"),
        ("0 1 --attribute a", "NAME=VALUE"),
    ],
)
def test_a_bad_answer_is_named_and_leaves_the_point_out(cli, words, cause):
    cli(f"create {PROBLEM} --session s")
    assert cli.json("ask s")["id"] == 0
    assert cause in cli(f"tell s {words}", code=2).stderr
    assert cli("tell s 0 1").stderr == ""


def test_a_point_that_cannot_be_printed_is_given_back(cli):
    cli(f"create {PROBLEM} --session s")
    with Path("/dev/full").open("w") as full:
        assert cli.start("ask s", stdout=full).wait() == 1
    assert {cli.json("ask s --wait 0")["id"] for _ in range(3)} == {0, 1, 2}


def test_add_takes_results_and_queues_the_rest(cli):
    cli(f"create {PROBLEM} --session s")
    cli.write("known.csv", "x1,x2,fval\n0,0,0\n1,1,2\n9,9,162\n")
    cli.write("next.csv", "x1,x2\n0.25,0.5\n")
    counts = {"known_count": 2, "duplicate_count": 0, "unfit_count": 1, "queued_count": 1}
    assert cli.json("add s known.csv next.csv") == counts
    assert cli("add s --known known.csv").stdout.startswith("0 added, 0 queued, 2 known already")
    assert "missing.csv" in cli("add s missing.csv", code=2).stderr
    assert cli.json("work s --function sphere")["x"] == [0, 0]
    assert [0.25, 0.5] in [row["x"] for row in cli.history("s") if not row.get("known")]


def test_extend_reopens_a_session(cli):
    cli(f"run {PROBLEM} --function sphere --session s")
    assert "--max-time" in cli("extend s", code=2).stderr
    assert cli("extend s --max-iterations 4").stdout == "s is running\n"
    extended = cli.json("work s --function sphere")
    whole = cli.json(f"run {PROBLEM} --function sphere --max-iterations 4")
    assert (extended["x"], extended["funccount"]) == (whole["x"], 15)
