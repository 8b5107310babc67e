"""Whole rivers: many gauges joined by links.

`links` is a file, a list of `(from, to)` pairs, or a table with `from`, `to` and optionally `model`
and parameters. `data` is a table with a column for each gauge (and `local_<node>` for a lateral
inflow), a folder with a file for each, or a list of those. A river file (`.toml`) as `links` needs
no `data`. The keywords are the flags of `reachcast network`. `route` also takes links with `reach`
in place of `from`, and arrays.
"""

from __future__ import annotations

import importlib
import json
import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _options, _results
from ._calls import Call, Outcome
from ._errors import UsageError
from ._fields import Fields
from ._models import Saved
from ._options import File, Limits, limits, listed
from ._parts import as_text, is_pandas, table_text
from ._reach import use_forecasts
from ._records import Data, Table, is_file, is_table
from ._tables import Series

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = [
    "Calibrated",
    "Forecast",
    "Hindcast",
    "NetworkModel",
    "Routed",
    "calibrate",
    "forecast",
    "hindcast",
    "route",
]

_Links: TypeAlias = Table | Iterable[tuple[str, str]]


class NetworkModel(Saved):
    """The model of each link of a river. It comes from `calibrate`, or from `load`."""

    _KIND = "network"

    def __init__(self) -> None:
        raise TypeError("a NetworkModel comes from network.calibrate or NetworkModel.load")

    def __repr__(self) -> str:
        return f"<reachcast.network.NetworkModel of {len(json.loads(self._text)['links'])} links>"


class _ByGauge(_results.Drawn):
    gauges: dict[str, Any]
    #: Why each of the other gauges has no result.
    failed: Fields

    def __init__(self, outcome: Outcome, each: type[_results.Result]) -> None:
        super().__init__(outcome)
        self.gauges = dict(zip(self.gauges, map(each, outcome.parts), strict=True))

    def _summary(self) -> str:
        return f"of {len(self.gauges)} gauges, with {len(self.failed)} failed"


class Calibrated(_ByGauge):
    """A fitted river."""

    gauges: dict[str, _results.Calibrated]
    #: The model of every link but those of the gauges that failed.
    model: NetworkModel


class Routed(_results.Drawn, _results.Tabled):
    """A routed river. Its `table` has a column for each kept node."""

    #: Where the water went, in m³.
    balance: Fields
    peaks: Fields
    peak_times: Fields
    #: What became of the rain on each catchment, and what the flood did in each pond.
    catchments: Fields
    ponds: Fields
    unit: str

    @cached_property
    def table(self) -> Any:
        """The command's CSV as a DataFrame, or without pandas as a dict of arrays."""
        return self._series().table()

    @cached_property
    def array(self) -> NDArray[np.float64]:
        """The flows in `unit`: a row for each time, and a column for each node of `peaks`."""
        return np.stack([values for _, values in self._series().columns]).T

    def to_xarray(self, id_name: str = "reach") -> Any:
        """The flows as a DataArray over `time` and `id_name`. Times with a zone are in UTC."""
        series = self._series()
        times = series.microseconds.astype(
            "timedelta64[us]" if series.elapsed else "datetime64[us]"
        )
        ids: list[Any] = [name for name, _ in series.columns]
        if all(name.isdecimal() and str(int(name)) == name for name in ids):
            ids = [int(name) for name in ids]
        return importlib.import_module("xarray").DataArray(
            self.array,
            [("time", times), (id_name, ids)],
            name="discharge",
            attrs={"units": self.unit},
        )

    def _series(self) -> Series:
        if not self._tables:
            raise UsageError("the flows were too many to hold, and are in the `output` file")
        return self._tables[0]


class Forecast(_ByGauge, _results.Tabled):
    """The forecasts of a river. Its `table` has `<gauge>`, `<gauge>_lower` and `<gauge>_upper`."""

    #: The worst status of any gauge.
    status: str
    issued: str
    gauges: dict[str, _results.Forecast]


class Hindcast(_ByGauge):
    """The skill of a river's past forecasts."""

    gauges: dict[str, _results.Hindcast]


def calibrate(
    links: _Links,
    data: Data | None = None,
    *,
    model: str | None = None,
    **options: Unpack[_options.Fitting],
) -> Calibrated:
    """Fits the reaches above every gauge. One that fails gives a warning, and is in `failed`."""
    call = Call("network calibrate", options, _options.Fitting)
    call.use_model(model)
    outcome = _run(call, links, data)
    fit = Calibrated(outcome, _results.Calibrated)
    fit.model = NetworkModel._of(outcome.model or "")
    return fit


