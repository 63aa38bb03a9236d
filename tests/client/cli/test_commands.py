"""External commands as the objective."""

import json
import signal
from pathlib import Path

import pytest
from support.waiting import wait_until

TINY = "run --session s --lb=-5,-5 --ub=5,5 --seed 1 --swarm-size 4 --max-iterations 1"


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(") ", 1)[1].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_a_command_gives_the_history_of_the_function_with_any_jobs(cli):
    awk = ["awk", 'BEGIN { printf "%.17g", ({x1}) * ({x1}) + ({x2}) * ({x2}) }']
    run = "run --lb -5,-5 --ub 5,5 --seed 1 --swarm-size 6 --max-iterations 4 --session"
    cli(f"{run} built-in --function sphere")
    cli(f"{run} one --", *awk)
    cli(f"{run} many -j 4 --", *awk)
    unsettled = {"worker": "", "start_time": "", "duration": 0}
    one, many, built_in = (
        [row | unsettled for row in cli.history(name)] for name in ("one", "many", "built-in")
    )
    assert one == many == built_in


@pytest.mark.parametrize(
    ("flags", "script"),
    [
        ("", "echo {x2}"),
        ("", "echo $VOLERY_X_x2"),
        ("--env A=1 --env B=b={x2}", "test $A = 1 && echo ${B}"),
        ("--stdin text", "read a b; echo $b"),
        ("", r"sed 's/.*,\(.*\)]}/\1/'"),
        ("--stdin none", 'test -z "$(cat)" -a $VOLERY_SESSION$VOLERY_ID = s{id} && echo {x2}'),
    ],
)
def test_ways_to_get_the_point(cli, flags, script):
    cli(f"{TINY} {flags} -- sh -c", script)
    assert all(row["fval"] == row["x"][1] for row in cli.history("s"))


def test_names_that_clash_in_the_environment_are_left_out(cli):
    cli.write("job.yaml", "variables: {é: [1, 1], ü: [2, 2], a-b: [3, 3]}")
    cli("run job.yaml -- sh -c", "env | grep ^VOLERY_X_ > seen; echo 1")
    assert (cli.folder / "seen").read_text() == "VOLERY_X_a_b=3\n"


def test_arguments_never_meet_a_shell(cli):
    cli.script("args", "import json, sys\njson.dump(sys.argv[1:], open('seen', 'w'))\nprint(0)")
    cli.write("job.yaml", 'variables: {a: {choices: ["$(touch hit); `x` *"]}, n: [3, 3]}')
    cli("run job.yaml -- ./args {a} --n={n} {{a}} ${a} {x} {}")
    word = "$(touch hit); `x` *"
    seen = json.loads((cli.folder / "seen").read_text())
    assert seen == [word, "--n=3", "{a}", "${a}", word, "3", "{}"]
    assert not (cli.folder / "hit").exists()


def test_what_counts_as_the_last_number(cli):
    cases = {
        "step 1\nloss=-2.5e-3\r\n\n": -2.5e-3,
        "f = 1.5D+02 (run x7, v1.2.3, 2024-01-31, info)": 150,
        "took 12.5ms.": 12.5,
        "\x1b[32m7\x1b[0m": 7,
        "1.5,2.5,3.5": 3.5,
        "Inf": "Infinity",
        'log 9\n{"fval": 4, "seconds": 8}': 4,
        '{\n "fval": 5,\n "seconds": 8\n}': 5,
        '{"loss": 6}': 6,
        '{"fval":0.25,"failure":false}': 0.25,
        '{"fval":0.25,"failure":null}': 0.25,
        '{"fval":0.25,"failure":true}': "reported a failure",
        "step 7 loss=nan.": "NaN",
        "step 7 loss=inf.": "Infinity",
        "0.25\nfinished 2024-01-31T12:30:45Z": 0.25,
        "0.25 2024-01-31T12:30:45.5+01:00 at 9:30, took 0:01:02.5": 0.25,
        "7:25.5": 25.5,
        "f1:25": 25,
        "loss 0.25 at 0x7ffd 0xff": 0.25,
        "0x1.dp+1": 3.625,
        "step 7 loss=1.0-100": 1e-100,
        "-0.5+101.": -0.5e101,
        "3,14": "comma",
        "done": "no number",
        "1 nan": "NaN",
        '{"failure": "mesh broke"}': "mesh broke",
        '{"loss": 6, "seconds": 8}': "neither",
        '{"fval": 1, "constraints": [0]}': "declares 0",
    }
    for index, output in enumerate(cases):
        cli.write(f"out{index}", output)
    count = len(cases)
    cli(f"{TINY} --swarm-size {count} --max-function-evaluations {count} -- cat out{{id}}")
    for expected, row in zip(cases.values(), cli.history("s"), strict=True):
        assert row["fval"] == expected or expected in row["failure"]


@pytest.mark.parametrize(
    "reply", ["9 1 {x1} {x2} 0", '{"fval": 1, "constraints": [{x1}, {x2}], "equalities": [0]}']
)
def test_constraints(cli, reply):
    cli(f"{TINY} --constraints 2 --equalities 1 -- echo", reply)
    for row in cli.history("s"):
        assert (row["fval"], row["constraints"], row["equalities"]) == (1, row["x"], [0])


def test_failures_keep_the_end_of_stderr(cli):
    script = r"""case {id} in
      0) yes | head -c 30000000; echo 5;;
      1) yes | head -c 3000000 >&2; printf 'bad \377 \033[2J mesh' >&2; echo 1; exit 3;;
      2) kill -9 $$;;
      *) echo 7;;
    esac"""
    assert "2 of the evaluations failed" in cli(f"{TINY} -- sh -c", script).stderr
    chatty, failed, killed = cli.history("s")[:3]
    assert chatty["fval"] == 5
    assert failed["failure"].startswith("the command exited with status 3")
    assert failed["failure"].endswith("mesh")
    assert "signal 9" in killed["failure"]
    assert "bad ? ?[2J mesh" in cli("show s").stdout


