"""The records of one call: which are files, and what times those in memory have."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, UsageError, warn
from ._options import File
from ._parts import (
    Part,
    column,
    is_numeric,
    is_pandas,
    is_temporal,
    is_time_header,
    table_text,
    timed,
)

#: A pandas Series, an array, or `FILE[:COLUMN]`.
Gauge: TypeAlias = ArrayLike | File
#: A DataFrame, a dict of columns, or a file.
Table: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | File
#: One or several gauges, a table, or a list of tables.
Data: TypeAlias = Gauge | Mapping[str, Gauge] | Sequence[Table]

DATA = "the data"
ROW = "row_number"
#: How the headers begin that give a column its role.
_HEADERS = ("inflow", "outflow", "level", "downstream_", "rain", "pet", "temperature")


class Given(NamedTuple):
    """A record in memory."""

    #: Its pandas index, if it had one.
    labels: Any
    part: Part
    #: The same times with a column `ROW` that counts the rows, and their number.
    numbered: Callable[[], tuple[Part, int]]


def is_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def is_table(value: object) -> bool:
    return isinstance(value, Mapping) or is_pandas(value, "DataFrame")


def is_several(value: Any) -> bool:
    """Whether this is a list of files or tables, rather than of numbers."""
    listed = isinstance(value, list | tuple) and len(value) > 0
    return listed and all(is_file(one) or is_table(one) for one in value)


def has_times(value: Any) -> bool:
    """Whether a gauge or a table knows its own times."""
    if is_pandas(value, "Series", "DataFrame"):
        index = value.index
        if not is_numeric(index) or is_time_header(index.name):
            return True
    if not is_table(value):
        return is_file(value)
    return any(
        is_time_header(name) or is_temporal(values) or has_times(values)
        for name, values in value.items()
    )


class Records:
    """Gives each record in memory a name, by which the workflows open it as a file."""

    def __init__(self, step_hours: Any) -> None:
        is_step = isinstance(step_hours, int | float) and 1e-9 < step_hours < math.inf
        if not (step_hours is None or is_step):
            raise UsageError(f"`step_hours`: must be a number above zero, not {step_hours!r}")
        self.held: dict[str, list[Part]] = {}
        self.given: list[Given] = []
        self._step_hours: float | None = step_hours

    def are_counted(self) -> bool:
        """Whether any record has no times but those of `step_hours`."""
        return any(given.part.step_hours is not None for given in self.given)

    def kind_of_index(self) -> Any:
        """An empty piece of the last pandas index that was given."""
        indexes = [given.labels[:0] for given in self.given if given.labels is not None]
        return indexes[-1] if indexes else None

    def reach(self, inflow: Any, outflow: Any) -> dict[str, Any]:
        """The DATA, `--inflow` and `--outflow` of a reach."""
        if is_file(inflow) and os.fspath(inflow).lower().endswith(".toml"):
            # The outflow of a river file is the name of one of its gauges.
            return {"data": [os.fspath(inflow)], "outflow": outflow}
        if outflow is None and (is_several(inflow) or is_table(inflow) or is_file(inflow)):
            _warn_of_unused(inflow)
            return {"data": self.tables(inflow, "flood")}
        inflow, outflow = lone_gauge(inflow), lone_gauge(outflow)
        gauges: list[tuple[str, Any]] = []
        if is_several(inflow) and all(map(is_file, inflow)):
            gauges = [("", file) for file in inflow]
        elif is_table(inflow):
            below = ("outflow", getattr(outflow, "name", None))
            if any(is_time_header(name) or name in below for name in inflow.keys()):
                raise UsageError("give one table with the outflow in it, or the inflows alone")
            gauges = [(_inflow_header(str(name)), gauge) for name, gauge in inflow.items()]
        elif inflow is not None:
            gauges = [("inflow", inflow)]
        # A gauge that has sent nothing.
        if is_pandas(outflow, "Series") and outflow.empty:
            outflow = None
        if not gauges and outflow is None:
            raise UsageError("give a table, or the gauges")
        ends = gauges + ([] if outflow is None else [("outflow", outflow)])
        source: dict[str, Any] = {"data": self.gauges(ends)}
        if any(is_file(gauge) for _, gauge in gauges):
            source["inflow"] = [_reference(name, gauge) for name, gauge in gauges]
        if is_file(outflow):
            source["outflow"] = os.fspath(outflow)
        return source

    def gauges(self, named: list[tuple[str, Any]]) -> list[str]:
        """The DATA that has a column for each of these gauges that is not a file."""
        in_memory = [(name, lone_gauge(gauge)) for name, gauge in named if not is_file(gauge)]
        return [self.hold(DATA, self._gauge_parts(in_memory))] if in_memory else []

    def tables(self, data: Any, noun: str) -> list[str]:
        """A name for one table or for each of several, which messages count by `noun`."""
        if not is_several(data):
            return [self.table(DATA, data)]
        return [self.table(f"{noun} {place}", one) for place, one in enumerate(data, 1)]

    def table(self, name: str, table: Any) -> str:
        """The file of a table, or else `name`, under which it is now held."""
        if is_file(table):
            self._refuse_step("a file has")
            return str(os.fspath(table))
        if is_pandas(table, "Series"):
            table = table.to_frame("flow" if table.name is None else table.name)
        if not is_table(table):
            raise UsageError(f"{name} must be a DataFrame, a dict of columns or a file")
        if not len(table.keys()):
            raise InputError(f"{name} has no column")
        is_frame = is_pandas(table, "DataFrame")
        return self.hold(name, [self._frame(table)] if is_frame else self._mapping(table))

    def text(self, name: str, table: Any) -> str:
        """As `table`, for one that has no times, such as a rating."""
        if is_file(table):
            return str(os.fspath(table))
        if not is_table(table):
            raise UsageError(f"{name} must be a DataFrame, a dict of columns or a file")
        return self.hold(name, [Part(text=table_text(table))])

    def future(self, keyword: str, place: int, forecast: Any) -> str:
        """As `table`, for a forecast of an input, whose step and times are its own."""
        if not has_times(forecast):
            raise UsageError(
                f"`{keyword}`: it needs times; with arrays, let that series run on past"
                " `issued` and fill the outflow with NaN"
            )
        apart = Records(None)
        name = apart.table(f"{keyword.replace('_', ' ')} {place}", forecast)
        self.held.update(apart.held)
        return name

    def beside(self, name: str, noun: str, gauge: Any) -> str:
        """As `table`, for one series of `noun`. An array takes the rows of the first record."""
        first = self.given[0] if self.given else None
        if not has_times(gauge) and first is not None:
            values = column(noun, gauge)
            if first.labels is None and first.part.text is None and first.part.step_hours is None:
                part = replace(first.part, columns=[(noun, values)], name=None)
                return self.hold(name, [part])
            count = first.numbered()[1] or len(first.part.columns[0][1])
            if len(values) != count:
                raise InputError(
                    f"`{noun}` has {len(values)} values and no times, for {count} rows"
                )
            if first.labels is not None and not is_numeric(first.labels):
                own = getattr(gauge, "name", None)
                gauge = sys.modules["pandas"].Series(values, first.labels, name=own)
        apart = Records(None if has_times(gauge) else self._step_hours)
        return self.hold(name, apart._gauge_parts([(noun, gauge)]))

    def hold(self, name: str, parts: list[Part]) -> str:
        self.held[name] = parts
        return name

    def _gauge_parts(self, named: list[tuple[str, Any]]) -> list[Part]:
        """An array takes the times of a Series beside it."""
        for name, gauge in named:
            if is_table(gauge) or is_several(gauge):
                raise UsageError(f"`{name}` must be one series: a Series, an array or a file")
        series = [gauge for _, gauge in named if is_pandas(gauge, "Series")]
        dated = [gauge for gauge in series if has_times(gauge)]
        if not dated and not all(one.index.equals(series[0].index) for one in series):
            raise InputError("the Series have different indexes, and neither holds times")
        lengths = {len(column(name, gauge)) for name, gauge in named if not has_times(gauge)}
        if lengths and len(lengths | {len(gauge) for gauge in dated}) > 1:
            sizes = ", ".join(f"`{name}` has {len(gauge)}" for name, gauge in named)
            raise InputError(f"series without times must be equally long, but {sizes}")
        parts = []
        for name, gauge in named:
            header = _header(name, getattr(gauge, "name", None))
            if is_pandas(gauge, "Series") and (has_times(gauge) or not dated):
                part = self._frame(gauge.to_frame(header))
            elif dated:
                if is_pandas(gauge, "Series") or not all(
                    one.index.equals(dated[0].index) for one in dated
                ):
                    raise InputError(f"`{name}` has no times, and cannot be matched with the rest")
                twin = type(dated[0])(column(name, gauge), dated[0].index)
                part = self._frame(twin.to_frame(header))
            else:
                part = self._counted([(header, gauge)])
            part.name = name
            parts.append(part)
        return parts

    def _frame(self, frame: Any) -> Part:
        temporal = [name for name, values in frame.items() if is_temporal(values)]
        labels = frame.index
        if len(temporal) == 1 and not is_temporal(labels):
            frame = frame.set_index(temporal[0])
        index, columns = frame.index, [(str(name), values) for name, values in frame.items()]
        if is_temporal(index) and all(is_numeric(values) for _, values in columns):
            return self._timed(index, columns, labels)
        # The reader knows many more headers of time than `has_times` does.
        could_have_times = len(columns) > 1 or index.name is not None
        if has_times(frame) or (could_have_times and self._step_hours is None):
            return self._text(frame, labels)
        steps = np.diff(index.to_numpy(dtype=np.float64))
        if len(steps) and not (steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)):
            raise InputError(
                "the index holds no times and does not count evenly, as when rows were dropped;"
                " keep them as NaN, or give a time index"
            )
        return self._counted(columns, index)

    def _mapping(self, table: Mapping[Any, Any]) -> list[Part]:
        named = [(str(name), values) for name, values in table.items()]
        if any(is_file(values) for _, values in named):
            raise UsageError("a table's columns must be series; `read` joins files into one")
        times = [it for it in named if is_time_header(it[0]) or is_temporal(it[1])]
        if not times:
            return self._gauge_parts(named)
        series = [values for _, values in named if is_pandas(values, "Series")]
        dated = any(has_times(one) and not np.array_equal(one.index, times[0][1]) for one in series)
        if dated or not all(one.index.equals(series[0].index) for one in series):
            raise InputError(f"the Series in a dict must share their rows with `{times[0][0]}`")
        parts = []
        for name, values in (it for it in named if not any(it is time for time in times)):
            own = [(_header(name, getattr(values, "name", None)), values)]
            labels, are_numbers = series[0].index if series else None, _are_numbers(values)
            if len(times) == 1 and is_temporal(times[0][1]) and are_numbers:
                parts.append(self._timed(times[0][1], own, labels))
            else:
                parts.append(self._text(dict(times + own), labels))
            parts[-1].name = name
        return parts

    def _text(self, table: Any, labels: Any) -> Part:
        def numbered() -> tuple[Part, int]:
            count = len(next(values for _, values in table.items()))
            wider = table.copy()
            wider[ROW] = np.arange(count)
            return Part(text=table_text(wider)), count

        self._refuse_step("these data have")
        self.given.append(Given(labels, Part(text=table_text(table)), numbered))
        return self.given[-1].part

    def _timed(self, times: Any, columns: list[tuple[str, Any]], labels: Any) -> Part:
        part, count = timed(times, columns), len(times)
        if self._step_hours is not None and count > 1:
            # Days follow the clock through its changes, and hours do not.
            clocks = part.microseconds, part.instants()
            own = [np.diff(np.unique(it)).min(initial=2**62) / 3.6e9 for it in clocks]
            if not np.isclose(own, self._step_hours, rtol=1e-6).any():
                raise UsageError(
                    f"`step_hours`: the times are {own[1]:g} h apart, not {self._step_hours:g};"
                    " leave it out, or resample with `step`"
                )
        rows = [(ROW, np.arange(count, dtype=np.float64))]
        self.given.append(
            Given(labels, part, lambda: (replace(part, columns=rows, name=None), count))
        )
        return part

    def _counted(self, columns: list[tuple[str, Any]], labels: Any = None) -> Part:
        if self._step_hours is None:
            raise UsageError("`step_hours`: the data have no times, so give the hours between rows")
        values = [(name, column(name, gauge)) for name, gauge in columns]
        part = Part(values, step_hours=self._step_hours, elapsed=True)
        self.given.append(Given(labels, part, lambda: (part, 0)))
        return part

    def _refuse_step(self, owner: str) -> None:
        if self._step_hours is not None:
            raise UsageError(f"`step_hours`: {owner} times; leave it out, or resample with `step`")


def lone_gauge(value: Any) -> Any:
    """A DataFrame of one gauge, as `read` makes of an agency's file, as its Series."""
    if not is_pandas(value, "DataFrame") or has_times(value.reset_index(drop=True)):
        return value
    if list(value.columns).count("flow") == 1:
        return value["flow"]
    return value.iloc[:, 0] if value.shape[1] == 1 else value


