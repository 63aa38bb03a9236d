"""The dashboard in headless Chromium, against a real server."""

import csv
import itertools
import math
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
import volery

pytestmark = pytest.mark.heavy

BOX = [(-5, 5)] * 3
MARKUP = '<img src=x onerror="document.title=1"> & ../é?#%41'


@pytest.fixture
def server(start_server):
    return start_server(http=True)


@pytest.fixture
def client(server):
    with volery.Client(server.address) as client:
        yield client


def sphere(x):
    return float(x @ x)


def run(server, fun=sphere, space=BOX, **settings):
    settings = {"session": "run", "seed": 1, "swarm_size": 12, "max_iterations": 30} | settings
    return volery.minimize(fun, space, server=server.address, display="off", **settings)


def rows(page, table):
    return [row.split("\t") for row in page.locator(f"#{table} tr").all_inner_texts()]


def heights(page, curve):
    path = page.locator(f"#curve .{curve}").get_attribute("d")
    return [float(y) for y in re.findall(r"[ML][-\d.]+ ([-\d.]+)", path)]


def assert_drawn_to_scale(pixels, values):
    low, high = values.index(min(values)), values.index(max(values))
    slope = (pixels[high] - pixels[low]) / (values[high] - values[low])
    assert slope < 0
    assert pixels == pytest.approx(
        [pixels[low] + slope * (value - values[low]) for value in values], abs=0.3
    )


def test_an_empty_server_then_a_first_session(page, expect, server, client):
    page.goto(server.url)
    expect(page.get_by_text("No sessions yet")).to_be_visible()
    client.create(BOX, session="first")
    expect(page.locator("#title")).to_have_text("first")
    expect(page.locator("#state")).to_have_text("waiting")
    expect(page.get_by_text("No sessions yet")).to_be_hidden()


def test_a_finished_run_is_shown_faithfully(page, expect, server, client):
    swarms = []
    result = run(server, seed=2**64 - 1, output_fcn=lambda values, _: swarms.append(values.swarm))
    page.goto(server.url)
    expect(page.locator("#swarm .particle")).to_have_count(12)
    expect(page.locator("#notes")).to_contain_text(result.message)
    assert [(name, float(value)) for name, value in rows(page, "best")] == list(
        zip(["x1", "x2", "x3"], result.x, strict=True)
    )
    assert ["seed", str(2**64 - 1)] in rows(page, "options")

    progress = list(client.progress("run"))
    for log, place in [(False, float), (True, math.log)]:
        page.get_by_label("Log scale").set_checked(log)
        for name in ("best", "mean"):
            values = [place(getattr(row, f"{name}fval")) for row in progress]
            assert_drawn_to_scale(heights(page, name), values)
    page.get_by_label("Horizontal axis").select_option("Evaluations")
    expect(page.locator("#curve text").get_by_text("300", exact=True)).to_be_visible()

    page.get_by_label("Zoom").check()
    page.get_by_label("Vertical variable").select_option("x3")
    expect(page.locator("#swarm-caption")).to_contain_text("x3 against x1")
    dots = [float(dot.get_attribute("cy")) for dot in page.locator(".particle").all()]
    assert_drawn_to_scale(dots, list(swarms[-1][:, 2]))


def test_pause_resume_and_stop_steer_a_live_run(page, expect, server, client):
    client.create(
        BOX, session="live", function_tolerance=0, max_iterations=10**9, history="summary"
    )
    with ThreadPoolExecutor() as pool:
        worker = pool.submit(volery.work, sphere, "live", server=server.address)
        try:
            page.goto(server.url)
            expect(page.locator("#workers tr")).to_have_count(2)
            page.get_by_role("button", name="Pause").click()
            expect(page.locator("#state")).to_have_text("paused")
            assert client.get("live").state == "paused"
            evaluations = page.locator("#figures dd").nth(2)
            before = evaluations.inner_text()
            page.get_by_role("button", name="Resume").click()
            expect(page.locator("#state")).to_have_text("running")
            expect(evaluations).not_to_have_text(before)
            page.get_by_role("button", name="Stop", exact=True).click()
            page.get_by_role("button", name="Stop session").click()
            assert worker.result(timeout=60).exitflag == -1
            expect(page.locator("#notes")).to_contain_text("Exit flag -1")
        finally:
            client.stop("live")


