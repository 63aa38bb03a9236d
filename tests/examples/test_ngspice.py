"""The example that sizes a filter with ngspice."""

import json
import math
import shutil
import subprocess
from pathlib import Path

import pytest
from support.server import BIN, ROOT

pytestmark = pytest.mark.heavy


def gain_in_db(hertz, capacitance, inductance):
    """By the voltage divider, with 2 V at the source."""
    s = 2j * math.pi * hertz
    load = 1 / (1 / 50 + s * capacitance)
    ladder = 1 / (s * capacitance + 1 / (s * inductance + load))
    return 20 * math.log10(abs(2 * ladder / (50 + ladder) * load / (s * inductance + load)))


def test_the_filter_is_nearly_chebyshevs(tmp_path):
    folder = shutil.copytree(ROOT / "client/examples/ngspice", tmp_path / "example")
    command = [BIN / "volery", "run", folder / "job.yaml", "--jobs", "4", "--json"]
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    assert result["fval"] == pytest.approx(gain_in_db(3e6, **result["x"]), abs=1e-3)
    passband = [gain_in_db(step * 1e4, **result["x"]) for step in range(1, 101)]
    assert max(passband) - min(passband) < 0.501
    # Chebyshev's filter is the steepest for its ripple; T3(3) = 99.
    chebyshev = -10 * math.log10(1 + (10**0.05 - 1) * 99**2)
    assert result["fval"] == pytest.approx(chebyshev, abs=1)

    (netlist,) = Path(folder).glob("volery-runs/*/*/filter.cir")
    assert f"L2 in out {result['x']['inductance']}\n" in netlist.read_text()
