"""Pickles, notebooks, threads, signals, the command, and the manual's examples."""

import doctest
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import reachcast
from reachcast import network


def test_results_draw_themselves_before_and_after_a_pickle(df, frame):
    flows = frame("fixtures/river-flows.csv").iloc[:500]
    fit, river = reachcast.calibrate(df), network.calibrate("fixtures/river-links.csv", flows)
    results = [
        fit,
        river,
        reachcast.compare(df, models="dlcm,muskingum"),
        reachcast.forecast(df, model=fit.model, horizon="3h"),
        reachcast.hindcast(df, horizon="3h"),
        reachcast.inspect(df),
        reachcast.storms("fixtures/catchment.csv", area=50, largest=4),
        network.route("fixtures/river-links.csv", flows, model=river.model),
    ]
    for result in results:
        twin = pickle.loads(pickle.dumps(result))
        assert (type(twin), twin.to_dict()) == (type(result), result.to_dict())
        assert repr(twin) == repr(result)
        assert getattr(twin, "model", None) == getattr(result, "model", None)
        assert twin._repr_svg_() == result._repr_svg_()
        assert ElementTree.fromstring(twin._repr_svg_()).tag.endswith("svg")
        twin.report("page.html")
        assert Path("page.html").read_text().lower().startswith("<!doctype html>")
        if hasattr(result, "table"):
            assert twin.table.equals(result.table)
    assert pickle.loads(pickle.dumps(fit.model)).route(df.inflow).equals(fit.model.route(df.inflow))
    with pytest.raises(reachcast.UsageError, match="html"):
        fit.report("page.pdf")


def test_a_long_call_lets_other_threads_run_and_stops_on_ctrl_c(df):
    # The timer can only fire if the GIL is free. Left alone, the call would run on for minutes.
    years = {name: np.tile(df[name].interpolate(), 1000) for name in df}
    # A shell starts its background jobs with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        reachcast.hindcast(years, step_hours=1, model="power-cascade", output="all.csv")
    timer.join()
    assert not Path("all.csv").exists()
    assert reachcast.calibrate(df).calibration.nse > 0.9


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_can_calibrate():
    script = """
import multiprocessing, reachcast
fit = reachcast.calibrate("fixtures/yan.csv")
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply(reachcast.calibrate, ["fixtures/yan.csv"]).model == fit.model
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_the_installed_command_and_its_exit_status():
    def run(*words):
        command = Path(sys.executable).with_name("reachcast")
        return subprocess.run([command, *words], capture_output=True, text=True)

    assert run("--version").stdout == f"reachcast {reachcast.__version__}\n"
    assert "Issued" in run("forecast", "fixtures/example.csv", "--horizon", "3h").stdout
    assert (run("calibrate", "nowhere.csv").returncode, run("nothing").returncode) == (1, 2)


def test_the_docstrings_examples():
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    for example in finder.find(reachcast.Model, module=False, globs=vars(reachcast).copy()):
        runner.run(example)
    assert runner.tries > 0 and runner.failures == 0


def test_the_readmes_example(repository):
    [example] = re.findall(r"```python\n(.*?)```", (repository / "README.md").read_text(), re.S)
    names = {}
    exec(example, names)
    assert names["fit"].calibration.nse > 0.9


def test_the_manuals_examples_with_dask_on_two_processes(repository):
    page = (repository / "docs/python.md").read_text()
    *plain, dask = re.findall(r"```python\n(.*?)```", page, re.S)
    # Each worker imports the script, and need not run the earlier examples again.
    body = "".join(f"    {line}\n" for line in "".join(plain).splitlines())
    check = """
    for gauge, above in pairs.items():
        assert fits[gauge].model == reachcast.calibrate(flows[list(above)], flows[gauge]).model
"""
    Path("manual.py").write_text(f'if __name__ == "__main__":\n{body}{dask}{check}')
    subprocess.run([sys.executable, "manual.py"], check=True, timeout=600)
