"""Gauge files as tables."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ._calls import Call
from ._errors import UsageError
from ._options import File, Reading
from ._records import is_file

if TYPE_CHECKING:
    from typing_extensions import Unpack


def read(data: File | Mapping[str, File], **options: Unpack[Reading]) -> Any:
    """A gauge file of any known format on a regular time axis, with its flows **in m³/s**.

    The discharge of an agency's file, or of `FILE:COLUMN`, is the column `flow`. A dict such as
    `{"inflow": "up.rdb", "outflow": "down.xml"}` joins one `FILE[:COLUMN]` a gauge on time.

    Returns a DataFrame. Without pandas it is a dict of arrays, whose `time` is in UTC if it has a
    zone. Keywords: `zone`, `date_order`, `decimal`, `unit` (of flows that state none), `missing`,
    `step`; for files that do not say, `time_columns`, `time_format`, `header_line`, `quantity`,
    `level_unit`, `rain_unit`, `running_total` and `period`.
    """
    source: dict[str, Any]
    if isinstance(data, str) and ":" in data and os.path.isfile(data.rpartition(":")[0]):
        source = {"gauges": [("flow", data)]}
    elif isinstance(data, str | os.PathLike):
        source = {"data": os.fspath(data)}
    elif isinstance(data, Mapping) and data and all(map(is_file, data.values())):
        source = {"gauges": [(str(name), os.fspath(file)) for name, file in data.items()]}
    else:
        raise UsageError("give a file, or a dict of files")
    [series] = Call("read", options, Reading).run(source).tables
    return replace(series, units={}).table()
