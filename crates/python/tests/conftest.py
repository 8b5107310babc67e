import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

REPOSITORY = Path(__file__).parents[3]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(REPOSITORY / "fixtures", tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def repository():
    return REPOSITORY


@pytest.fixture
def command():
    """Runs the wheel's command, and returns its output; parsed, after `--json`."""

    def run(line):
        words = [sys.executable, "-m", "reachcast", *line.split()]
        done = subprocess.run(words, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if "--json" in line else done.stdout

    return run


@pytest.fixture
def frame():
    """Reads a CSV file with pandas alone."""

    def read(path):
        table = pd.read_csv(path, comment="#", index_col=0)
        if table.index.name in ("time", "issued"):
            table.index = pd.to_datetime(table.index)
        return table

    return read


@pytest.fixture
def df(frame):
    """The example's first forty days, also as `reach.csv`."""
    table = frame("fixtures/example.csv").iloc[:960]
    table.to_csv("reach.csv")
    return table
