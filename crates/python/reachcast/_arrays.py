"""NumPy and xarray arrays of many series, which the extension reads a few rows at a time."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, UsageError, warn
from ._parts import Part, is_temporal, numbers, timed

#: What RAPID, the National Water Model and river-route call the lateral inflow.
_LATERAL = ("qext", "m3_riv", "q_lateral", "qlateral", "catchment_runoff")
_VOLUME = re.compile(r"m(\^|\*\*)?[3³]")
_MEAN = re.compile(r"time:\s*(\w+:\s*)*(mean|sum|average)")


@dataclass
class Array:
    """What `array.rs` reads."""

    times: Part
    ids: list[str]
    id_name: str
    is_short: bool
    #: The rows from one up to another, as contiguous doubles.
    rows: Callable[[int, int], NDArray[np.float64]]
    unit: str | None = None
    period: str | None = None


def is_xarray(value: object, *classes: str) -> bool:
    """Whether `value` is of one of these classes, without importing xarray for the question."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and any(isinstance(value, getattr(xarray, it)) for it in classes)


def of_numpy(values: Any, ids: Iterable[Any] | None, times: Any, step_hours: Any) -> Array:
    """A row for each time and a column for each of `ids`; or the other way, if only that fits."""
    if ids is None:
        raise UsageError("`ids`: give the reach or the node of each column of the array")
    names = _names(ids)
    if values.ndim != 2 or len(names) not in values.shape or not values.size:
        raise InputError(f"the array's shape is {values.shape}, not (times, {len(names)} ids)")
    values = values if values.shape[1] == len(names) else values.T
    if (times is None) == (step_hours is None):
        raise UsageError("give either the `times` of the array's rows, or their `step_hours`")
    if times is None:
        times = (np.arange(len(values)) * round(step_hours * 3.6e9)).astype("timedelta64[us]")
    times = times if hasattr(times, "tz") else np.asarray(times)
    if not is_temporal(times) or len(times) != len(values):
        raise InputError(f"`times` must be {len(values)} dates or durations, one for each row")
    return Array(timed(times, []), names, "id", values.dtype.itemsize <= 4, _reader(values, 1.0))


def of_xarray(data: Any, period: str | None) -> Array:
    """A DataArray over time and stations, or the one such flow of a Dataset."""
    whole = data.to_dataset(name=data.name or "flow") if is_xarray(data, "DataArray") else data
    whole = sys.modules["xarray"].decode_cf(whole) if _is_encoded(whole) else whole
    flows = _flows(whole)
    time = next(name for name in flows.dims if is_temporal(flows[name]))
    [along] = (name for name in flows.dims if name != time)
    named = [it for it in whole.variables if whole[it].attrs.get("cf_role") == "timeseries_id"]
    id_name = next((it for it in named if whole[it].dims == (along,)), along)
    if id_name not in whole.variables:
        raise InputError(f"no coordinate names the series along `{along}`; give it their ids")

    clock, unit = whole[time], str(flows.attrs.get("units", "")).strip()
    bounds = whole.get(clock.attrs.get("bounds", clock.encoding.get("bounds")))
    methods, is_volume = str(flows.attrs.get("cell_methods", "")), _VOLUME.fullmatch(unit)
    is_mean = is_volume or _MEAN.search(methods) or (bounds is not None and "time:" not in methods)
    times, spans = clock.values, np.diff(np.sort(clock.values))
    if is_mean and bounds is not None and is_temporal(bounds):
        ends = bounds.transpose(time, ...).values
        times, spans, period = ends.min(axis=1), np.ptp(ends, axis=1), "starting"
    elif is_mean and period not in ("ending", "end"):
        if period is None:
            warn(["the times have no bounds, so each mean is for the step that begins at its time"])
        period = "starting"
    if is_volume and not len(spans):
        raise InputError("these are volumes, and a single time without bounds shows no step")
    factor = np.timedelta64(1, "s") / spans.min() if is_volume else 1.0
    part = timed(times, [])
    # What a CF file gives without a zone is in UTC.
    if "since" in clock.encoding.get("units", "") and "time_zone" not in clock.attrs:
        part.offsets_seconds = np.zeros(len(times), np.int32)
    rows = _reader(flows.transpose(time, along).variable, float(factor))
    ids, is_short = _names(whole[id_name].values), flows.dtype.itemsize <= 4
    unit = "m3/s" if is_volume else unit
    return Array(part, ids, str(id_name), is_short, rows, unit or None, period)


def _is_encoded(dataset: Any) -> bool:
    marks = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
    attributes = (it.attrs for it in dataset.variables.values())
    return any(marks & it.keys() or " since " in str(it.get("units")) for it in attributes)


def _flows(dataset: Any) -> Any:
    def is_series(it: Any) -> bool:
        clocks = sum(is_temporal(it[name]) for name in it.dims)
        return bool(it.ndim == 2 and clocks == 1 and it.dtype.kind in "iuf")

    found = [it for it in dataset.data_vars.values() if is_series(it)]
    usual = [it for it in found if str(it.name).lower() in _LATERAL]
    if len(found) > 1 and len(usual) == 1:
        warn([f"`{usual[0].name}` is used; to use another variable, give that one alone"])
        found = usual
    if len(found) != 1:
        names = ", ".join(f"`{it.name}` {it.dims}" for it in found or dataset.data_vars.values())
        raise InputError(f"give one variable over a time coordinate and stations; here are {names}")
    return found[0]


def _names(ids: Iterable[Any]) -> list[str]:
    def name(value: Any) -> str:
        if isinstance(value, bytes):
            return value.decode().strip()
        is_whole = isinstance(value, float) and value.is_integer()
        return str(int(value) if is_whole else value)

    return [name(it) for it in (ids.tolist() if isinstance(ids, np.ndarray) else ids)]


def _reader(values: Any, factor: float) -> Callable[[int, int], NDArray[np.float64]]:
    def rows(first: int, end: int) -> NDArray[np.float64]:
        some = values[first:end]
        doubles = numbers("the array", some if isinstance(some, np.ndarray) else some.values)
        return doubles if factor == 1.0 else doubles * factor

    return rows
