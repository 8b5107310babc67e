"""`network.route` on NumPy and xarray arrays, and xarray on what it writes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import reachcast as rc

LINKS = "fixtures/reaches.csv"
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def expected():
    return rc.network.route(LINKS, "fixtures/runoff.nc").to_xarray()


@pytest.mark.parametrize("name", ["runoff.nc", "netcdf/by-reach.nc", "netcdf/packed.nc"])
@pytest.mark.parametrize("decoded", [True, False])
def test_a_dataset_gives_what_its_file_does(expected, name, decoded):
    data = xr.open_dataset(f"fixtures/{name}", decode_cf=decoded)
    routed = rc.network.route(pd.read_csv(LINKS), data)
    found = routed.to_xarray().sortby("reach") * (1e-3 if routed.unit == "l/s" else 1)
    xr.testing.assert_allclose(found, expected, rtol=1e-12)
    assert str(routed.table.index.tz) == "UTC"


def test_an_array_is_routed_in_any_order_of_its_axes(expected):
    runoff = xr.open_dataset("fixtures/runoff.nc")["Qext"]
    values, ids = runoff.values, runoff["rivid"].values
    for data, options in [
        (runoff.T, {}),
        (values, {"ids": ids, "step_hours": 1, "sampling": "pulse"}),
        (values.T.copy(), {"ids": ids, "times": runoff["time"].values, "period": "starting"}),
    ]:
        assert np.array_equal(rc.network.route(LINKS, data, **options).array, expected.values)
    with pytest.raises(rc.UsageError, match="ids"):
        rc.network.route(LINKS, values, step_hours=1)
    with pytest.raises(rc.InputError, match="shape"):
        rc.network.route(LINKS, values, ids=ids[:3], step_hours=1)


def test_halves_join_by_a_state_or_by_their_flows(expected):
    runoff = xr.open_dataset("fixtures/runoff.nc")
    halves = [runoff.isel(time=rows) for rows in (slice(9), slice(9, None))]
    parts = [rc.network.route(LINKS, half, state="state.json").array for half in halves]
    assert np.array_equal(np.concatenate(parts), expected.values)
    later = rc.network.route(LINKS, halves[1], initial_flows=expected[9].to_series())
    assert np.allclose(later.array, expected[9:], rtol=1e-12)


def test_xarray_opens_what_is_written(expected):
    rc.network.route(LINKS, "fixtures/runoff.nc", output="routed.nc")
    written = xr.open_dataset("routed.nc")["discharge"]
    assert written.attrs["units"] == "m3 s-1"
    xr.testing.assert_allclose(written.rename(rivid="reach"), expected, rtol=1e-6)

    flows = {"0042": [1.0, np.nan, 3.0], "local_Mühle": [0.0, 1.0, 2.0]}
    options = {"set": {"n": 1, "k_hours": 1}, "step_hours": 1, "max_gap": "0h"}
    rc.network.route([("0042", "Mühle")], flows, output="named.nc", **options)
    named = xr.open_dataset("named.nc")["discharge"]
    assert np.array_equal(named.sel(node="0042"), flows["0042"], equal_nan=True)
    assert list(named["node"].values) == ["0042", "Mühle"]


def test_a_storm_goes_through_a_basin(command):
    found = rc.network.route(
        "fixtures/basin.csv", pd.read_csv("fixtures/basin-storm.csv"), drain=True
    )
    printed = command("network route fixtures/basin.csv fixtures/basin-storm.csv --drain --json")
    assert found.to_dict()["ponds"] == printed["ponds"]
    assert list(found.table["town"]) == printed["nodes"]["town"]
