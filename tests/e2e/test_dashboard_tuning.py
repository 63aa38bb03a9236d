"""The dashboard's views of evaluations, in Chromium, on a real tuning job."""

import math
import re

import numpy as np
import pytest
import volery
from support import tuning
from support.server import Server
from support.tuning import HOSTILE, RATE

pytestmark = pytest.mark.heavy

SHOWN = HOSTILE.replace("\u202e", "\ufffd")  # It would reverse the words after it.
VIEWS = {
    "overview": "#history .mark",
    "evaluations": "#evaluations td",
    "variables": "#pair .mark",
    "timeline": "#timeline .bar",
    "compare": "#comparison .series",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(log=tmp_path_factory.mktemp("dashboard") / "log", http=True)
    try:
        tuning.trade_off(server)
        tuning.tune(server)
        yield server
    finally:
        server.kill()
    assert not server.crashes


@pytest.fixture
def client(server):
    with volery.Client(server.address) as client:
        yield client


@pytest.fixture
def history(client):
    return list(client.evaluations("digits"))


def visit(page, server, view="overview", session="digits"):
    page.goto(f"{server.url}/#session={session}&view={view}")
    page.locator(VIEWS[view]).first.wait_for(state="attached")


def marks(chart, looks=".mark, .arrow"):
    """The centres of a chart's marks, from left to right."""
    paths = "".join(path.get_attribute("d") for path in chart.locator(looks).all())
    return np.array(
        sorted((float(x), float(y)) for x, y in re.findall(r"M([\d.]+) ([\d.]+)", paths))
    )


def assert_in_proportion(pixels, values):
    assert pixels == pytest.approx(np.polyval(np.polyfit(values, pixels, 1), values), abs=0.2)
    assert np.ptp(pixels) > 50


def ids(page):
    return page.locator("#evaluations td:first-child")


def with_values(history):
    return [row for row in history if not math.isnan(row.fval)]


def test_the_overview_draws_every_evaluation_and_what_matters(
    page, expect, server, client, history
):
    visit(page, server)
    page.locator("#scale").select_option("log")
    chart, good = page.locator("#history"), with_values(history)
    assert len(marks(chart, ".failed")) == len(history) - len(good) > 0
    drawn = marks(chart, ".good, .fair, .poor")
    assert_in_proportion(drawn[:, 0], [row.id for row in good])
    assert_in_proportion(drawn[:, 1], np.log([row.fval for row in good]))
    steps = re.findall(r"V([\d.]+)", chart.locator(".trace").get_attribute("d"))
    assert float(steps[-1]) == drawn[:, 1].max()
    assert len(marks(page.locator("#reports"), ".strand")) == len(good)

    shares = client.analyze("digits").importances
    assert max(shares, key=shares.get) == RATE
    cells = page.locator("#importances tr").first.locator("td")
    expect(cells).to_have_text([f"rate {SHOWN}", "", f"{shares[RATE]:.0%}"])


def test_log_and_inactive_variables_are_drawn_as_such(page, expect, server, history):
    visit(page, server, "variables")
    expect(page.locator("#slices .chart")).to_have_count(4)
    page.get_by_label("Variable across").select_option(index=1)
    page.get_by_label("Variable upwards").select_option("momentum")
    drawn = marks(page.locator("#pair"))
    assert_in_proportion(drawn[:, 0], np.log(sorted(row.x[RATE] for row in history)))
    strip = float(page.locator("#pair").get_by_text("inactive").get_attribute("y"))
    inactive = sum("momentum" not in row.x for row in history)
    assert 0 < (abs(drawn[:, 1] - strip) < 5).sum() == inactive


def test_the_table_sorts_filters_and_opens_by_keyboard(page, expect, server, history):
    visit(page, server, "evaluations")
    page.get_by_role("button", name="value", exact=True).press("Enter")
    ranked = sorted(with_values(history), key=lambda row: row.fval)
    expect(ids(page)).to_have_text([str(row.id) for row in ranked[:25]])
    page.keyboard.press("Enter")  # The heading has kept the focus.
    expect(ids(page).first).to_have_text(str(ranked[-1].id))
    ids(page).first.get_by_role("button").press("Enter")
    expect(page.locator("#evaluation-facts tr", has_text="value")).to_contain_text(
        repr(ranked[-1].fval)
    )
    assert (
        page.locator("#evaluation-curve .best").get_attribute("d").count("L") == tuning.EPOCHS - 1
    )
    page.keyboard.press("Escape")

    page.get_by_label("Id or text to find").fill("NO SOLVER")
    expect(page.locator("#table-caption")).to_contain_text(f"of {len(history) - len(ranked)}")
    ids(page).first.click()
    expect(page.locator("#evaluation-failure")).to_contain_text(SHOWN)
    expect(page.locator("#evaluation-facts section").last.locator("td").nth(1)).to_have_text(SHOWN)


def test_brushing_filters_the_table(page, expect, server, history):
    visit(page, server, "evaluations")
    caption = page.locator("#table-caption")
    axis = page.locator("#parallel .axis").nth(1).bounding_box()
    page.mouse.move(axis["x"], axis["y"] + 0.4 * axis["height"])
    page.mouse.down()
    page.mouse.move(axis["x"], axis["y"] + 0.6 * axis["height"], steps=3)
    page.mouse.up()
    chosen = [row for row in history if row.x["solver"] == "sgd"]
    expect(page.locator("#brushes")).to_have_text("solver: sgd")
    expect(caption).to_contain_text(f"of {len(chosen)}")

    page.get_by_label("Filter on").select_option(index=2)
    for _ in range(5):  # Half of the way from 1e-5 to 1.
        page.locator("#brush-from").press("PageUp")
    chosen = [row for row in chosen if row.x[RATE] >= 10**-2.5]
    expect(ids(page)).to_have_text([str(row.id) for row in chosen[::-1][:25]])
    assert len(marks(page.locator("#parallel"), ".strand")) == len(chosen)
    for _ in range(2):
        page.locator("#brushes button").first.click()
    expect(caption).to_contain_text(f"of {len(history)}")


def test_the_arrow_keys_walk_through_a_chart(page, expect, server):
    visit(page, server)
    for key in ("Home", "ArrowRight", "ArrowRight"):
        page.locator("#history").press(key)
    expect(page.locator("#tip")).to_contain_text("Evaluation 2 ")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog", name="Evaluation 2")).to_be_visible()


def test_the_front_is_marked(page, expect, server, client):
    front = client.front("trade-off")
    visit(page, server, session="trade-off")
    page.locator("#scale").select_option("linear")
    page.get_by_label("Front only").check()
    drawn = marks(page.locator("#front"))
    assert_in_proportion(drawn[:, 0], sorted(row.fvals[0] for row in front))
    page.get_by_role("link", name="Evaluations", exact=True).click()
    page.get_by_label("State to show").select_option("front")
    expect(ids(page)).to_have_text(list(map(str, sorted(row.id for row in front)))[::-1])


def test_sessions_are_compared(page, expect, server):
    visit(page, server, "compare")
    page.get_by_label("Session to compare with").select_option("trade-off")
    page.get_by_role("button", name="Add").click()
    expect(page.locator("#comparison .series")).to_have_count(2)
    page.reload()
    page.get_by_role("button", name="Remove trade-off").click()
    expect(page.locator("#comparison .series")).to_have_count(1)


@pytest.mark.parametrize(("session", "scheme"), [("digits", "light"), ("trade-off", "dark")])
def test_every_view_keeps_hostile_text_as_text_and_fits_a_phone(page, server, session, scheme):
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": 360, "height": 700})
    for view in VIEWS:
        visit(page, server, view, session)
        assert page.locator("img").count() == 1 and page.title() == f"{session} · Volery"
        assert page.locator("html").evaluate("root => root.scrollWidth") <= 360, view
    assert all(url.startswith(server.url) for url in urls)


def test_a_live_run_with_an_outlier_is_followed_hinted_at_and_extended(page, expect, start_server):
    server = start_server(http=True)
    with volery.Client(server.address) as client:
        client.create([(0, 1)], session="live", swarm_size=20, max_function_evaluations=20)
        point = client.ask("live", worker_name=HOSTILE)
        client.report("live", point.id, 5, 1)
        visit(page, server, "timeline", "live")
        expect(page.locator("#timeline .bar.running")).to_have_count(1)
        page.get_by_role("link", name="Evaluations", exact=True).click()
        expect(page.locator("#evaluations .state")).to_have_text("running")
        client.tell("live", point.id, 1e9)
        expect(page.locator("#evaluations .state")).to_have_text("complete")
        while point := client.ask("live"):
            client.tell("live", point.id, -point.id)

        page.get_by_role("link", name="Overview").click()
        expect(page.locator("#hints")).to_contain_text("still improving")
        assert len(marks(page.locator("#history"), ".arrow")) == 1
        assert np.ptp(marks(page.locator("#history"), ".mark")[:, 1]) > 150
        page.get_by_role("button", name="Extend the run").click()
        page.keyboard.press("Enter")
        expect(page.locator("#state")).to_have_text("waiting")
        assert client.get("live").options["max_function_evaluations"] == 40
        expect(page.locator("#hints")).not_to_contain_text("still improving")


def test_a_read_token_is_offered_nothing_that_it_may_not_do(page, expect, start_server, tmp_path):
    for name in ("write", "read"):
        (tmp_path / name).write_text(f"may-{name}")
    flags = "--token-file", tmp_path / "write", "--read-token-file", tmp_path / "read"
    server = start_server(*flags, http=True)
    with volery.Client(server.address, token="may-write") as client:
        client.create([(0, 1)], session="theirs")
        client.ask("theirs")
    page.goto(f"{server.url}/#session=theirs&view=evaluations")
    page.get_by_label("Token").fill("may-read")
    page.keyboard.press("Enter")
    expect(page.locator("#read-only")).to_be_visible()
    ids(page).first.click()
    expect(page.locator("#evaluation-facts")).to_contain_text("running")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name=re.compile("Pause|Stop|Extend"))).to_have_count(0)
