"""What `run`, `show`, `plot` and `export` say that a session has found."""

import csv
import re
from xml.etree import ElementTree

import pytest

TRADE_OFF = """
variables: {a: [0, 1], b: [0, 1]}
objectives: {cost: min, "<gain>": max}
options: {seed: 1, swarm_size: 8, max_iterations: 3}
command: [awk, "BEGIN { print {a} + {b}, sqrt({a}) }"]
"""

CONDITIONAL = """
variables:
  kind: {choices: [plain, deep]}
  depth: {type: integer, lower: 1, upper: 8, when: {kind: [deep]}}
  rate: [0, 1]
options: {seed: 1, swarm_size: 10, max_iterations: 9}
command: [awk, 'BEGIN { print {rate} + 2 * ("{kind}" == "deep") }']
"""


def svg(cli, flags):
    return ElementTree.fromstring(cli(f"plot s {flags}").stdout)


def test_the_front_is_the_same_everywhere(cli):
    cli.write("job.yaml", TRADE_OFF)
    text = cli("run job.yaml --session s --display iter").stdout
    values = {
        row["id"]: (row["fvals"]["cost"], -row["fvals"]["<gain>"]) for row in cli.history("s")
    }
    expected = [
        key
        for key, own in sorted(values.items(), key=lambda item: item[1])
        if not any(o != own and o[0] <= own[0] and o[1] <= own[1] for o in values.values())
    ]
    front = cli.json("show s")["front"]
    assert {values[point["id"]] for point in front} == {values[key] for key in expected}
    assert front[0]["fvals"]["cost"] == values[expected[0]][0]
    assert cli.json("run job.yaml --session s")["front"] == front
    rows = csv.DictReader(cli("export s").stdout.splitlines())
    assert {int(r["id"]) for r in rows if r["front"] == "true"} == {p["id"] for p in front}

    shown = cli("show s --objective <gain>").stdout
    assert "cost (min), <gain> (max)" in shown
    for output in (text, shown):
        assert re.search(rf"front +{len(front)} points.*\n +id +cost +<gain> +a +b\n", output)
    assert "Hyper-" in text
    assert "typo" in cli("show s --objective typo", code=2).stderr

    picture = svg(cli, "--objectives <gain>,cost")
    dots = picture.find("*[@id='front']").get("d")
    assert 1 < dots.count("M") <= len(front)
    assert "<gain> (max)" in "".join(picture.itertext())
    assert "Hypervolume" in "".join(svg(cli, "--progress").itertext())
    assert "cost, <gain>" in cli("plot s --objectives cost", code=2).stderr


def test_show_ranks_the_variables_and_marks_an_inactive_one(cli):
    cli.write("job.yaml", CONDITIONAL)
    assert "depth is inactive" in cli("run job.yaml --session s").stdout
    text = cli("show s").stdout
    assert re.search(r"importances +kind +\d+%  #+\n", text)
    hints = cli.json("show s")["analysis"]["hints"]
    assert any("rate" in hint for hint in hints)
    assert all(hint in text for hint in hints)


def test_show_works_without_the_history(cli):
    cli("run --function sphere --nvars 2 --max-iterations 1 --history summary --session s")
    shown = cli("show s")
    assert (shown.stderr, "fval" in shown.stdout) == ("", True)


def test_a_noisy_result_has_its_standard_error(cli):
    run = "run --lb 0 --ub 1 --seed 1 --noisy --max-function-evaluations 60 --session s"
    text = cli(f"{run} -- awk", "BEGIN { srand({id}); print {x1} + rand() }").stdout
    error = cli.json("show s")["result"]["standard_error"]
    assert float(re.search(r"standard error (.*)\)", text)[1]) == pytest.approx(error, rel=0.01)
