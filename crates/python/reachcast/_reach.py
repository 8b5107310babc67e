"""The commands of one reach."""

from __future__ import annotations

import importlib
import json
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

from ._calls import Call
from ._errors import UsageError
from ._models import Model, StormModel, inflows_of, storms_of
from ._options import (
    File,
    Limits,
    ReachCalibrating,
    ReachFitting,
    ReachForecasting,
    ReachHindcasting,
    ReachInspecting,
    ReachInverting,
    ReachRouting,
    Scoring,
    limits,
    listed,
)
from ._parts import is_pandas
from ._records import Data, Gauge, Table, has_times, is_file, is_table
from ._results import (
    Calibrated,
    Comparison,
    Forecast,
    Hindcast,
    Inspection,
    Inverted,
    Routed,
    Score,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack


def inspect(
    inflow: Data, outflow: Gauge | None = None, **options: Unpack[ReachInspecting]
) -> Inspection:
    """Says what is understood of a gauge, a table or a pair of gauges, and what looks wrong."""
    call = Call("inspect", options, ReachInspecting)
    return Inspection(call.run(call.records.reach(inflow, outflow)))


def calibrate(
    inflow: Data,
    outflow: Gauge | None = None,
    *,
    model: str | None = None,
    **options: Unpack[ReachCalibrating],
) -> Calibrated:
    """Fits a model (`dlcm` by default, or `auto` for the best) to the records of a reach.

    Give the two gauges, or a dict of inflows and the outflow. Or give one table with the columns
    `inflow` (or several `inflow_<name>`) and `outflow`, or a list of such, one for each flood.

    The keywords are the flags of `reachcast calibrate`, such as `method="sce-ua"`,
    `validate_from="2024-06-01"`, `warm_up="48h"` and `horizon="24h"`. `set={"n": 3}` fixes a
    parameter and `set={"k_hours": (1, 20)}` bounds it.

    Raises `InputError` for bad data or options, and `FitError` if no model could be fitted.
    """
    if _is_river_file(inflow):
        return cast(Calibrated, _of_river("calibrate", inflow, outflow, options, model=model))
    call = Call("calibrate", options, ReachCalibrating)
    call.use_model(model)
    return Calibrated(call.run(call.records.reach(inflow, outflow)))


def compare(
    inflow: Data,
    outflow: Gauge | None = None,
    *,
    models: Iterable[str] | None = None,
    **options: Unpack[ReachFitting],
) -> Comparison:
    """Fits the `models`, by default all, and ranks them on data that they did not see.

    The records and keywords are those of `calibrate`.
    """
    call = Call("compare", options, ReachFitting)
    if models is not None:
        call.options["models"] = [name for names in listed(models) for name in names.split(",")]
    return Comparison(call.run(call.records.reach(inflow, outflow)))


def route(
    inflow: Data,
    outflow: Gauge | None = None,
    *,
    model: Model | StormModel | File = "dlcm",
    table: Table | None = None,
    rating: Table | None = None,
    **options: Unpack[ReachRouting],
) -> Routed:
    """Routes the inflow through a `Model`, a model file, or a named model with `set`.

    With a `StormModel` or `model="storm"` it routes rain. `table` is a reservoir's, or a unit
    hydrograph. `drain=True` goes on until the flood has passed. A list of tables is several floods,
    and so with `each=True` are the columns of one.

    `rating` (stage and flow) or `manning` adds water levels, and `output` writes CSV or PI XML.
    For the routed flow alone, `Model.route` is quicker.
    """
    if _is_river_file(inflow):
        named = {"model": None if model == "dlcm" else model, "rating": rating, "table": table}
        return cast(Routed, _of_river("route", inflow, outflow, options, **named))
    call = Call("route", options, ReachRouting)
    call.use_model(model, StormModel if isinstance(model, StormModel) else Model)
    _use_rating(call, rating)
    if table is not None:
        call.options["table"] = call.records.text("the table", table)
    if isinstance(model, StormModel) or model == "storm":
        return Routed(call.run(storms_of(call, inflow)), None)
    outcome = call.run(call.records.reach(inflows_of(model, inflow), outflow))
    is_same = not options.get("drain") and "mode" in json.loads(outcome.json)
    return Routed(outcome, call.rows(0) if is_same else None)


def invert(
    outflow: Gauge | Table,
    inflow: Data | None = None,
    *,
    model: Model | File,
    **options: Unpack[ReachInverting],
) -> Inverted:
    """Infers the inflow of a linear model from its outflow, and keeps any inflow that is known.

    Note that the outflow comes first. One table with both will do too.
    """
    call = Call("invert", options, ReachInverting)
    call.use_model(model, Model)
    if inflow is None and (is_file(outflow) or is_table(outflow)):
        source = call.records.reach(inflows_of(model, outflow), None)
    else:
        source = call.records.reach(inflow, outflow)
    return Inverted(call.run(source), None if is_file(outflow) else call.rows(-1))


def score(
    observed: Gauge | Table, simulated: Gauge | None = None, **options: Unpack[Scoring]
) -> Score:
    """Scores a simulated series against an observed one, paired by time.

    One table with `observed` (or `outflow`) and `simulated` (or `routed`) will do too. Arrays need
    `step_hours` only for `peak_time_error_hours` and the keywords that take a duration.
    """
    needs_step = any(options.get(name) is not None for name in ("step_hours", "warm_up", "step"))
    untimed = not (needs_step or has_times(observed) or has_times(simulated))
    pair: list[Any] = [observed, simulated]
    if untimed and all(is_pandas(it, "Series") and it.index.equals(pair[0].index) for it in pair):
        observed, simulated = (it.reset_index(drop=True) for it in pair)
    call = Call("score", {**options, "step_hours": 1} if untimed else options, Scoring)
    if simulated is None:
        source = {"data": call.records.table("the data", observed)}
    else:
        named: list[tuple[str, Any]] = [("observed", observed), ("simulated", simulated)]
        source = {name: os.fspath(gauge) if is_file(gauge) else name for name, gauge in named}
        source.update(("data", data) for data in call.records.gauges(named))
    outcome = call.run(source)
    if untimed:
        unknown = dict.fromkeys(("peak_time_error_hours", "first_time", "last_time"))
        outcome.json = json.dumps(json.loads(outcome.json) | unknown)
    return Score(outcome)


def forecast(
    inflow: Data | None = None,
    outflow: Gauge | None = None,
    *,
    model: Model | File | None = None,
    inflow_forecast: Data | None = None,
    rain_forecast: Data | None = None,
    rating: Table | None = None,
    **options: Unpack[ReachForecasting],
) -> Forecast:
    """Forecasts a gauge's flow or level `horizon` ahead (24 h by default), with a 90 % band.

    `model` is a `Model`, a file, a name to calibrate first, or by default `auto`.
    `inflow_forecast` is a Series, a table with a column for each scenario, a file, or a dict of
    those by inflow; `rain_forecast` is the same of rain. `state` is a file to resume from, which
    is then replaced. A blind forecast is returned like any other, so look at its `status`.

    The other keywords are the flags of `reachcast forecast`, such as `issued`, `threshold`,
    `quantiles`, `max_age` and `output`.
    """
    if _is_river_file(inflow):
        named = {
            "inflow_forecast": inflow_forecast,
            "rain_forecast": rain_forecast,
            "rating": rating,
        }
        return cast(Forecast, _of_river("forecast", inflow, outflow, options, model=model, **named))
    call = Call("forecast", options, ReachForecasting)
    call.use_model(model, Model)
    _use_rating(call, rating)
    use_forecasts(call, "inflow_forecast", inflow_forecast)
    use_forecasts(call, "rain_forecast", rain_forecast)
    return Forecast(call.run(call.records.reach(inflows_of(model, inflow), outflow)))


def hindcast(
    inflow: Data | None = None,
    outflow: Gauge | None = None,
    *,
    model: Model | File | None = None,
    threshold: Limits | None = None,
    rating: Table | None = None,
    **options: Unpack[ReachHindcasting],
) -> Hindcast:
    """Issues a forecast at every step from `validate_from` on, and scores each lead.

    It is fitted on the steps before, by default 60 % of them. For each `threshold` it counts
    the floods that were warned of, those missed and the false alarms.
    """
    if _is_river_file(inflow):
        named = {"model": model, "rating": rating, "threshold": threshold}
        return cast(Hindcast, _of_river("hindcast", inflow, outflow, options, **named))
    call = Call("hindcast", options, ReachHindcasting)
    if threshold is not None:
        call.options["threshold"] = limits("threshold", threshold)
    call.use_model(model, Model)
    _use_rating(call, rating)
    return Hindcast(call.run(call.records.reach(inflows_of(model, inflow), outflow)))


def use_forecasts(call: Call, keyword: str, forecasts: Any) -> None:
    """Gives the call one `--inflow-forecast` or `--rain-forecast` for each."""
    if forecasts is None:
        return
    if isinstance(forecasts, Mapping) and all(map(has_times, forecasts.values())):
        named = [(f"{name}=", one) for name, one in forecasts.items()]
    else:
        several = isinstance(forecasts, list | tuple) and all(map(has_times, forecasts))
        named = [("", one) for one in (forecasts if several else [forecasts])]
    call.options[keyword] = [
        name + call.records.future(keyword, place, one)
        for place, (name, one) in enumerate(named, 1)
    ]


def _is_river_file(data: Any) -> bool:
    return is_file(data) and os.fspath(data).lower().endswith(".toml")


def _of_river(command: str, river: Any, outflow: Any, options: Any, **keywords: Any) -> Any:
    """The result of the command of that name in `network`, which itself imports this module."""
    if outflow is not None:
        raise UsageError(f"`outflow`: with a river file, `{command}` takes every gauge")
    given = {name: value for name, value in keywords.items() if value is not None}
    return getattr(importlib.import_module(".network", __package__), command)(
        river, **given, **options
    )


def _use_rating(call: Call, rating: Table | None) -> None:
    if rating is not None:
        call.options["rating"] = call.records.text("the rating", rating)
