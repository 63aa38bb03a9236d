"""The Matplotlib charts, of a real tuning job with hostile text."""

import io
import math

import numpy as np
import pytest
import volery
from support import tuning
from support.server import Server
from support.tuning import RATE

pytestmark = pytest.mark.heavy

CHARTS = ["history", "importances", "variables", "pair", "parallel", "curves", "timeline"]


@pytest.fixture(autouse=True)
def pyplot():
    from matplotlib import pyplot  # Only the heavy suite installs it.

    pyplot.switch_backend("Agg")
    yield pyplot
    pyplot.close("all")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    server = Server(log=tmp_path_factory.mktemp("charts") / "log")
    try:
        tuning.tune(server)
        tuning.trade_off(server)
        with volery.Client(server.address) as client:
            yield client
    finally:
        server.kill()


def marks(axes, label=None):
    """From left to right."""
    chosen = [part for part in axes.collections if label in (None, part.get_label())]
    return np.array(sorted(map(tuple, np.concatenate([part.get_offsets() for part in chosen]))))


def ticks(axis):
    return {label.get_text(): label.get_position() for label in axis.get_ticklabels()}


@pytest.mark.parametrize(
    ("session", "chart"), [*(("digits", chart) for chart in CHARTS), ("trade-off", "front")]
)
def test_each_chart_is_rendered_despite_hostile_text(client, session, chart):
    picture = io.BytesIO()
    figure = client.plot(session, chart)
    figure.savefig(picture, format="png", dpi=40)
    assert picture.getvalue().startswith(b"\x89PNG") and figure.axes[0].has_data()


def test_marks_lie_where_the_ticks_say(client):
    history = sorted(client.evaluations("digits"), key=lambda row: row.x[RATE])
    [axes] = client.plot("digits", "pair", variables=[RATE, "momentum"]).axes
    across, up, drawn = ticks(axes.xaxis), ticks(axes.yaxis), marks(axes)
    exponents = (drawn[:, 0] - across["0.01"][0]) / (across["0.1"][0] - across["0.01"][0]) - 2
    assert 10**exponents == pytest.approx([row.x[RATE] for row in history])
    inactive = sum("momentum" not in row.x for row in history)
    assert (drawn[:, 1] == up["inactive"][1]).sum() == inactive > 0


def test_failures_and_the_front_are_marked(client):
    failures = sum(math.isnan(row.fval) for row in client.evaluations("digits"))
    assert len(marks(client.plot("digits").axes[0], "Failed")) == failures
    [axes] = client.plot("trade-off", "front").axes
    assert len(marks(axes, "On the front")) == len(client.front("trade-off"))


def test_a_long_run_is_thinned_but_keeps_its_best_and_is_not_flattened(server):
    values = np.random.default_rng(1).uniform(1, 2, 9000)
    values[[0, 4321]] = -1e308, 2.5
    settings = {"swarm_size": 9000, "max_iterations": 0, "maximize": True, "display": "off"}
    batches = iter(values)
    volery.minimize(
        lambda _: next(batches), [(0, 1)], server=server.address, session="s", **settings
    )
    with volery.Client(server.address) as client:
        [axes] = client.plot("s").axes
    assert len(marks(axes)) < 5000 and len(marks(axes, "Off the scale")) == 1
    assert axes.lines[0].get_ydata()[-1] == ticks(axes.yaxis)["2.5"][1] == 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"chart": "histroy"}, "history"),
        ({"objective": "loss"}, "objective"),
        ({"chart": "variables", "variables": ["depth"]}, "depth"),
        ({"chart": "pair", "variables": ["units"]}, "two names"),
        ({"chart": "front"}, "one objective"),
    ],
)
def test_a_chart_that_cannot_be_drawn_says_why_and_leaves_no_figure(
    client, pyplot, settings, cause
):
    with pytest.raises(volery.VoleryError, match=cause):
        client.plot("digits", **settings)
    assert pyplot.get_fignums() == []
