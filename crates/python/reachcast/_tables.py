"""The extension's tables as pandas objects, or as arrays where pandas is not installed."""

from __future__ import annotations

import importlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._parts import is_pandas

MICROSECONDS_AN_HOUR = 3.6e9


@dataclass
class Likeness:
    """What a result needs to look like the records that were given."""

    #: The pandas index of the records, if they had one.
    index: Any = None
    #: Their times in microseconds, if all had the same.
    instants: NDArray[np.int64] | None = None
    #: Whether their rows were consecutive steps.
    counted: bool = False
    records: int = 0

    def add(self, index: Any, instants: NDArray[np.int64] | None, counted: bool = False) -> None:
        known = self.instants
        same = instants is not None and known is not None and np.array_equal(instants, known)
        self.instants = instants if same or not self.records else None
        self.counted = counted and (self.counted or not self.records)
        self.records += 1
        if is_pandas(index, "Index"):
            self.index = index

    def forget_rows(self) -> None:
        """For a result whose times are not those that were given."""
        self.instants, self.counted = None, False


@dataclass
class Series:
    """Columns on a regular time axis."""

    elapsed: bool
    zone: str | None
    microseconds: NDArray[np.int64]
    columns: list[tuple[str, NDArray[np.float64]]]
    likeness: Likeness = field(default_factory=Likeness)

    def table(self, time: str = "time") -> Any:
        """A DataFrame; or without pandas a dict of arrays, the first of which holds the times."""
        pandas = _pandas()
        if pandas is not None:
            return pandas.DataFrame(dict(self.columns), self._index(pandas, time))
        return {f"{time}_h" if self.elapsed else time: self._times(), **dict(self.columns)}

    def as_given(self, name: str) -> Any:
        """One column on the rows that were given: a Series for a Series, an array for an array."""
        values, like = dict(self.columns)[name], self.likeness
        kept = like.counted and (like.index is None or len(like.index) == len(values))
        if like.instants is not None and like.instants.max() >= self.microseconds[-1]:
            rows = np.searchsorted(self.microseconds, like.instants).clip(0, len(values) - 1)
            if kept := np.array_equal(self.microseconds[rows], like.instants):
                values = values[rows]
        pandas = _pandas() if like.index is not None or not like.records else None
        if pandas is None:
            return values.copy()
        index = like.index if kept else self._index(pandas, "time")
        return pandas.Series(values, index, name=name, copy=True)

    def _times(self) -> Any:
        if self.elapsed:
            return self.microseconds / MICROSECONDS_AN_HOUR
        return self.microseconds.astype("datetime64[us]")

    def _index(self, pandas: Any, name: str) -> Any:
        given = self.likeness.index
        if self.elapsed and is_pandas(given, "TimedeltaIndex"):
            return pandas.TimedeltaIndex(self.microseconds.astype("timedelta64[us]"), name=name)
        index = pandas.Index(self._times(), name=f"{name}_h" if self.elapsed else name)
        if self.zone is None:
            return index
        # Offsets that change but name no zone can only be told in UTC.
        own = "UTC" if " and " in self.zone else self.zone
        return index.tz_localize("UTC").tz_convert(getattr(given, "tz", None) or own)


def _pandas() -> Any:
    try:
        return importlib.import_module("pandas")
    except ImportError:
        return None
