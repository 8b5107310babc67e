"""The river file, verification and Delft-FEWS."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import reachcast

pytestmark = pytest.mark.filterwarnings("ignore::reachcast.ReachcastWarning")

QUICK = {"model": "dlcm", "set": {"n": 3}, "update": "last-error", "horizon": "6h"}
FLAGS = "--model dlcm --set n=3 --update last-error --horizon 6h"


def test_a_river_file_gives_the_results_of_the_command(command):
    expected = command(f"forecast fixtures/river.toml {FLAGS} --json")["gauges"]["town"]
    for function in (reachcast.forecast, reachcast.network.forecast):
        town = function(Path("fixtures/river.toml"), output="river.xml", **QUICK).gauges["town"]
        assert town.crest.flow == expected["crest"]["flow"]
        assert [it.name for it in town.thresholds] == ["action", "minor", "major"]
    assert "<locationId>AL-060<" in Path("river.xml").read_text()
    assert reachcast.read("fixtures/river.toml").shape == (2160, 6)
    mill = reachcast.compare("fixtures/river.toml", "mill", models="dlcm", set={"n": 3})
    assert "cedar.k_hours" in mill.models[0].parameters


def test_the_brier_score_follows_from_the_table():
    found = reachcast.hindcast(
        "fixtures/river.toml", threshold={"town": {"high": 250}}, **QUICK
    ).gauges["town"]
    table, [high] = found.table, found.thresholds
    came = (table.observed > 250).groupby(level=0).any()
    last = table[table.lead_hours == 6]
    scored = (last.observed_at_issue <= 250) & (np.arange(len(last)) < len(last) - 6)
    assert high.count == scored.sum()
    assert high.brier_score == pytest.approx(((last.probability_1 - came)[scored] ** 2).mean())


def test_init_and_fews():
    files = ["fixtures/river-links.csv", "fixtures/river-flows.csv"]
    text = reachcast.init(files, name="Alder", output="river.toml")
    assert Path("river.toml").read_text() == text
    Path("river.toml").write_text(f"model = 'dlcm'\nupdate = 'last-error'\n{text}")
    shutil.copy("fixtures/fews-run.xml", "run.xml")
    assert reachcast.fews("run.xml").issued == "2025-03-31T23:00:00Z"
    assert "Status: ok" in Path("output/diagnostics.xml").read_text()
