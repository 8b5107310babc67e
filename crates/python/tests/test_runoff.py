import pickle

import numpy as np
import pytest

import reachcast

STORES = dict(pet_mm_per_day=0, soil_mm=0.1, fast_mm=5, cascade_hours=1, slow_hours=10)


def test_a_headwater_in_a_frame_is_fitted_as_its_file_is(frame, command):
    table = frame("fixtures/rain.csv")[["inflow", "rain_mm"]].rename(columns={"inflow": "outflow"})
    table.to_csv("head.csv")
    fit = reachcast.calibrate(table, model="runoff", set={"area_km2": 900})
    expected = command("calibrate head.csv --model runoff --set area_km2=900 -o head.json --json")
    assert fit.parameters == expected["parameters"] == fit.model.parameters
    assert fit.model == reachcast.Model.load("head.json") == pickle.loads(pickle.dumps(fit.model))

    flow = fit.model.route(table[["rain_mm"]])
    assert flow.index.equals(table.index)
    assert list(flow) == command("route head.csv --model head.json --json")["routed"]
    apart = reachcast.calibrate(
        None, table["outflow"], rain=table["rain_mm"], model="runoff", set={"area_km2": 900}
    )
    assert apart.parameters == fit.parameters


def test_steady_rain_on_a_paved_catchment_all_runs_off():
    model = reachcast.Model("runoff", area_km2=3.6, **STORES)
    flow = model.route({"rain_mm": np.full(300, 2.0)}, step_hours=1)
    assert flow[-1] == pytest.approx(2.0, rel=1e-9)
    assert model.inflows == [] and "soil_mm" in reachcast.models()["runoff"].parameters
    with pytest.raises(reachcast.InputError, match="rain"):
        model.route(np.ones(5), step_hours=1)
    with pytest.raises(reachcast.UsageError, match="area_km2"):
        reachcast.Model("runoff", **STORES)
