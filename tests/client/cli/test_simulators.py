"""Programs that read and write files, with no wrapper script."""

import json
import re
from pathlib import Path

import pytest
from support.waiting import wait_until

JOB = """\
variables: {a: [-5, 5]}
session: s
options: {seed: 1, swarm_size: 6, max_iterations: 2}
"""
RUN = "run job.yaml -- sh -c"


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(") ", 1)[1].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.fixture
def job(cli):
    """Writes the job with further keys. Its template has the value of `a`."""
    cli.write("in.txt", "{a}\n")
    return lambda keys="": cli.write("job.yaml", f"{JOB}{keys}\n")


def folders(cli, pattern="volery-runs/s/*"):
    return {path.name for path in cli.folder.glob(pattern)}


def files(cli):
    paths = set(cli.folder.rglob("*")) - set(cli.folder.glob("server*"))
    return {path: path.is_file() and path.read_bytes() for path in paths}


def test_parallel_evaluations_have_their_own_files(cli, job):
    job("templates: [in.txt]\nvalue_file: out/r.txt\nvalue: 'f=(\\S+)'\njobs: 4")
    cli(RUN, 'mkdir out && echo "f=$(cat in.txt) step 9" > out/r.txt; echo 7')
    history = cli.history("s")
    assert [row["fval"] for row in history] == [row["x"]["a"] for row in history]
    assert len(history) == 18


def test_what_a_folder_starts_with(cli):
    cli.write("case/system/in.txt", b"\xb5 {a} {other}\r\n")
    cli.write("case/mesh.dat", "{a}")
    cli.write("case/deck.in", "{id}")
    cli.script("case/simulate", "print(1)")
    keys = "templates: [system, {deck: deck.in}]\nlinks: mesh.dat\ncommand: ./simulate"
    cli.write("case/job.yaml", f"{JOB}{keys}\nkeep_folders: all")
    cli("run case/job.yaml")
    for row in cli.history("s"):
        folder = Path(row["attributes"]["folder"])
        assert folder == cli.folder / f"case/volery-runs/s/{row['id']}"
        assert sorted(path.name for path in folder.iterdir()) == ["deck", "mesh.dat", "system"]
        before, value, after = (folder / "system/in.txt").read_bytes().split(b" ")
        assert (before, float(value), after) == (b"\xb5", row["x"]["a"], b"{other}\r\n")
        assert (folder / "deck").read_text() == str(row["id"])
        assert (folder / "mesh.dat").readlink() == cli.folder / "case/mesh.dat"


def test_the_program_may_be_a_template(cli):
    cli.write("simulate", "#!/bin/sh\necho {a}\n").chmod(0o755)
    cli.write("job.yaml", f"{JOB}templates: simulate\ncommand: ./simulate\njobs: 6")
    cli("run job.yaml")
    assert all(row["fval"] == row["x"]["a"] for row in cli.history("s"))


@pytest.mark.parametrize("maximize", [False, True])
def test_the_best_and_the_failed_are_kept(cli, job, maximize):
    job(f"templates: [in.txt]\njobs: 3\nmaximize: {maximize}")
    done = cli(RUN, "test {id} != 4 && cat in.txt")
    valued = [row for row in cli.history("s") if not row["failure"]]
    best = (max if maximize else min)(valued, key=lambda row: row["fval"])
    assert folders(cli) == {"4", str(best["id"])}
    assert "of the best point" in done.stderr


def test_the_best_is_feasible(cli, job):
    job("templates: [in.txt]\nconstraints: 1")
    best = cli.json(RUN, "awk '{ print $1, -$1 }' in.txt")
    (netlist,) = cli.folder.glob("volery-runs/s/*/in.txt")
    assert float(netlist.read_text()) == best["x"]["a"] >= 0


