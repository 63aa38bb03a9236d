"""Runs the PostgreSQL cases of the C++ store tests against a private database."""

import os
import subprocess

import pytest
from support.postgres import Postgres
from support.server import BUILD


@pytest.mark.heavy
def test_the_store_suite_passes_on_postgresql():
    with Postgres() as postgres:
        run = subprocess.run(
            [BUILD / "tests/bin/store_test", "--gtest_filter=Postgres.*:*/postgres"],
            env={**os.environ, "VOLERY_TEST_POSTGRES": postgres.url},
            capture_output=True,
            text=True,
            check=False,
        )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "OK ] Postgres." in run.stdout
    assert "SKIPPED" not in run.stdout
