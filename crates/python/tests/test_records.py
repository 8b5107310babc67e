"""Times, units and gaps on the way in and out."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reachcast
from reachcast import InputError, Model, ReachcastWarning, UsageError

MODEL = Model("dlcm", n=2, k_hours=3)
WAVE = 50 + 400 * np.exp(-(((np.arange(96) - 40) / 9) ** 2))
ROUTED = MODEL.route(WAVE, step_hours=1)
HOURS = pd.date_range("2024-05-01", periods=96, freq="h")


@pytest.mark.parametrize(
    "index",
    [
        HOURS,
        HOURS.as_unit("s"),
        HOURS.to_period(),
        HOURS - HOURS[0],
        pd.date_range("2024-10-26", periods=96, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024-03-09", periods=96, freq="h", tz="dateutil/America/New_York"),
        pd.date_range("2024-03-09T00:00-03:30", periods=96, freq="h"),
    ],
)
def test_the_index_is_kept_in_any_order(index):
    for order in (slice(None), slice(None, None, -1)):
        routed = MODEL.route(pd.Series(WAVE, index)[order])
        pd.testing.assert_series_equal(routed, pd.Series(ROUTED, index, name="routed")[order])


def test_a_forecast_is_in_the_zone_that_was_given(df):
    outlook = reachcast.forecast(df.tz_convert("Asia/Kolkata"), horizon="3h")
    assert str(outlook.table.index.tz) == "Asia/Kolkata"
    assert outlook.table.index[0] == df.index[-1] + pd.Timedelta(hours=1)
    assert pd.Timestamp(outlook.issued) == df.index[-1]


def test_absent_masked_and_null_values_are_gaps():
    gap = np.arange(96) == 38
    expected = MODEL.route(np.where(gap, (WAVE[37] + WAVE[39]) / 2, WAVE), step_hours=1)
    with pytest.warns(ReachcastWarning, match="interpolation") as caught:
        assert_allclose(MODEL.route(pd.Series(WAVE, HOURS)[~gap]), expected[~gap])
    assert caught[0].filename == __file__
    nullable = pd.Series(WAVE, dtype="Float64").mask(gap)
    for inflow in (np.ma.masked_array(WAVE, gap), nullable):
        assert_allclose(MODEL.route(inflow, step_hours=1), expected)
    iced = pd.Series(WAVE, HOURS, dtype=object).mask(gap, "Ice")
    assert_allclose(MODEL.route(iced), expected)


def test_times_in_a_column_or_as_text():
    tables = [
        pd.DataFrame({"when": HOURS, "inflow": WAVE}),
        pd.DataFrame({"time": HOURS.astype(str), "inflow": WAVE}),
        pd.DataFrame({"time_min": 60 * np.arange(96), "inflow": WAVE}),
        pd.DataFrame({"Datum": HOURS.astype(str), "inflow": WAVE}),
        pd.DataFrame({"hours": np.arange(96), "inflow": WAVE}),
        pd.Series(WAVE, HOURS.astype(str)),
        pd.Series(WAVE, pd.Index(np.arange(96), name="time_h")),
        {"time": HOURS.to_numpy(), "inflow": WAVE},
        {"time_h": range(96), "inflow": WAVE},
    ]
    for table in tables:
        routed = MODEL.route(table)
        assert_array_equal(routed, ROUTED)
        if isinstance(table, dict):
            assert isinstance(routed, np.ndarray)
        else:
            assert routed.index.equals(table.index)
            assert_array_equal(MODEL.route(table[::-1]), ROUTED[::-1])
    assert MODEL.route(pd.Series(WAVE, HOURS), zone="Asia/Tokyo").index.equals(HOURS)
    assert len(MODEL.route(pd.Series(WAVE, HOURS), step="2h")) < 50


def test_a_result_in_another_unit_says_so_and_can_be_passed_on():
    inflow = pd.Series(1000 * WAVE, HOURS, name="Q (l/s)")
    routed = MODEL.route(inflow)
    assert routed.name == "routed (l/s)"
    assert reachcast.score(pd.Series(ROUTED, HOURS), routed).rmse < 1e-12
    assert reachcast.score(reachcast.route(inflow, routed, model=MODEL).table).unit == "l/s"
    assert MODEL.route(inflow.rename(None), unit="l/s").name == "routed"


def test_a_model_routes_the_frame_that_it_was_fitted_on():
    for names in (["a (cfs)", "b_cfs"], [1610000, 1613000], ["Date Creek", "b"]):
        inflows = pd.DataFrame(np.c_[WAVE, WAVE[::-1]], HOURS, names)
        outflow = MODEL.route(inflows.sum(axis=1)).rename("Q (cfs)" if "b_cfs" in names else "Q")
        fit = reachcast.calibrate(inflows, outflow, set={"n": 2, "lag_hours": 0})
        assert_allclose(fit.model.route(inflows), outflow, rtol=1e-5)


def test_a_state_needs_times_and_new_rows(df):
    with pytest.raises(UsageError, match="need times"):
        reachcast.forecast(WAVE, ROUTED, step_hours=1, state="state.json")
    reachcast.forecast(df[:-2], horizon="2h", state="state.json")
    with pytest.warns(ReachcastWarning, match="nothing newer"):
        reachcast.forecast(df[:100], state="state.json")
    dead = reachcast.forecast(df.inflow[-2:], df.outflow[:0], state="state.json")
    assert pd.Timestamp(dead.issued) == df.index[-1]
    with pytest.raises(UsageError, match="would be lost"):
        reachcast.forecast(df, state="state.json", output="state.json")


def test_gauges_are_joined_on_time_and_an_array_takes_the_times_beside_it():
    observed = pd.Series(ROUTED, HOURS.tz_localize("UTC"))
    scores = reachcast.score(observed[:60], observed[20:].tz_convert("Asia/Tokyo") + 1)
    assert (scores.count, scores.rmse) == (40, pytest.approx(1))
    assert reachcast.score(observed, np.roll(ROUTED, 2)).peak_time_error_hours == 2
    assert reachcast.score(ROUTED, np.roll(ROUTED, 2)).peak_time_error_hours is None


def test_a_name_states_a_unit():
    inflow = pd.Series(1000 * WAVE, HOURS, name="Q (l/s)")
    bare = inflow.rename("Q")
    for given in (inflow, {"inflow": inflow, "time": HOURS}, {"inflow (l/s)": bare}):
        assert reachcast.route(given, model=MODEL).unit == "l/s"
    fit = reachcast.calibrate(inflow, pd.Series(ROUTED, HOURS))
    assert (fit.unit, fit.parameters.gain) == ("m3/s", pytest.approx(1))


def test_read_converts_flows_and_joins_files(command):
    up, down = "fixtures/upstream.rdb", "fixtures/downstream.xml"
    own = command(f"inspect {up} --json")["series"][0]
    assert own["unit"] == "ft3/s"
    assert reachcast.read(up).flow.max() == pytest.approx(own["max"] * 0.3048**3)
    joined = reachcast.read({"inflow": up, "outflow": down})
    expected = reachcast.calibrate(up, down).parameters
    assert reachcast.calibrate(joined).parameters == pytest.approx(expected)
    assert reachcast.calibrate(up, joined.outflow).parameters == pytest.approx(expected)
    apart = reachcast.read(up), reachcast.read(down)
    assert reachcast.calibrate(*apart).parameters == pytest.approx(expected)

    with open("inches.csv", "w") as file:
        file.write("time_h,rain (in),flow (l/s),stage (ft),note\n0,1,500,3,a\n1,0,250,2,b\n")
    table = reachcast.read("inches.csv")
    assert table.iloc[0].to_dict() == {"rain_mm": 25.4, "flow": 0.5, "stage (ft)": 3}


@pytest.mark.parametrize(
    "inflow, outflow, options, error, words",
    [
        (WAVE, ROUTED, {}, UsageError, "step_hours"),
        (pd.Series(WAVE), pd.Series(ROUTED), {}, UsageError, "step_hours"),
        (WAVE, ROUTED, {"step_hours": 0}, UsageError, "above zero"),
        (pd.Series(WAVE, HOURS), ROUTED, {"step_hours": 2}, UsageError, "1 h apart"),
        ("fixtures/yan.csv", None, {"step_hours": 2}, UsageError, "has times"),
        (WAVE, ROUTED[1:], {"step_hours": 1}, InputError, "96.*95"),
        (pd.Series(WAVE).drop(5), ROUTED[1:], {"step_hours": 1}, InputError, "evenly"),
        (pd.Series(WAVE)[1:], pd.Series(WAVE)[:-1], {"step_hours": 1}, InputError, "indexes"),
        (pd.Series(WAVE, HOURS), pd.Series(ROUTED), {}, InputError, "no times"),
        (pd.Series(WAVE, HOURS.where(WAVE < 400)), ROUTED, {}, InputError, "missing"),
        (pd.DataFrame({"inflow": WAVE, "outflow": ROUTED}), None, {}, InputError, "step_hours"),
        (pd.DataFrame({"a": WAVE, "outflow": ROUTED}), ROUTED, {}, UsageError, "inflows alone"),
        ({"time_h": {0: 0}, "inflow": {0: 5}}, None, {}, InputError, "each column"),
        ({"time": HOURS, "inflow": pd.Series(WAVE, HOURS[::-1])}, None, {}, InputError, "share"),
        (WAVE + 0j, ROUTED, {"step_hours": 1}, InputError, "numbers"),
        (["a", 1], [1, 2], {"step_hours": 1}, InputError, "numbers"),
        ([], [], {"step_hours": 1}, InputError, "shape"),
        (np.append(WAVE[1:], np.inf), ROUTED, {"step_hours": 1}, InputError, "infinite"),
        ("nowhere.csv", None, {}, InputError, "nowhere.csv"),
        ("fixtures/yan.csv", None, {"warm_up": 48}, UsageError, "warm_up.*48h"),
        ("fixtures/yan.csv", None, {"update": "none"}, UsageError, "`update`: needs `horizon`"),
        ("fixtures/yan.csv", None, {"set": {"n": (3, 2)}}, UsageError, "backwards"),
        ("fixtures/yan.csv", None, {"set": {"n": np.nan}}, UsageError, "finite"),
        ("fixtures/yan.csv", None, {"method": "magic"}, UsageError, "method.*sce-ua"),
        ("fixtures/yan.csv", None, {"warmup": "2h"}, TypeError, "warm_up"),
        ("fixtures/yan.csv", None, {"threads": 0}, UsageError, "threads"),
    ],
)
def test_bad_input_is_refused_by_its_cause(inflow, outflow, options, error, words):
    with pytest.raises(error, match=words):
        reachcast.calibrate(inflow, outflow, **options)


def test_a_failed_fit_is_no_input_error():
    with pytest.raises(reachcast.FitError) as caught:
        reachcast.calibrate(ROUTED, WAVE, step_hours=1, method="moments")
    assert not isinstance(caught.value, InputError)


def test_pandas_is_optional():
    script = """
import sys
sys.modules["pandas"] = None
import reachcast
table = reachcast.read("fixtures/yan.csv")
assert list(table) == ["time_h", "inflow", "outflow", "depth_m"]
fit = reachcast.calibrate(table)
assert fit.parameters == reachcast.calibrate("fixtures/yan.csv").parameters
assert fit.model.route(table).shape == table["inflow"].shape
record = reachcast.read("fixtures/example.csv")
ahead = reachcast.forecast({name: it[:500] for name, it in record.items()}, horizon="2h").table
assert list(ahead["time"]) == list(record["time"][500:502])
"""
    subprocess.run([sys.executable, "-c", script], check=True)