def test_nothing_outside_the_folders_is_touched(cli):
    cli.write("data/precious", "1\n")
    cli.write("in.txt", "{a}")
    keys = "templates: in.txt\nlinks: data\nkeep_folders: none\nsession: ../../data"
    cli.write("job.yaml", f"variables: {{a: {{choices: [../data, /]}}}}\n{keys}")
    before = files(cli)
    assert cli.json(RUN, "ln -s ../../../data more; cat data/precious more/precious")["fval"] == 1
    assert files(cli) == before


def test_a_retry_starts_clean_and_leaves_what_it_finds(cli, job):
    job("templates: [in.txt]\ndirectory: runs/{id}\nkeep_folders: all")
    killed = cli.start(RUN, "touch stale; sleep 600")
    wait_until((cli.folder / "runs/0/stale").exists)
    killed.kill()
    cli(RUN, "test ! -e stale && cat in.txt")
    history = cli.history("s")
    assert all(row["fval"] == row["x"]["a"] for row in history)
    assert history[0]["attributes"]["folder"] == str(cli.folder / "runs/0.2")
    assert (cli.folder / "runs/0/stale").exists()


def test_an_old_value_file_is_never_read(cli, job):
    job("value_file: out.json\nvalue: result.loss")
    cli.write("out.json", '{"result": {"loss": 99}}')
    cli(RUN, """[ $(({id} % 2)) = 0 ] || echo '{"result": {"loss": {a} }, "n": 9}' > out.json""")
    history = cli.history("s")
    assert {row["failure"] for row in history[::2]} == {"the command did not write out.json"}
    assert all(row["fval"] == row["x"]["a"] for row in history[1::2])


def test_a_value_far_from_the_end_of_a_long_output(cli, job):
    job("value: 'loss=(\\S+)'")
    script = "echo loss={a}; if [ {id} = 0 ]; then head -c 40000000 /dev/zero; fi; echo 9"
    cli(RUN, script)
    assert all(row["fval"] == row["x"]["a"] for row in cli.history("s"))


def test_a_value_that_is_too_wide_fails_its_point(cli, job):
    job("templates: [wide.txt]")
    cli.write("wide.txt", "{a:4.2f}")
    cli(RUN, "cat wide.txt")
    for row in cli.history("s"):
        assert ("too wide for {a:4.2f} in wide.txt" in row["failure"]) == (row["x"]["a"] < 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("templates: [missing.txt]", "missing.txt: No such file"),
        ("links: [missing.txt]", "missing.txt: No such file"),
        ("templates: {../up: in.txt}", "no name for a file inside"),
        ("templates: {/tmp/up: in.txt}", "no name for a file inside"),
        ("templates: {data/in.txt: in.txt}\nlinks: [data]", "would both be at"),
        ("directory: runs/{id}/..", "cannot have .."),
        ("directory: runs/{id}/{a}", "only {id}"),
        ("value_file: out\njobs: 2", "each other's values"),
        ("value_file: data/out\nlinks: [data]\njobs: 2", "each other's values"),
        ("templates: in.txt\npersistent: true", "persistent"),
        ("keep_folders: all", "needs templates"),
        ('value: "a=(\\S+)"', "single quotes"),
    ],
)
def test_a_job_that_could_go_wrong_is_refused(cli, job, keys, message):
    cli.write("data/mesh", "")
    job(keys)
    before = files(cli)
    assert message in cli(RUN, "echo 1", code=2).stderr
    assert files(cli) == before


def test_slips_get_a_hint(cli):
    cli.write("in.txt", "{widht}")
    cli.write("simulate.sh", "echo 1")
    cli.write("job.yaml", "variables: {width: [0, 1]}\ntemplates: in.txt\nswarm_size: 2")
    error = cli("run job.yaml -- sh simulate.sh", code=1).stderr
    assert "no template or argument has {width} (is {widht} meant?)" in error
    assert "reads simulate.sh, list it under links" in error


def test_the_first_value_is_shown_and_equal_ones_get_a_warning(cli, job):
    job()
    error = cli(RUN, "echo loss {a} after 50 steps").stderr
    assert len(re.findall(r'gave 50, read from the line "loss \S+ after 50 steps"', error)) == 1
    assert error.count("values are all equal") == 1
    assert "equal" not in cli("run job.yaml --session t -- echo {a}").stderr


