"""The results of the commands of a reach."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from . import _reachcast
from ._calls import Outcome
from ._errors import UsageError
from ._fields import Fields
from ._models import Model
from ._options import File
from ._tables import Rows


class Result:
    """Each key of the command's `--json` is an attribute, and an item."""

    #: What to know before using the result.
    warnings: list[str]

    def __init__(self, outcome: Outcome) -> None:
        self._json, self._tables = outcome.json, outcome.tables
        for name, value in json.loads(outcome.json, object_hook=Fields).items():
            setattr(self, name, value)

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.to_dict())

    def __repr__(self) -> str:
        return f"<{type(self).__module__}.{type(self).__name__} {self._summary()}>"

    def to_dict(self) -> dict[str, Any]:
        """What the command's `--json` prints, less any series."""
        return dict(json.loads(self._json))

    def _summary(self) -> str:
        return "with " + ", ".join(self.to_dict())


class Drawn(Result):
    """A result with a report, whose main plot shows in a notebook."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self._drawing, self._call = outcome.drawing, outcome.call

    def report(self, path: File) -> None:
        """Writes the page that opens offline (`.html`), or its main plot alone (`.svg`)."""
        extension = os.path.splitext(path)[1].lower()
        if extension not in (".html", ".htm", ".svg"):
            raise UsageError(f"{path}: the name must end in .html for the page, or .svg")
        _reachcast.write_text(path, self._drawn[extension == ".svg"])

    @cached_property
    def _drawn(self) -> tuple[str, str]:
        assert self._drawing is not None
        return self._drawing.draw(self._call)

    def _repr_svg_(self) -> str:
        return self._drawn[1]

    def _repr_html_(self) -> str:
        return f'<div style="max-width:60em">{self._drawn[1]}</div>'

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_drawn": self._drawn, "_drawing": None}


class Tabled(Result):
    """A result with series."""

    @cached_property
    def table(self) -> Any:
        """The command's CSV as a DataFrame, or without pandas as a dict of arrays."""
        return self._tables[0].table()


class _OnRows(Tabled):
    def __init__(self, outcome: Outcome, rows: Rows | None) -> None:
        # The JSON has an empty list of times, which the table holds instead.
        figures = json.loads(outcome.json)
        del figures["time"]
        outcome.json = json.dumps(figures)
        super().__init__(outcome)
        self._rows = rows


class Calibrated(Drawn):
    """A fitted model with its scores."""

    #: The model, to route with or to save.
    model: Model
    method: str
    #: `free-run`, or `one-step` if its runs saw the observed outflow.
    mode: str
    #: Every parameter; flows among them are in m³/s.
    parameters: Fields
    standard_errors: Fields
    travel_time_hours: float
    #: What the scores are of: `flow` or `level`.
    quantity: str
    #: The unit of the scores.
    unit: str
    #: The scores on the data that were fitted: `rmse`, `nse`, `kge` and others.
    calibration: Fields
    #: The scores on data that the fit did not see, if there are any.
    validation: Fields | None
    floods: list[Fields]
    evaluations: int
    seed: int

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.model = Model._of(outcome.model or "")

    def _summary(self) -> str:
        rmse, hours = self.calibration.rmse, self.travel_time_hours
        return f"{self.model.name}: travel time {hours:.4g} h, RMSE {rmse:.4g} {self.unit}"


class Comparison(Drawn):
    """The models of one reach, ranked."""

    #: The free runs, best first, and then the one-step runs.
    models: list[Calibrated]
    #: The name of the best free run.
    recommended: str | None
    failed: list[Fields]

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.models = [Calibrated(part) for part in outcome.parts]

    def _summary(self) -> str:
        return f"of {len(self.models)} models: {self.recommended} is recommended"


class Score(Result):
    """A simulated series against an observed one. A score that has no value is None."""

    count: int
    sse: float
    rmse: float
    nse: float | None
    kge: float | None
    pbias: float | None
    r: float | None
    peak_error_percent: float | None
    peak_time_error_hours: float | None
    unit: str

    def _summary(self) -> str:
        return f"of {self.count} values: RMSE {self.rmse:.4g} {self.unit}"


