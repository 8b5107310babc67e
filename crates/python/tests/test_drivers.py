"""Levels, the weather and withdrawn readings, from memory as from files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import reachcast
from reachcast import InputError, Model, ReachcastWarning

MODEL = Model("dlcm", n=2, k_hours=3)
HOURS = pd.date_range("2024-10-26", periods=96, freq="h", tz="Europe/Berlin")
WAVE = pd.Series(50 + 400 * np.exp(-(((np.arange(96) - 40) / 9) ** 2)), HOURS)
RAIN = np.arange(96) % 3 / 10


def sums(**keywords):
    found = reachcast.inspect(WAVE, MODEL.route(WAVE), **keywords)
    return [(series.quantity, round(series.sum, 6)) for series in found.series[2:]]


def test_the_weather_is_a_series_an_array_or_several():
    assert sums(rain=RAIN) == sums(rain=pd.Series(RAIN, HOURS)) == [("rain", 9.6)]
    assert sums(rain=pd.Series(RAIN, HOURS, name="gauge (in)")) == [("rain", 243.84)]
    assert sums(rain={"a": RAIN, "b": 2 * RAIN}) == [("rain", 9.6), ("rain", 19.2)]
    others = sums(downstream=RAIN, pet=RAIN, temperature=RAIN)
    assert [quantity for quantity, _ in others] == ["level", "evaporation", "temperature"]
    assert sums(rain="none") == []
    with pytest.raises(InputError, match="95 values"):
        sums(rain=RAIN[1:])


def test_a_series_of_levels_stays_one_at_either_end():
    up, down = (WAVE / 100).rename("stage"), MODEL.route(WAVE).rename("level (cm)")
    for inflow in (up, {"level_up": up.to_numpy()}):
        found = reachcast.inspect(inflow, down)
        assert [(it.quantity, it.unit) for it in found.series] == [("level", "m"), ("level", "cm")]


def test_ignored_readings_are_gaps():
    gap = WAVE.mask((HOURS >= HOURS[38]) & (HOURS <= HOURS[40]))
    with pytest.warns(ReachcastWarning, match="lacks 3 values"):
        ignored = MODEL.route(WAVE, ignore={"inflow": (HOURS[38], HOURS[40])})
        assert_allclose(ignored, MODEL.route(gap))


def test_frames_backed_by_arrow_are_read():
    zoned = WAVE.rename("inflow").rename_axis("time").reset_index()
    days = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=96), "inflow": WAVE.values})
    for frame, kind in [(zoned, "timestamp[us, tz=Europe/Berlin]"), (days, "date32")]:
        arrow = frame.astype({"time": f"{kind}[pyarrow]", "inflow": "double[pyarrow]"})
        expected = MODEL.route(frame).to_numpy()
        for table in (arrow, arrow.set_index("time"), arrow.set_index("time").inflow, dict(arrow)):
            assert_allclose(MODEL.route(table), expected)
