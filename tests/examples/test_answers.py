"""The examples with more than one answer."""

import math
import re
import runpy

import pytest
from support.server import ROOT

pytestmark = pytest.mark.heavy


@pytest.fixture
def run(server, monkeypatch, capsys):
    def run_example(name):
        monkeypatch.setenv("VOLERY_SERVER", server.address)
        runpy.run_path(str(ROOT / "client/examples/python-package" / name), run_name="__main__")
        return capsys.readouterr().out

    return run_example


def test_the_front_runs_from_a_stump_to_an_accurate_forest(run):
    rows = re.findall(r"accuracy (\S+) with +(\d+) nodes", run("forest_front.py"))
    accuracies = [float(accuracy) for accuracy, _ in rows]
    assert len(rows) >= 10
    assert accuracies == sorted(accuracies)
    assert int(rows[0][1]) < 30 and accuracies[-1] > 0.95


def test_both_fits_are_those_of_least_squares(run):
    from scipy.optimize import curve_fit

    example = runpy.run_path(str(ROOT / "client/examples/python-package/two_fits.py"))

    def curve(hours, absorption, elimination, volume):
        shape = math.e ** (-elimination * hours) - math.e ** (-absorption * hours)
        return example["DOSE"] * absorption / volume / (absorption - elimination) * shape

    (fast, slow, _), _ = curve_fit(curve, example["HOURS"], example["MG_PER_LITER"], [1, 0.1, 0.5])
    fits = re.findall(r"absorption (\S+), elimination (\S+),", run("two_fits.py"))
    rates = [rate for fit in sorted(tuple(map(float, fit)) for fit in fits) for rate in fit]
    assert rates == pytest.approx([slow, fast, fast, slow], abs=1e-3)
