"""Arrays, dicts and pandas objects in the form that the extension reads as a file."""

from __future__ import annotations

import csv
import datetime
import io
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

_TIME_HEADER = re.compile(r"(time|date|datetime|timestamp|year)(_\w+|\s*[(\[].*)?", re.IGNORECASE)


@dataclass
class Part:
    """Columns on shared times, or a table as text whose times the extension is to find."""

    columns: list[tuple[str, NDArray[np.float64]]] = field(default_factory=list)
    text: str | None = None
    #: A new name for its one column, whose own unit holds unless the name states one.
    name: str | None = None
    #: With this the rows are consecutive steps from zero.
    step_hours: float | None = None
    elapsed: bool = False
    #: What the clock showed, and by how much it was ahead of UTC.
    microseconds: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    offsets_seconds: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))
    zone: str | None = None

    def instants(self) -> NDArray[np.int64]:
        """The times in microseconds, in UTC if they have a zone."""
        if not len(self.offsets_seconds):
            return self.microseconds
        return self.microseconds - self.offsets_seconds.astype(np.int64) * 1_000_000


def is_pandas(value: object, *classes: str) -> bool:
    """Whether `value` is of one of these classes, without importing pandas for the question."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and any(isinstance(value, getattr(pandas, it)) for it in classes)


def is_time_header(name: object) -> bool:
    """Whether a column or an index of this name holds times."""
    return _TIME_HEADER.fullmatch(str(name)) is not None


def is_temporal(values: Any) -> bool:
    """Whether these are instants, periods or durations, rather than numbers or text."""
    dtype = getattr(values, "dtype", None)
    return getattr(dtype, "kind", "") in ("M", "m") or is_pandas(dtype, "PeriodDtype")


def is_numeric(values: Any) -> bool:
    """Whether a pandas column or index holds numbers."""
    return bool(values.dtype.kind in "iuf")


def numbers(name: str, values: Any) -> NDArray[np.float64]:
    """Contiguous doubles with NaN for what is masked or missing; a copy only where it must be."""
    try:
        if is_temporal(values) or np.iscomplexobj(values):
            raise TypeError("they are times or complex numbers")
        if is_pandas(values, "Series", "DataFrame"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        elif isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.require(values, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError) as cause:
        raise InputError(f"`{name}` must hold numbers, with NaN for a gap: {cause}") from None


def column(name: str, values: Any) -> NDArray[np.float64]:
    """As `numbers`, for one series."""
    flat = numbers(name, values)
    if flat.ndim != 1 or not flat.size:
        raise InputError(f"`{name}` must be one series of values, but its shape is {flat.shape}")
    return flat


def timed(times: Any, columns: Iterable[tuple[str, Any]]) -> Part:
    """Columns on a pandas index or column, or a NumPy array of instants or durations."""
    part = Part([(name, column(name, values)) for name, values in columns])
    if is_pandas(times.dtype, "ArrowDtype"):
        times = times.array.__arrow_array__().to_pandas(date_as_object=False)
    if is_pandas(times, "Series"):
        times = sys.modules["pandas"].Index(times)
    if is_pandas(times, "PeriodIndex"):
        times = times.to_timestamp()
    part.elapsed = times.dtype.kind == "m"
    zone = getattr(times, "tz", None)
    part.microseconds = _microseconds(times if zone is None else times.tz_localize(None))
    if zone is not None:
        ahead = part.microseconds - _microseconds(times.tz_convert(None))
        part.offsets_seconds = (ahead // 1_000_000).astype(np.int32)
        part.zone = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return part


def as_text(rows: Iterable[Iterable[Any]]) -> str:
    """CSV with every digit, and nothing for a missing value."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def table_text(table: Any) -> str:
    """A DataFrame or a dict of columns as CSV. An index that only counts rows is left out."""
    if is_pandas(table, "DataFrame"):
        counts = is_numeric(table.index) and table.index.name is None
        names = [name or "time" for name in table.index.names]
        table = table if counts else table.rename_axis(names).reset_index(allow_duplicates=True)
    headers, columns = zip(*table.items(), strict=True) if len(table.keys()) else ((), ())
    if any(isinstance(it, Mapping) or np.ndim(it) != 1 for it in columns):
        raise InputError("each column of a table must be a list, an array or a Series")
    if len({len(values) for values in columns}) > 1:
        raise InputError(f"the columns {', '.join(map(str, headers))} differ in length")
    return as_text([headers, *zip(*columns, strict=True)])


def _cell(cell: Any) -> str:
    absent = (None, np.ma.masked, getattr(sys.modules.get("pandas"), "NA", None))
    if any(cell is it for it in absent) or cell != cell:
        return ""
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def _microseconds(times: Any) -> NDArray[np.int64]:
    values = np.asarray(times)
    if np.isnat(values).any():
        raise InputError(f"the time of row {np.isnat(values).argmax() + 1} is missing")
    return values.astype(f"{values.dtype.kind}8[us]").view(np.int64)
