"""Python gives what the command line gives."""

import inspect
import re
import typing

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import reachcast
from reachcast import _options, network

LINKS = "fixtures/river-links.csv"


def numbers(value):
    """A result without its text, which names files and spells times as the input did."""
    if isinstance(value, dict):
        return {key: numbers(it) for key, it in value.items() if key != "warnings"}
    if isinstance(value, list):
        return [numbers(it) for it in value]
    return None if isinstance(value, str) else value


def assert_same(result, printed):
    assert numbers(result.to_dict()) == numbers(printed)
    for kind in type(result).__mro__:
        for name in getattr(kind, "__annotations__", {}):
            assert hasattr(result, name)


def assert_same_table(table, written):
    assert list(table.columns) == list(written.columns)
    assert list(table.index) == list(written.index)
    assert_array_equal(table.to_numpy(), written.to_numpy())


@pytest.fixture
def flows(frame):
    table = frame("fixtures/river-flows.csv").iloc[:900]
    table.to_csv("flows.csv")
    return table


def test_calibrate_and_model_files(df, command):
    printed = command(
        "calibrate reach.csv --method sce-ua --set gain=1 --set k_hours=0.5..9 --seed 7 --whole-n"
        " --warm-up 2d --validate-from 2025-01-30T00:00Z -o theirs.json --json"
    )
    fit = reachcast.calibrate(
        df.inflow,
        df.outflow,
        method="sce-ua",
        set={"gain": 1, "k_hours": (0.5, 9)},
        seed=np.int64(7),
        whole_n=True,
        warm_up=pd.Timedelta(days=2),
        validate_from=pd.Timestamp("2025-01-30", tz="UTC"),
    )
    assert_same(fit, printed)
    assert fit.parameters == printed["parameters"] == fit.model.parameters
    assert (fit["model"], fit.model.name) == ("dlcm", "dlcm")
    assert reachcast.Model.load("theirs.json") == fit.model
    fit.model.save("ours.json")
    assert command("route reach.csv --model ours.json") == command(
        "route reach.csv --model theirs.json"
    )


def test_several_floods_and_compare(df, command):
    floods = [df.iloc[:480], df.iloc[480:]]
    for place, flood in enumerate(floods):
        flood.to_csv(f"{place}.csv")
    ranking = reachcast.compare(floods, models=["dlcm", "muskingum"])
    assert_same(ranking, command("compare 0.csv 1.csv --models dlcm,muskingum --json"))
    # Muskingum fits best, but breaks its limits on the step.
    assert (ranking.models[0].model.name, ranking.recommended) == ("muskingum", "dlcm")
    assert any("not recommended" in warning for warning in ranking.warnings)
    assert ranking.validated_by == "leave-one-out"


def test_route_score_and_invert(df, command, frame):
    model = "--model dlcm --set n=2.5 --set k_hours=3"
    settings = {"model": "dlcm", "set": {"n": 2.5, "k_hours": 3}}
    command(f"route reach.csv {model} --rating fixtures/rating.csv -o routed.csv")
    rating = pd.read_csv("fixtures/rating.csv", comment="#")
    routed = reachcast.route(df, rating=rating, output="ours.csv", **settings)
    assert_same_table(routed.table, frame("routed.csv"))
    assert_same_table(frame("ours.csv"), frame("routed.csv"))
    scores = reachcast.score(df.outflow, routed.routed, warm_up="1d")
    assert_same(scores, command("score routed.csv --warm-up 1d --json"))

    df[["outflow"]].to_csv("below.csv")
    command(f"invert below.csv {model} -o inverted.csv")
    inverted = reachcast.invert(df.outflow, **settings)
    assert_same_table(inverted.table, frame("inverted.csv"))
    assert inverted.inferred_inflow.index.equals(df.index)


def test_forecast_with_scenarios_and_a_shared_state(df, command, frame):
    times = pd.date_range(df.index[-1], periods=5, freq="3h", name="time")
    members = pd.DataFrame({"low": 40.0, "high": [40.0, 90, 150, 200, 180]}, times)
    members.to_csv("members.csv")
    printed = command(
        "forecast reach.csv --horizon 12h --inflow-forecast members.csv --threshold 60"
        " --quantiles 0.1,0.9 --state state.json -o forecast.csv --json"
    )
    asked = {"inflow_forecast": members, "threshold": 60, "quantiles": np.array([0.1, 0.9])}
    outlook = reachcast.forecast(df.inflow, df.outflow, horizon="12h", **asked)
    assert_same(outlook, printed)
    assert outlook.scenarios == 2
    assert_same_table(outlook.table, frame("forecast.csv"))
    resumed = reachcast.forecast(df.iloc[-5:], state="state.json", **asked)
    assert_same_table(resumed.table, outlook.table)


def test_forecast_of_a_headwater_with_rain_to_come(command, frame):
    head = frame("fixtures/rain.csv").iloc[2000:, [0, 2]].rename(columns={"inflow": "outflow"})
    head.to_csv("head.csv")
    printed = command(
        "forecast head.csv --horizon 12h --rain-forecast fixtures/rain-forecast.csv"
        " --rain-error 0.2 --threshold minor=3000cfs --json"
    )
    members = frame("fixtures/rain-forecast.csv")
    asked = {"rain_forecast": members, "rain_error": 0.2, "threshold": {"minor": "3000 cfs"}}
    outlook = reachcast.forecast(head, horizon="12h", **asked)
    assert_same(outlook, printed)
    assert (outlook.status, outlook.scenarios, outlook.thresholds[0].name) == ("ok", 5, "minor")