@pytest.mark.parametrize("flags", ["", "--jobs 3", "--max-function-evaluations 2"])
def test_a_command_that_always_fails_stops_the_run(alone, flags):
    script = "echo >> calls; echo no licence >&2; exit 1"
    done = alone(f"{TINY} --max-iterations 100 {flags} -- sh -c", script, code=1)
    assert "no licence" in done.stderr
    assert (alone.folder / "calls").read_text().count("\n") <= 4


def test_quick_failures_do_not_stop_a_command_whose_success_is_slow(cli):
    script = """if mkdir first; then until [ -e go ]; do sleep 0.01; done; echo 1; exit; fi
      if [ {id} -ge 12 ]; then touch go; fi; exit 1"""
    flags = "--jobs 4 --update asynchronous --max-iterations 100 --max-function-evaluations 20"
    assert cli.json(f"{TINY} {flags} -- sh -c", script)["fval"] == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("-- ./missing", "no such file"),
        ("-- ./plain", "not executable"),
        ("-- plain", "did you mean ./plain?"),
        ("-- echo {x3}", "number of variables is 2"),
        ("-- echo --rate={rate}", "{rate} names no variable"),
        ("--persistent -- echo {x1}", "cannot have a placeholder"),
        ("--directory nowhere -- true", "nowhere"),
    ],
)
def test_a_bad_command_is_refused_before_a_session_is_made(cli, command, message):
    cli.write("plain", "")
    assert message in cli(f"{TINY} {command}", code=2).stderr
    assert cli.json("list") == []


@pytest.mark.parametrize("script", ["echo 1\n", "#!/bin/sh\r\necho 1\r\n"])
def test_a_script_with_no_usable_interpreter(cli, script):
    cli.write("simulate", script).chmod(0o755)
    assert "#! line" in cli(f"{TINY} -- ./simulate", code=2).stderr


def test_a_timeout_kills_the_process_group(cli):
    hang = "trap '' TERM; sleep 600 & echo $! > child; echo stuck >&2; wait"
    cli(f"{TINY} --command-timeout 2 -- sh -c", f"if [ {{id}} = 0 ]; then {hang}; fi; echo 1")
    assert cli.history("s")[0]["failure"] == "the command timed out after 2 s:\nstuck"
    wait_until(lambda: is_gone((cli.folder / "child").read_text().strip()))


def test_the_whole_group_gets_time_to_clean_up(cli):
    cli.script(
        "simulate",
        """import os, signal, time
parent = os.getppid()
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
open(f"pid.{os.getpid()}", "w")
signal.sigwait([signal.SIGTERM])
while os.path.exists(f"/proc/{parent}"):  # Until the group's leader is reaped.
    time.sleep(0.001)
open("cleaned", "w")
signal.pause()
""",
    )
    process = cli.start(f"{TINY} -- sh -c", "./simulate | tail -1")
    (ready,) = wait_until(lambda: list(cli.folder.glob("pid.*")))
    process.terminate()
    assert process.wait(timeout=60) == 130
    assert (cli.folder / "cleaned").exists()
    wait_until(lambda: is_gone(ready.suffix[1:]))


def test_a_background_child_does_not_hold_up_the_value(cli):
    assert cli.json(f"{TINY} -- sh -c", "sleep 600 & echo 1")["fval"] == 1


@pytest.mark.parametrize(("jobs", "ending"), [(1, "SIGINT"), (2, "SIGTERM"), (2, "stop")])
def test_ending_a_run_ends_its_commands(cli, jobs, ending):
    process = cli.start(f"{TINY} -j {jobs} -- sh -c", "sleep 600 & touch pid.$!; wait")
    wait_until(lambda: len(list(cli.folder.glob("pid.*"))) == jobs)
    if ending == "stop":
        cli("stop s")
    else:
        process.send_signal(getattr(signal, ending))
    assert process.wait(timeout=60) == (0 if ending == "stop" else 130)
    wait_until(lambda: all(is_gone(path.suffix[1:]) for path in cli.folder.glob("pid.*")))
    assert cli.history("s") == []


def test_a_persistent_command_is_started_again_only_after_it_dies(cli):
    cli.script(
        "serve",
        """import json, sys
print("start", file=open("log", "a"))
print("loading 3 meshes", flush=True)
for line in sys.stdin:
    point = json.loads(line)
    if point["id"] == 2:
        sys.exit("crashed")
    reply = {"failure": "no"} if point["id"] == 4 else {"id": point["id"], "fval": point["x"][0]}
    print(json.dumps(reply), flush=True)
print("end", file=open("log", "a"))
""",
    )
    cli(f"{TINY} --persistent -- ./serve")
    history = cli.history("s")
    assert history.pop(4)["failure"] == "the command reported a failure: no"
    assert history.pop(2)["failure"].endswith("crashed")
    assert [row["fval"] for row in history] == [row["x"][0] for row in history]
    assert (cli.folder / "log").read_text().split() == ["start", "start", "end"]


@pytest.mark.parametrize("log", ['{"meshes": 3}', '{"a": 1, "b": {"fval": 2}}', "{3 of 4] done"])
def test_a_persistent_command_may_log_in_json(cli, log):
    script = 'while read a b; do echo "$LOG"; echo "{\\"fval\\": $a}"; done'
    cli.env["LOG"] = log
    run = cli(f"{TINY} --persistent --stdin text -- sh -c", script)
    assert run.stderr.count(f"such as {log}") == 1
    assert [row["fval"] == row["x"][0] for row in cli.history("s")] == [True] * 8
