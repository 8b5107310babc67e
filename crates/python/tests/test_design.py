"""Design floods from tables in memory."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import reachcast

HOURS = pd.Index(np.arange(40.0), name="time_h")
WAVE = np.exp(-(((HOURS.to_numpy() - 10) / 3) ** 2))
FLOODS = pd.DataFrame({"T10": 4 * WAVE, "T100": 9 * WAVE}, HOURS)
# 7200 m³ for each m³/s is a linear reservoir of two hours.
POND = pd.DataFrame({"stage_m": [0, 2], "area_ha": [3.6, 3.6], "flow": [0, 10]})


def test_a_reservoir_from_a_frame_routes_each_column_of_another(tmp_path):
    linear = reachcast.Model("dlcm", n=1, k_hours=2).route(FLOODS.to_numpy(), step_hours=1)
    pond = pickle.loads(pickle.dumps(reachcast.Model("reservoir", table=POND)))
    frame = pond.route(FLOODS)
    assert list(frame) == ["T10", "T100"] and frame.index.equals(HOURS)
    assert_allclose(frame, linear, atol=3e-3)

    result = reachcast.route(FLOODS, model="reservoir", table=POND, each=True)
    assert_allclose(result.routed, frame, rtol=1e-12)
    assert [flood.name for flood in result.floods] == ["T10", "T100"]
    assert result.summary.highest_stage == pytest.approx(result.summary.peak / 5)
    result.report(tmp_path / "pond.html")
    assert "T100 is the highest" in (tmp_path / "pond.html").read_text(encoding="utf-8")


def test_a_drained_flood_is_longer_than_its_inflow():
    inflow, reach = [0, 50, 100, 60, 30, 10, 0], {"n": 3, "k_hours": 2, "lag_hours": 3}
    with pytest.warns(reachcast.ReachcastWarning, match="drain"):
        reachcast.route(inflow, step_hours=1, set=reach)
    drained = reachcast.route(inflow, step_hours=1, set=reach, drain=True)
    assert drained.summary.peak == drained.routed.max() == pytest.approx(30.98, abs=0.01)


def test_a_catchment_with_no_gauge_keeps_its_loss():
    catchment = reachcast.StormModel(
        area_km2=3.6, n=1, k_hours=1, curve_number=100, base_flow="500 l/s"
    )
    flood = catchment.route([10, 0], step_hours=1, drain=True)
    assert_allclose(flood["routed"].iloc[:2], [0.5, 0.5 + 10 * (1 - np.exp(-1))])
    result = reachcast.route([10, 0], step_hours=1, model=catchment, drain=True)
    assert result.summary.peak == flood["routed"].max()

    ordinates = {"time_h": [1, 2], "flow (m3/s per mm)": [0.75, 0.25]}
    given = reachcast.StormModel(table=ordinates, duration_hours=1, phi_mm_per_h=2, base_flow=0)
    assert given.area_km2 == pytest.approx(3.6)
    assert_allclose(given.route([10, 0], step_hours=1, drain=True)["routed"], [0, 6, 2, 0])
