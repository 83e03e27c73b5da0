"""The command line tunes its own process, and no other."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def output_of(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True).strip()


def test_importing_the_command_line_changes_no_setting():
    state = "(dict(os.environ), gc.get_threshold())"
    assert output_of(f"import gc, os; old = {state}; import shelfcast.cli; print(old == {state})") == "True"


def test_a_command_keeps_the_users_settings_and_does_without_pandas(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    script = """
import os, sys
from shelfcast.cli.process import short_lived
with short_lived():
    import duckdb, pyarrow
    rows = pyarrow.table({"units": [1, 2]})
    print(duckdb.execute("SELECT sum(units) + ? FROM rows", [1]).fetchone()[0])
    print(os.environ["OPENBLAS_NUM_THREADS"], "pandas" in sys.modules)
"""
    assert output_of(script).split() == ["4", "2", "False"]