def _are_numbers(values: Any) -> bool:
    """Whether a column needs no reading: text may hold codes such as `Ice`."""
    return is_numeric(values if hasattr(values, "dtype") else np.asarray(values))


def _warn_of_unused(table: Any) -> None:
    """Unlike a file's columns, a dict's keys were all put there for this call."""
    keys = [str(key) for key in table] if isinstance(table, Mapping) else []
    if any(key.startswith("inflow") for key in keys):
        others = (key for key in keys if not key.startswith(_HEADERS))
        unused = [key for key in others if not is_time_header(key)]
        warn(f"`{key}` is not used; as an inflow it would be `inflow_{key}`" for key in unused)


def _header(role: str, name: object) -> str:
    """A Series' name may state its unit, but must not pass for a time column."""
    if not isinstance(name, str) or not name or is_time_header(name):
        return role
    # Rain is known to be in inches by this ending, which a new name would lose.
    return f"{name} (in)" if role == "rain" and name.lower().endswith("_in") else name


def _inflow_header(name: str) -> str:
    return name if name == "inflow" or name.startswith(("inflow_", "level_")) else f"inflow_{name}"


def _reference(header: str, gauge: Any) -> str:
    """What `--inflow` would say of it."""
    if not is_file(gauge):
        return header
    name = header.removeprefix("level_" if header.startswith("level_") else "inflow_")
    return f"{name}={os.fspath(gauge)}" if name else str(os.fspath(gauge))