def test_check_shows_one_evaluation_and_stores_nothing(cli, job):
    job("templates: [in.txt]\nvalue: 'f=(\\S+)'\ninitial_swarm: [[1.5]]\nkeep_folders: all")
    before = files(cli)
    script = "echo f=$(cat in.txt) step 9"
    text = cli("run job.yaml --check --store new.db -- sh -c", script).stdout
    assert f"command      sh -c '{script}'\n" in text
    assert re.search(r"==> in.txt\n +1.5\n", text)
    assert "line         f=1.5 step 9\nfval         1.5\n" in text
    sheet = cli.json("run job.yaml --check -- echo 9", code=1)
    assert sheet["templates"] == {"in.txt": "1.5\n"}
    assert "nothing that matches" in sheet["failure"]
    assert "swarm_size" in cli("run job.yaml --check --swarm-size 1 -- true", code=2).stderr
    assert files(cli) == before
    assert cli.json("list") == []


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        ("print('loss is', 3, flush=True)", 'its last line, "loss is 3"'),
        ("print('{\"loss\": 3}', flush=True)", "without a reply"),
        ("pass", "without a reply"),
        ("print(3)", "flush each reply"),
        ("print('3\\n4', flush=True)", "more than one line"),
    ],
)
def test_a_persistent_command_that_cannot_be_understood_fails(cli, job, reply, reason):
    job("persistent: true\njobs: 6")
    cli.env.pop("PYTHONUNBUFFERED", None)
    cli.script("serve", f"import sys\nfor line in sys.stdin:\n    {reply}\n")
    assert reason in cli("run job.yaml -- ./serve", code=1).stderr


@pytest.mark.heavy
def test_an_event_loop_that_cannot_be_understood_fails(cli, job):
    job("persistent: true\njobs: 6")
    loop = "while select.select([0], [], []) and os.read(0, 999):\n    os.write(1, b'f is 3\\n')"
    cli.script("serve", f"import os, select\n{loop}")
    assert '"f is 3"' in cli("run job.yaml -- ./serve", code=1).stderr


def test_a_persistent_command_behind_a_pipe_may_take_its_time(cli, job):
    job("persistent: true\nstdin: text\nvalue: 'f=(\\S+)'\njobs: 6")
    cli(
        "run job.yaml --max-function-evaluations 6 -- sh -c",
        "cat | while read a; do echo begun 9; sleep 1; echo f=$a; done",
    )
    assert [row["fval"] == row["x"]["a"] for row in cli.history("s")] == [True] * 6


@pytest.mark.parametrize("flags", ["", "--persistent"])
def test_commands_end_when_volery_is_killed(cli, job, flags):
    job("jobs: 2")
    # The point comes only once the command is in volery's care.
    script = "trap '' TERM HUP IO; read point; sleep 600 & touch pid.$$ pid.$!; wait"
    process = cli.start(f"run job.yaml {flags} -- sh -c", script)
    wait_until(lambda: len(folders(cli, "pid.*")) == 4)
    process.kill()
    wait_until(lambda: all(is_gone(name[4:]) for name in folders(cli, "pid.*")))


def test_bytes_from_windows_matter_only_where_they_are_used(cli):
    cli.write("start.csv", "Messreihe März\r\na;Prüfer\r\n0,5;Müller\r\n".encode("cp1252"))
    text = f"# Dicke in µm\n{JOB}initial_swarm: start.csv  # „März“ …\ncommand: echo {{a}}\n"
    cli.write("job.yaml", text.encode("cp1252"))
    assert json.loads(cli("run job.yaml --check --json").stdout)["x"] == {"a": 0.5}
    cli.write("job.yaml", f"{text}worker_name: '# Müller'".encode("cp1252"))
    assert "line 7: the byte 0xFC is not UTF-8" in cli("run job.yaml", code=2).stderr