class Routed(_OnRows, Drawn):
    """A routed record. Its `table` has the inflows, any `outflow`, `routed` and any `stage`.

    Of several floods it has each one's columns, with the flood's name after theirs.
    """

    #: `peak`, `peak_time`, `attenuation_percent` and so on; of several floods, the highest's.
    summary: Fields
    #: The summary of each, if there are several.
    floods: list[Fields]
    parameters: Fields
    mode: str
    unit: str

    @cached_property
    def routed(self) -> Any:
        """The routed flow, as `Model.route` gives it; of several floods, a table by their names."""
        if not hasattr(self, "floods"):
            return self._tables[0].on_rows("routed", self._rows)
        series, names = self._tables[0], [flood.name for flood in self.floods]
        flows = dict(series.columns)
        columns = [(name, flows[f"routed_{name}"]) for name in names]
        units = dict.fromkeys(names, self.summary.unit) if series.units else {}
        return replace(series, columns=columns, units=units).table()

    def _summary(self) -> str:
        summary = self.summary
        return f"peak {summary.peak:.4g} {summary.unit} at {summary.peak_time}"


class Inverted(_OnRows):
    """An inflow with its gaps filled. Its `table` has `outflow` and `inferred_inflow`."""

    inferred: int
    kept: int
    #: Waves of a shorter period than this are more than half smoothed away.
    smoothing_hours: float
    unit: str

    @cached_property
    def inferred_inflow(self) -> Any:
        """The inflow at every row: an array for an array, and a Series for a Series."""
        return self._tables[0].on_rows("inferred_inflow", self._rows)


class Forecast(Drawn, Tabled):
    """A forecast. Its `table` has `lead_hours`, `flow` or `level`, and the 90 % band `lower` to
    `upper`. Look at its `status` before its numbers.
    """

    #: `ok`; `degraded` if it rests on bridged, doubted or stale readings; or `blind`.
    status: str
    issued: str
    last_observed: str | None
    #: `flow` or `level`, which is also the key of the values below.
    quantity: str
    unit: str
    #: The series that it took, by column: `role`, `unit`, `used`, `last_read`.
    inputs: Fields
    #: The highest value: `time`, `lead_hours`, `flow`, `lower`, `upper`, `still_rising`.
    crest: Fields
    #: The same of the wave under way, with `seen_upstream`.
    next_crest: Fields
    #: For each threshold its `name` and `flow`, and the `probability` and `time` of passing it.
    thresholds: list[Fields]
    leads: list[Fields]

    def _summary(self) -> str:
        highest = f"{self.crest[self.quantity]:.4g} {self.unit} at {self.crest.time}"
        outlook = "nothing is known" if self.status == "blind" else f"highest {highest}"
        return f"({self.status}) from {self.issued}: {outlook}"


class Hindcast(Drawn):
    """The skill of past forecasts."""

    validate_from: str
    forecasts: int
    unit: str
    #: For each lead: `lead_hours`, `count`, `rmse`, `persistence_rmse`, `coverage`, `crps`.
    leads: list[Fields]
    #: For each: `hits`, `misses`, `false_alarms`, `median_warning_hours`, `brier_skill`.
    thresholds: list[Fields]
    #: For each: its `time`, the `observed` crest, and the errors of that crest in `leads`.
    floods: list[Fields]

    @cached_property
    def table(self) -> Any:
        """Every forecast by its issue time: `lead_hours`, `flow` or `level`, band, `observed`."""
        first, hours = self._tables[0], [lead.lead_hours for lead in self.leads]
        issued = first.microseconds - round(hours[0] * 3.6e9)
        columns = [("lead_hours", np.tile(hours, len(issued)))]
        for place, (name, _) in enumerate(first.columns):
            leads = [table.columns[place][1] for table in self._tables]
            columns.append((name, np.column_stack(leads).ravel()))
        times = np.repeat(issued, len(hours))
        return replace(first, microseconds=times, columns=columns).table("issued")

    def _summary(self) -> str:
        return f"of {self.forecasts} forecasts from {self.validate_from} on"


class Inspection(Drawn):
    """What is understood of gauge records, and what in them looks wrong."""

    #: For each column: `name`, `unit`, `step_seconds`, `rows`, `missing`, `min`, `max`, `gaps`.
    series: list[Fields]
    #: For an inflow and an outflow: `travel_time_hours`, `volume_ratio`, `swapped`.
    pair: Fields | None
