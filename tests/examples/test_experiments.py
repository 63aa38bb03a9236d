"""The examples that use the Python package."""

import re
import runpy
import sys

import pytest
from support.server import ROOT

pytestmark = pytest.mark.heavy


@pytest.fixture
def run(server, monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.setenv("VOLERY_SERVER", server.address)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "client/examples/python-package" / name), run_name="__main__")
        return capsys.readouterr().out

    return run_example


def test_kennedy_and_eberhart_results_recur(run):
    output = run("kennedy_eberhart.py", "--seeds", "20")
    rows = re.findall(r"(\w+): solved (\d+) of 20, .* median (\S+)", output)
    assert [name for name, solved, _ in rows if int(solved) >= 16] == ["XOR", "Iris", "f6"]
    assert 30.7 / 2 < float(rows[0][2]) < 30.7 * 2
    assert float(re.search(r"classify (\S+)%", output)[1]) > 96


def test_tuning_finds_a_good_classifier(run):
    output = run("tune_svm.py")
    assert float(re.search(r"cross-validated accuracy: (\S+)", output)[1]) > 0.96
    assert float(re.search(r"held-out accuracy: (\S+)", output)[1]) > 0.93