def test_forecast_and_hindcast_of_levels(df):
    levels = pd.DataFrame({"inflow": df.inflow, "level (cm)": 20 * df.outflow**0.6})
    outlook = reachcast.forecast(levels, horizon="3h")
    assert list(outlook.table) == ["lead_hours", "level (cm)", "lower (cm)", "upper (cm)"]
    assert outlook.unit == "cm" and "cm" in repr(outlook)
    assert any(name.startswith("level") for name in reachcast.hindcast(levels, horizon="3h").table)


def test_a_blind_forecast_is_returned_unless_every_reading_is_too_old(df):
    asked = {"horizon": "3h", "issued": df.index[-1] + pd.Timedelta(days=9)}
    assert reachcast.forecast(df, **asked).status == "blind"
    with pytest.raises(reachcast.InputError, match="max.age"):
        reachcast.forecast(df, max_age="3h", **asked)


def test_hindcast_with_a_fitted_forecaster(df, command, frame):
    model = reachcast.calibrate(df.iloc[:600], horizon="6h").model
    model.save("reach.json")
    skill = reachcast.hindcast(df, model=model)
    assert_same(skill, command("hindcast reach.csv --model reach.json -o all.csv --json"))
    assert_same_table(skill.table, frame("all.csv"))


def test_storms_and_a_design_flood(command, frame):
    catchment = frame("fixtures/catchment.csv")
    printed = command(
        "storms fixtures/catchment.csv --area 50 --largest 5 --unit-hydrograph uh.csv"
        " --duration 2h -o storm.json --json"
    )
    analysis = reachcast.storms(catchment.rain_mm, catchment.flow, area=50, largest=5)
    assert_same(analysis, printed)
    assert_same_table(analysis.unit_hydrograph("2h"), frame("uh.csv"))
    assert reachcast.StormModel.load("storm.json") == analysis.model

    pd.DataFrame({"time_h": [0, 1], "rain_mm": [25.4, 12.7]}).to_csv("rain.csv", index=False)
    command("route rain.csv --model storm.json --set phi_mm_per_h=2 -o flood.csv")
    for rain in ([25.4, 12.7], pd.Series([1.0, 0.5], name="rain_in")):
        flood = analysis.model.route(rain, step_hours=1, set={"phi_mm_per_h": 2})
        assert_same_table(flood, frame("flood.csv"))


def test_inspect(command):
    up, down = "fixtures/upstream.rdb", "fixtures/downstream.xml"
    printed = command(f"inspect --inflow {up} --outflow {down} --json")
    assert reachcast.inspect(up, down).to_dict() == printed


def test_network_calibrate_and_route(flows, command, frame):
    pairs = list(pd.read_csv(LINKS).itertuples(index=False))
    fit = network.calibrate(pairs, flows)
    assert_same(fit, command(f"network calibrate {LINKS} flows.csv -o river.json --json"))
    assert network.NetworkModel.load("river.json") == fit.model
    assert sorted(fit.gauges["mill"].model.inflows) == ["cedar", "forks"]
    command(f"network route {LINKS} flows.csv --model river.json --keep town -o routed.csv")
    routed = network.route(pd.read_csv(LINKS), flows, model=fit.model, keep="town")
    assert_same_table(routed.table, frame("routed.csv"))


def test_network_forecast_and_hindcast(flows, command, frame):
    release = pd.Series(80.0, pd.date_range(flows.index[-1], periods=2, freq="6h", name="time"))
    release.rename("flow").to_csv("release.csv")
    printed = command(
        f"network forecast {LINKS} flows.csv --horizon 6h --threshold town=70 --json"
        " --inflow-forecast cedar=release.csv --rating town=fixtures/rating.csv -o all.csv"
    )
    outlook = network.forecast(
        LINKS,
        flows,
        horizon="6h",
        threshold={"town": 70},
        inflow_forecast={"cedar": release},
        rating={"town": "fixtures/rating.csv"},
    )
    assert_same(outlook, printed)
    assert_same_table(outlook.table, frame("all.csv"))
    assert_array_equal(outlook.gauges["town"].table.flow, outlook.table.town)
    skill = network.hindcast(LINKS, dict(flows), horizon="3h")
    assert_same(skill, command(f"network hindcast {LINKS} flows.csv --horizon 3h --json"))


@pytest.mark.parametrize(
    "name",
    "calibrate compare route score forecast hindcast invert storms inspect network.calibrate"
    " network.route network.forecast network.hindcast".split(),
)
def test_the_keywords_are_the_flags(name, command):
    function = getattr(network if "." in name else reachcast, name.split(".")[-1])
    parameters = inspect.signature(function).parameters
    known = re.search(r"(\w+)\]", parameters["options"].annotation)[1]
    keywords = {*parameters, *typing.get_type_hints(getattr(_options, known))}
    flags = re.findall(r"^ +(?:-\w, )?--([\w-]+)", command(f"{name.replace('.', ' ')} -h"), re.M)
    # These are methods of the result.
    methods = {"json", "help", "report", "unit_hydrograph", "duration"}
    methods |= {"output"} if name.endswith(("calibrate", "storms")) else set()
    assert len(flags) > 8
    flags = {flag.replace("-", "_") for flag in flags}
    records = {"inflow", "outflow", "observed", "simulated", "links", "data", "ids", "times"}
    assert flags - methods - records == keywords - records - {"options", "step_hours"}
