"""Times the dashboard in Chromium on a finished run of a million evaluations.

Run it from the repository's root, with the heavy suite's packages:
PYTHONPATH=tests:client/python/src python tests/benchmarks/dashboard.py
"""

import contextlib
import re
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import volery
from playwright.sync_api import expect, sync_playwright
from support.server import Server
from support.web import fetch

EVALUATIONS = 1_000_000
VIEWS = {"Variables": "#pair .mark", "Timeline": "#timeline .bar", "Evaluations": "#evaluations td"}


def fill(server):
    volery.minimize(
        lambda x: (np.arange(1, 11) * (x**2 - 10 * np.cos(2 * np.pi * x) + 10)).sum(axis=1),
        [(-5, 5)] * 10,
        server=server.address,
        session="long",
        seed=1,
        swarm_size=1000,
        max_function_evaluations=EVALUATIONS,
        function_tolerance=0,
        use_vectorized=True,
        display="off",
    )


@contextlib.contextmanager
def timed(name):
    start = time.perf_counter()
    yield
    print(f"{name:<40}{time.perf_counter() - start:8.2f} s")


def print_peak_memory(name, server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    kilobytes = int(re.search(r"VmHWM:\s*(\d+)", status)[1])
    print(f"{name:<40}{kilobytes / 1000:8.0f} MB")


def browse(page, server):
    caption = page.locator("#table-caption")
    with timed("The first chart"):
        page.goto(server.url)
        page.locator("#history .mark").first.wait_for(state="attached")
    with timed("The rest of the history"):
        expect(page.locator("#scope")).to_contain_text(f"of {EVALUATIONS:,}")
    with timed("The importances"):
        page.locator("#importances tr").first.wait_for()
    with timed("A refresh"):
        assert fetch(server, "/api/sample?id=long").status == 200
    for view, drawn in VIEWS.items():
        with timed(f"The view {view}"):
            page.get_by_role("link", name=view, exact=True).click()
            page.locator(drawn).first.wait_for(state="attached")
    with timed("Sorting the table"):
        page.get_by_role("button", name="x3", exact=True).click()
        page.locator("[aria-sort]", has_text="x3").wait_for()
    with timed("Searching all"):
        page.get_by_label("Search all").check()
        expect(caption).to_have_text(f"1 to 25 of {EVALUATIONS:,}")


def main():
    expect.set_options(timeout=600_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        server = Server(log=Path(folder, "log"), store=Path(folder, "store.db"), http=True)
        try:
            fill(server)
            server.stop()
            server.start()
            print_peak_memory("The server before", server)
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            browse(browser.new_page(viewport={"width": 1400, "height": 900}), server)
            print_peak_memory("The server at its peak", server)
        finally:
            server.kill()


if __name__ == "__main__":
    main()
