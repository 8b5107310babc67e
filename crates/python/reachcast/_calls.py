"""One call of the extension, from keywords to a raw outcome."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _reachcast
from ._arrays import Array
from ._drivers import KEYWORDS, driver_flags
from ._errors import InputError, UsageError, warn
from ._options import Reading, encoded
from ._parts import Part
from ._records import ROW, Records
from ._tables import Rows, Series


@dataclass
class Request:
    """What `request.rs` reads."""

    source: str
    read: str
    options: str
    held: dict[str, list[Part]]
    model: str | None
    links: str | None
    output: str | None
    threads: int
    array: Array | None = None


@dataclass
class Outcome:
    """What `outcome.rs` gives, with the call that led to it."""

    json: str
    tables: list[Series]
    model: str | None
    drawing: _reachcast.Drawing | None
    parts: list[Outcome]
    call: str


class Call:
    """Gathers the records and options of a command, and then runs it."""

    def __init__(self, command: str, options: Mapping[str, Any], known: type) -> None:
        drivers = options.keys() & KEYWORDS.keys() & known.__annotations__.keys()
        self._drivers = {name: options[name] for name in drivers if options[name] is not None}
        self.options = encoded({key: options[key] for key in options if key not in drivers}, known)
        self.records = Records(self.options.pop("step_hours", None))
        #: The text of a model's file, and of a table of links.
        self.model: str | None = None
        self.links: str | None = None
        #: What stands in for the data of a river.
        self.array: Array | None = None
        self._command = command

    def use_model(self, model: Any, kind: Any = None) -> None:
        """Takes a model's name, its file, or an object of the class `kind`."""
        if kind is not None and isinstance(model, kind):
            self.model = model._text
        elif isinstance(model, str | os.PathLike):
            self.options["model"] = os.fspath(model)
        elif model is not None:
            also = "" if kind is None else f", a file or a {kind.__name__}"
            hint = "; a result has one as its `.model`" if hasattr(model, "model") else ""
            raise UsageError(f"`model`: give a name{also}, not a {type(model).__name__}{hint}")

    def run(self, source: Mapping[str, Any]) -> Outcome:
        """Runs the command on the files and columns of `source`, and issues its warnings."""
        options, source = (
            dict(self.options),
            {**source, **driver_flags(self.records, self._drivers)},
        )
        shown = "".join(f", {name}={value!r}" for name, value in options.items())
        read = {name: options.pop(name) for name in Reading.__annotations__ if name in options}
        output, threads = options.pop("output", None), options.pop("threads", None)
        if not (threads is None or isinstance(threads, int) and 1 <= threads <= 1024):
            raise UsageError(f"`threads`: must be a whole number from 1 to 1024, not {threads!r}")
        if not isinstance(output, str | None):
            raise UsageError(f"`output`: must be a file, not {output!r}")
        if "state" in options and self.records.are_counted():
            raise UsageError("`state`: the data need times, by which the next run can go on")
        texts = json.dumps(source), json.dumps(read), json.dumps(options)
        request = Request(*texts, self.records.held, self.model, self.links, output, threads or 0)
        request.array = self.array
        found = _reachcast.call(self._command, request)
        call = f"reachcast.{self._command.replace(' ', '.')}(…{shown})"
        outcome = _outcome(found, self.records.kind_of_index(), call)
        warn(_warnings(json.loads(outcome.json)))
        return outcome

    def rows(self, place: int) -> Rows | None:
        """The rows of the record in memory at this `place`; None if the result has others."""
        if not self.records.given or "step" in self.options:
            return None
        index, part, numbered = self.records.given[place]
        if part.step_hours is not None:
            return Rows(index, None)
        if part.text is None and "zone" not in self.options:
            return Rows(index, part.instants())
        # Only the reader knows these times. A column of row numbers shows where it puts each row.
        probe, count = numbered()
        of_times = ("zone", "date_order", "time_format")
        read = {name: self.options[name] for name in of_times if name in self.options}
        texts = json.dumps({"gauges": [(ROW, f"rows:{ROW}")]}), json.dumps(read), "{}"
        try:
            found = _reachcast.call("read", Request(*texts, {"rows": [probe]}, None, None, None, 1))
        except InputError:
            return None
        [table] = found["tables"]
        numbers = table["columns"][0][1]
        instants = np.full(count, np.iinfo(np.int64).min)
        instants[numbers[numbers >= 0].astype(int)] = table["microseconds"][numbers >= 0]
        return Rows(index, instants)


def _outcome(found: dict[str, Any], like: Any, call: str) -> Outcome:
    tables = [Series(**table, like=like) for table in found["tables"]]
    parts = [_outcome(part, like, call) for part in found["parts"]]
    return Outcome(found["json"], tables, found["model"], found["drawing"], parts, call)


def _warnings(result: dict[str, Any]) -> list[str]:
    """The result's own, then those of each model or gauge in it, then the failures."""
    own: list[str] = result.get("warnings", [])
    failed = result.get("failed", {})
    if isinstance(failed, list):
        failed = {failure["model"]: failure["reason"] for failure in failed}
        parts = {fit["model"]: fit for fit in result["models"]}
    else:
        parts = result.get("gauges", {})
    inner = [
        f"{name}: {text}"
        for name, part in parts.items()
        for text in part["warnings"]
        if text not in own
    ]
    failures = (f"{name} failed: {reason}" for name, reason in failed.items())
    return [*own, *inner, *(text for text in failures if text not in own)]
