"""Filtering, deleting and copying sessions."""

import pytest

RUN = "run --function sphere --nvars 2 --seed 1 --swarm-size 4"


@pytest.fixture
def four(cli):
    """Two finished sessions, a paused one and a running one."""
    for name in ("tune-1", "tune-2", "[a,b]", "other"):
        cli("create --nvars 1 --session", name)
    for line in ("stop tune-1", "stop other", "pause tune-2"):
        cli(line)
    return cli


def ids(cli, flags=""):
    return sorted(session["id"] for session in cli.json(f"list {flags}"))


def test_list_filters(four):
    assert ids(four, "--state finished") == ["other", "tune-1"]
    assert ids(four, "--state running,paused") == ["[a,b]", "tune-2"]
    assert ids(four, "--id tune-* --state finished") == ["tune-1"]
    assert ids(four, "--id *-2 --id other") == ["other", "tune-2"]
    assert ids(four, "--older-than 1h") == ids(four, "--newer-than 0s") == []
    assert ids(four, "--older-than 0s --newer-than 0.5d") == ids(four)


def test_delete_takes_several_sessions_or_a_filter(four):
    everything = ids(four)
    lines = four("delete --state finished --dry-run").stdout.splitlines()
    assert lines == ["other would be deleted", "tune-1 would be deleted"]
    assert "no session matches" in four("delete --older-than 1w").stderr
    assert "typo" in four("delete other typo --dry-run", code=2).stderr
    assert ids(four) == everything

    assert four("delete tune-1 tune-2 --state finished").stdout == "tune-1 is deleted\n"
    assert "typo" in four("delete [a,b] typo other", code=2).stderr
    assert ids(four) == ["tune-2"]
    four("delete --id tune-*")
    assert ids(four) == []


def test_a_bad_filter_deletes_nothing(four):
    for flags in ("", "--dry-run", "--older-than 30", "--older-than -1d", "--state done", "--id="):
        four(f"delete {flags}", code=2)
    assert len(ids(four)) == 4


def test_a_copy_is_whole_and_goes_on(alone):
    for name in ("a", "-b"):
        alone(f"{RUN} --max-iterations 2 --store from.db --session {name}")
    assert alone("copy --store from.db --to to.db -- -b").stdout == "copied -b\n"
    assert ids(alone, "--store to.db") == ["-b"]
    alone("copy --all --store from.db --to to.db")
    assert alone("export a --store to.db").stdout == alone("export a --store from.db").stdout
    longer = f"{RUN} --max-iterations 5"
    assert alone.json(f"{longer} --store to.db --session a")["x"] == alone.json(longer)["x"]

    assert "--to" in alone("copy a --store from.db", code=2).stderr
    for sessions in ("", "a --all"):
        assert "--all" in alone(f"copy {sessions} --store from.db --to to.db", code=2).stderr