def test_names_and_messages_stay_text_and_fit_a_phone(page, expect, server):
    def objective(point):
        if point["n"] == 1:
            raise RuntimeError(MARKUP)
        return point["n"]

    space = {MARKUP: volery.Categorical([MARKUP]), "n": volery.Integer(1, 3)}
    run(server, objective, space, session=MARKUP, on_error="skip")
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(server.url)
    expect(page.locator("#title")).to_have_text(MARKUP)
    expect(page.locator("#swarm-caption")).to_contain_text(MARKUP)
    expect(page.locator("#failures")).to_contain_text(MARKUP)
    assert rows(page, "best") == [[MARKUP, MARKUP], ["n", "2"]]
    assert page.locator("#app img").count() == 0
    assert page.locator("html").evaluate("root => root.scrollWidth") <= 360


@pytest.mark.parametrize(
    "values",
    [[math.nan], [math.inf], [math.nan, math.inf, 1], [1.7e308, -1.7e308], [5e-324, 0], [0]],
    ids=str,
)
def test_extreme_values_draw_without_errors(page, expect, server, values):
    cycle = itertools.cycle(values)
    run(server, lambda _: next(cycle), [(-1e308, 1e308)], max_iterations=3)
    page.goto(server.url)
    expect(page.locator("#swarm .particle")).to_have_count(12)
    for log in (True, False):
        page.get_by_label("Log scale").set_checked(log)
        for chart in ("#curve", "#swarm"):
            assert not re.search(r'="[^"<]*(NaN|Infinity)', page.locator(chart).inner_html())
    assert bool(heights(page, "best")) == any(map(math.isfinite, values))


def test_many_sessions_are_paged_and_can_be_found(page, expect, server, client):
    for number in range(130):
        client.create(BOX, session=f"job-{number:03}")
    page.goto(server.url)
    links = page.locator("#sessions a")
    expect(links).to_have_count(100)
    page.get_by_role("button", name="Show more").click()
    expect(links).to_have_count(130)
    page.get_by_label("Find a session").fill("B-007")
    expect(links).to_have_count(1)
    links.click()
    expect(page.locator("#title")).to_have_text("job-007")
    client.delete("job-007")
    expect(page.locator("#unreadable")).to_contain_text("job-007")
    expect(page.locator("#session")).to_be_hidden()


def test_a_lost_connection_is_shown_and_mended(page, expect, start_server, tmp_path):
    server = start_server(http=True, store=tmp_path / "volery.db")
    run(server)
    page.goto(server.url)
    expect(page.locator("#title")).to_have_text("run")
    server.kill()
    expect(page.locator("#connection")).to_contain_text("Connection lost")
    expect(page.locator("#title")).to_be_visible()
    server.start()
    expect(page.locator("#connection")).to_have_text("Live")


def test_the_token_opens_the_page_and_downloads_but_is_in_no_url(
    page, expect, start_server, tmp_path
):
    (tmp_path / "token").write_text("sesame+%41")
    server = start_server("--token-file", tmp_path / "token", http=True)
    result = run(server, token="sesame+%41")
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    page.goto(server.url)
    for token, outcome in [("wrong", "#token-refused"), ("sesame+%41", "#title")]:
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator(outcome)).to_be_visible()

    page.get_by_text("Download").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Evaluations as CSV").click()
    assert download.value.suggested_filename == "run-evaluations.csv"
    with open(download.value.path(), newline="") as file:
        values = [float(row["fval"]) for row in csv.DictReader(file)]
    assert (len(values), min(values)) == (result.funccount, result.fval)
    assert all(url.startswith(server.url) and "sesame" not in url for url in urls)