def route(
    links: _Links,
    data: Data | None = None,
    *,
    model: NetworkModel | File | None = None,
    initial_flows: File | Mapping[Any, float] | None = None,
    ids: Iterable[Any] | None = None,
    times: ArrayLike | None = None,
    **options: Unpack[_options.RiverRouting],
) -> Routed:
    """Routes the headwaters, lateral inflows and rain to every node, or to those in `keep`.

    `data` may be an xarray DataArray or Dataset over time and stations, or a NumPy array with a
    column for each of `ids` and a row for each of `times` or each `step_hours`. It is read a few
    rows at a time, so it must not change during the call. `initial_flows` is a file, a dict or a
    pandas Series.
    """
    call = Call("network route", options, _options.RiverRouting)
    call.use_model(model, NetworkModel)
    if isinstance(data, np.ndarray):
        call.array = _arrays.of_numpy(data, ids, times, options.get("step_hours"))
    elif ids is not None or times is not None:
        raise UsageError("`ids` and `times` are for a NumPy array; other data have their own")
    elif _arrays.is_xarray(data, "DataArray", "Dataset"):
        call.array = _arrays.of_xarray(data, options.get("period"))
    flows: Any = initial_flows
    if isinstance(flows, Mapping) or is_pandas(flows, "Series"):
        flows = {"reach": list(flows.keys()), "flow": [flow for _, flow in flows.items()]}
    if flows is not None:
        call.options["initial_flows"] = call.records.text("the initial flows", flows)
    return Routed(_run(call, links, data))


def forecast(
    links: _Links,
    data: Data | None = None,
    *,
    model: NetworkModel | File | None = None,
    inflow_forecast: Mapping[str, Table] | None = None,
    rain_forecast: Mapping[str, Table] | Table | None = None,
    threshold: Mapping[str, Limits] | None = None,
    threshold_stage: Mapping[str, Limits] | None = None,
    rating: Mapping[str, Table] | None = None,
    **options: Unpack[_options.Issuing],
) -> Forecast:
    """Forecasts every gauge from its own record and the forecasts above it.

    `inflow_forecast` is a dict by gauge or lateral inflow; `threshold`, `threshold_stage` and
    `rating` are dicts by gauge. `rain_forecast` is one table for the river, or a dict by gauge.
    """
    call = Call("network forecast", options, _options.Issuing)
    call.use_model(model, NetworkModel)
    use_forecasts(call, "inflow_forecast", dict(_by_gauge("inflow_forecast", inflow_forecast)))
    use_forecasts(call, "rain_forecast", rain_forecast)
    _use_limits(call, "threshold", threshold)
    _use_limits(call, "threshold_stage", threshold_stage)
    _use_ratings(call, rating)
    return Forecast(_run(call, links, data), _results.Forecast)


def hindcast(
    links: _Links,
    data: Data | None = None,
    *,
    model: NetworkModel | File | None = None,
    threshold: Mapping[str, Limits] | None = None,
    rating: Mapping[str, Table] | None = None,
    **options: Unpack[_options.Hindcasting],
) -> Hindcast:
    """Replays every gauge's forecasts from `validate_from` on, and scores each lead."""
    call = Call("network hindcast", options, _options.Hindcasting)
    call.use_model(model, NetworkModel)
    _use_limits(call, "threshold", threshold)
    _use_ratings(call, rating)
    return Hindcast(_run(call, links, data), _results.Hindcast)


def _use_limits(call: Call, name: str, levels: Mapping[str, Limits] | None) -> None:
    for gauge, own in _by_gauge(name, levels):
        texts = (f"{gauge}={level}" for level in limits(name, own))
        call.options.setdefault(name, []).extend(texts)


def _use_ratings(call: Call, rating: Mapping[str, Table] | None) -> None:
    for place, (gauge, table) in enumerate(_by_gauge("rating", rating), 1):
        file = call.records.text(f"rating {place}", table)
        call.options.setdefault("rating", []).append(f"{gauge}={file}")


def _by_gauge(name: str, values: Mapping[str, Any] | None) -> Iterable[tuple[str, Any]]:
    if values is None:
        return ()
    if not is_table(values):
        raise UsageError(f"`{name}`: give a dict with a key for each gauge")
    return values.items()


def _run(call: Call, links: Any, data: Data | None) -> Outcome:
    is_absent = call.array or data is None
    source: dict[str, Any] = {"data": [] if is_absent else call.records.tables(data, "table")}
    if is_file(links):
        source["links"] = os.fspath(links)
    elif is_table(links):
        call.links = table_text(links)
    else:
        pairs: list[Any] = list(links) if isinstance(links, Iterable) else [None]
        if not all(len(listed(pair)) == 2 for pair in pairs):
            raise UsageError("`links`: give a file, a table or a list of (from, to) pairs")
        call.links = as_text([("from", "to"), *pairs])
    return call.run(source)
