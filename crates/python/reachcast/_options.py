"""The keywords of each function, which are the flags of its command, and their form as JSON."""

from __future__ import annotations

import datetime
import difflib
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypedDict

import numpy as np

from ._errors import UsageError

File: TypeAlias = str | os.PathLike[str]
Duration: TypeAlias = str | datetime.timedelta | np.timedelta64
#: A date and time, or for elapsed time a duration or a number in the unit of the time column.
Time: TypeAlias = datetime.date | np.datetime64 | float | Duration
Numbers: TypeAlias = float | Iterable[float]
#: Thresholds: numbers, texts such as `"4.5 m"`, or a dict of those by name.
Limits: TypeAlias = float | str | Iterable[float | str] | Mapping[str, float | str]
#: Each parameter's value, or its range as `(low, high)`. A flow may have its unit: `"35 cfs"`.
Settings: TypeAlias = Mapping[str, float | str | tuple[float, float]]


class Reading(TypedDict, total=False):
    zone: str | datetime.tzinfo | None
    time_columns: str | int | Iterable[str | int] | None
    time_format: str | None
    header_line: int | None
    date_order: str | None
    level_unit: str | None
    rain_unit: str | None
    running_total: bool
    quantity: str | None
    period: str | None
    decimal: str | None
    unit: str | None
    missing: str | Numbers | Iterable[str] | None
    step: Duration | None
    #: `"COLUMN=FROM..TO"`, several of them, or a dict of `(from, to)` by column.
    ignore: str | Iterable[str] | Mapping[str, Time | tuple[Time, Time]] | None


class Common(Reading, total=False):
    step_hours: float | None
    threads: int | None


class Writing(TypedDict, total=False):
    output: File | None


class Threads(TypedDict, total=False):
    threads: int | None


class Initialising(Reading, Writing, Threads, total=False):
    name: str | None


class Running(Common, total=False):
    set: Settings | None
    sampling: str | None
    initial: str | None
    free_run: bool
    max_gap: Duration | None


class Levels(TypedDict, total=False):
    manning: float | None
    bed_slope: float | None
    width: float | None


class Kernels(TypedDict, total=False):
    memory: Duration | None
    terms: int | None
    noise: float | str | None
    kernels: File | None


class Fitting(Running, Kernels, total=False):
    start: Settings | None
    method: str | None
    objective: str | None
    whole_n: bool
    validate_from: Time | None
    warm_up: Duration | None
    seed: int | None


class Calibrating(Fitting, total=False):
    horizon: Duration | None
    update: str | None


class Routing(Running, Levels, Writing, total=False):
    drain: bool
    each: bool
    band: bool


class Scoring(Common, total=False):
    warm_up: Duration | None


class Inverting(Common, Writing, total=False):
    set: Settings | None
    sampling: str | None
    infer: str | None


class Hindcasting(Calibrating, Writing, total=False):
    future_inflow: str | None
    future_rain: str | None


class Issuing(Hindcasting, total=False):
    issued: Time | None
    max_age: Duration | None
    quantiles: Numbers | None
    state: File | None
    refit: bool
    rain_error: float | None


class Forecasting(Issuing, Levels, total=False):
    threshold: Limits | None
    threshold_stage: Limits | None
    location: str | None


class Drivers(TypedDict, total=False):
    """Each is a Series, an array, a column's name, a file, or `"none"`.

    `rain` and `downstream` may also be a list or a dict of those, or a DataFrame.
    """

    downstream: Any
    rain: Any
    pet: Any
    temperature: Any


class ReachInspecting(Common, Drivers, total=False):
    pass


class ReachCalibrating(Calibrating, Drivers, total=False):
    pass


class ReachFitting(Fitting, Drivers, total=False):
    pass


class ReachRouting(Routing, Drivers, total=False):
    pass


class ReachInverting(Inverting, Drivers, total=False):
    pass


class ReachForecasting(Forecasting, Drivers, total=False):
    pass


class ReachHindcasting(Hindcasting, Drivers, total=False):
    pass


class Storms(Common, Kernels, total=False):
    largest: int | None
    storms: File | None
    loss: str | None
    base_flow: float | None
    seed: int | None


class RiverRouting(Running, Writing, total=False):
    keep: str | Iterable[str] | None
    subdivide: bool
    drain: bool
    state: File | None


def encoded(options: Mapping[str, Any], known: type) -> dict[str, Any]:
    """The options that are set, as the workflows read them. `known` lists the keywords."""
    for name in options.keys() - known.__annotations__.keys():
        close = difflib.get_close_matches(name, known.__annotations__, n=1)
        hint = f"did you mean `{close[0]}`?" if close else "a parameter goes in `set`"
        if name in ("output", "report"):
            hint = "a result has `.report(path)`, and its model `.save(path)`"
        raise TypeError(f"there is no keyword `{name}` here; {hint}")
    return {name: _option(name, value) for name, value in options.items() if value is not None}


def listed(value: Any) -> list[Any]:
    """One value or several, as a list."""
    several = np.iterable(value) and not isinstance(value, str)
    return list(value) if several else [value]


def plain(name: str, value: Any) -> Any:
    """A single value as JSON can hold it. `name` is for messages."""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f}s"
    if isinstance(value, np.timedelta64):
        return f"{value / np.timedelta64(1, 's'):.6f}s"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[s]"))
    if isinstance(value, datetime.tzinfo):
        return str(value).replace("UTC+", "+").replace("UTC-", "-")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        raise UsageError(f"`{name}`: {value} is not a finite number")
    if not isinstance(value, str | int | float):
        raise UsageError(f"`{name}`: a {type(value).__name__} cannot be used here")
    return value


def limits(name: str, value: Any) -> list[str]:
    """Thresholds as the command line takes them."""
    if isinstance(value, Mapping):
        return [f"{key}={plain(name, one)}" for key, one in value.items()]
    return [str(plain(name, one)) for one in listed(value)]


def _option(name: str, value: Any) -> Any:
    if name in ("set", "start"):
        if not hasattr(value, "items"):
            raise UsageError(f"`{name}`: give a dict, as in {{'n': 3, 'k_hours': (1, 20)}}")
        return [
            f"{key}=" + "..".join(str(plain(name, end)) for end in listed(ends))
            for key, ends in value.items()
        ]
    if name in ("threshold", "threshold_stage"):
        return limits(name, value)
    if name == "quantiles":
        return [plain(name, one) for one in listed(value)]
    if name == "ignore" and isinstance(value, Mapping):
        return [
            f"{key}=" + "..".join(str(plain(name, end)) for end in listed(ends))
            for key, ends in value.items()
        ]
    if name in ("missing", "keep", "ignore", "time_columns"):
        return [str(plain(name, one)) for one in listed(value)]
    if name == "step_hours" and isinstance(value, datetime.timedelta | np.timedelta64):
        return float(plain(name, value)[:-1]) / 3600
    if name in ("issued", "validate_from", *_DURATIONS):
        return str(plain(name, value))
    return plain(name, value)


_DURATIONS = ("step", "max_gap", "memory", "warm_up", "horizon", "max_age", "duration")
