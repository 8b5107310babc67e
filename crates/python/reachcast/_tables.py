"""The extension's tables as pandas objects, or as arrays where pandas is not installed."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._parts import is_pandas

MICROSECONDS_AN_HOUR = 3.6e9


@dataclass
class Rows:
    """The rows of a record as it was given, for a result to take on."""

    #: Its pandas index, if it had one.
    index: Any
    #: The time of each row in microseconds; None if the rows were consecutive steps.
    instants: NDArray[np.int64] | None


@dataclass
class Series:
    """Columns on a regular time axis."""

    elapsed: bool
    zone: str | None
    microseconds: NDArray[np.int64]
    columns: list[tuple[str, NDArray[np.float64]]]
    #: The unit of each flow that a bare name would misstate.
    units: dict[str, str]
    #: An empty piece of the index that was given, for its zone and its kind.
    like: Any = None

    def table(self, time: str = "time") -> Any:
        """A DataFrame; or without pandas a dict of arrays, the first of which holds the times."""
        pandas = _pandas()
        columns = {self._label(name): values for name, values in self.columns}
        if pandas is not None:
            return pandas.DataFrame(columns, self._index(pandas, time))
        return {f"{time}_h" if self.elapsed else time: self._times(), **columns}

    def on_rows(self, name: str, rows: Rows | None) -> Any:
        """One column on the `rows` that were given, or else on its own times."""
        values, pandas = dict(self.columns)[name], _pandas()
        if rows is None:
            index = None if pandas is None else self._index(pandas, "time")
        else:
            index = rows.index
        if rows is not None and rows.instants is not None:
            found = np.searchsorted(self.microseconds, rows.instants).clip(0, len(values) - 1)
            values = np.where(self.microseconds[found] == rows.instants, values[found], np.nan)
        if index is None:
            return values.copy()
        return pandas.Series(values, index, name=self._label(name), copy=True)

    def _label(self, name: str) -> str:
        return f"{name} ({self.units[name]})" if name in self.units else name

    def _times(self) -> Any:
        if self.elapsed:
            return self.microseconds / MICROSECONDS_AN_HOUR
        return self.microseconds.astype("datetime64[us]")

    def _index(self, pandas: Any, name: str) -> Any:
        if self.elapsed and is_pandas(self.like, "TimedeltaIndex"):
            return pandas.TimedeltaIndex(self.microseconds.astype("timedelta64[us]"), name=name)
        index = pandas.Index(self._times(), name=f"{name}_h" if self.elapsed else name)
        if self.zone is None:
            return index
        # Offsets that change but name no zone can only be told in UTC.
        own = "UTC" if " and " in self.zone else self.zone
        return index.tz_localize("UTC").tz_convert(getattr(self.like, "tz", None) or own)


def _pandas() -> Any:
    try:
        return importlib.import_module("pandas")
    except ImportError:
        return None
