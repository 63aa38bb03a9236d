"""Headless Chromium, for the tests of the dashboard."""

import os
import shutil

import pytest

PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def playwright():
    from playwright import sync_api  # Only the heavy suite installs it.

    sync_api.expect.set_options(timeout=PATIENCE_MS)
    return sync_api


@pytest.fixture(scope="module")
def expect(playwright):
    return playwright.expect


@pytest.fixture(scope="module")
def browser(playwright):
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "put chromium on PATH, or name it in CHROMIUM"
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """Fails the test on a script error, an invalid drawing or a breach of the page's policy."""
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(PATIENCE_MS)
    errors = []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    yield page
    page.close()
    assert [error for error in errors if "Failed to load resource" not in error] == []
