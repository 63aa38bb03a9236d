"""/metrics, as Prometheus's own parser reads it."""

import math
import re

import volery
from prometheus_client.parser import text_string_to_metric_families
from support.server import ROOT
from support.web import fetch


def samples(server):
    reply = fetch(server, "/metrics")
    assert reply.headers["Content-Type"].startswith("text/plain; version=0.0.4")
    families = text_string_to_metric_families(reply.text)
    return {s.name: s.value for family in families for s in family.samples if not s.labels}


def test_metrics_follow_a_run(start_server):
    server = start_server(http=True)
    assert samples(server)["volery_evaluations_total"] == 0
    failures = []
    during = {}

    def objective(x):
        if x[0] < 0:
            failures.append(x)
            return math.nan
        return x[0]

    result = volery.minimize(
        objective,
        [(-1, 1)],
        server=server.address,
        seed=1,
        max_iterations=5,
        output_fcn=lambda _, state: during.update(samples(server) if state == "init" else {}),
    )
    assert during["volery_sessions"] == during["volery_workers"] == 1
    after = samples(server)
    assert after["volery_evaluations_total"] == result.funccount
    assert after["volery_failed_evaluations_total"] == len(failures) > 0
    assert after["volery_step_seconds_count"] >= 6


def test_the_manual_lists_every_metric(start_server):
    text = fetch(start_server(http=True), "/metrics").text
    served = re.findall(r"^# TYPE (\w+) (\w+)", text, re.M)
    manual = (ROOT / "docs/dashboard.md").read_text()
    assert served
    assert sorted(re.findall(r"^\| `(volery_\w+)` \| (\w+) \|", manual, re.M)) == sorted(served)
