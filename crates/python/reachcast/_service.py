"""The commands that set up and run a warning service."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _results, network
from ._calls import Call
from ._options import File, Initialising, Threads, listed

if TYPE_CHECKING:
    from typing_extensions import Unpack


def init(files: File | Iterable[File], **options: Unpack[Initialising]) -> str:
    """The text of a river file for gauge files, folders of them and a table of links.

    `output` also writes it to a new file, with paths that are relative to that.
    """
    call = Call("init", options, Initialising)
    call.options["files"] = [os.fspath(file) for file in listed(files)]
    return str(json.loads(call.run({}).json)["text"])


def fews(
    run_file: File, *, river: File | None = None, refit: bool = False, **options: Unpack[Threads]
) -> network.Forecast:
    """Forecasts a river as a module of Delft-FEWS, and writes what the run file names."""
    call = Call("fews", options, Threads)
    call.options.update(run_file=os.fspath(run_file), refit=refit)
    if river is not None:
        call.options["river"] = os.fspath(river)
    return network.Forecast(call.run({}), _results.Forecast)
