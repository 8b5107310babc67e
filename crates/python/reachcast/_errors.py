"""Exceptions and warnings."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

_FLAG = re.compile(r"(?<![\w`-])--([a-z]+(?:-[a-z]+)*)")


class Error(Exception):
    """Any refusal or failure of reachcast."""


class InputError(Error, ValueError):
    """The data, a file or an option needs mending."""


class UsageError(InputError):
    """An option is malformed, missing, or at odds with another."""


class FitError(Error, RuntimeError):
    """The input was sound, but no model could be fitted to it."""


class ReachcastWarning(UserWarning):
    """Something to know before using a result. The result's `warnings` hold the same."""


def exception(kind: str, message: str) -> Error:
    """The exception for an error of the extension."""
    if "no column holds times" in message and message.startswith("the data"):
        message += "; or give `step_hours`"
    return {"usage": UsageError, "fit": FitError}.get(kind, InputError)(_in_python(message))


def warn(messages: Iterable[str]) -> None:
    """Issues each as a warning at the caller's own line."""
    for message in messages:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
            frame, level = frame.f_back, level + 1
        warnings.warn(_in_python(message), ReachcastWarning, stacklevel=level)


def _in_python(message: str) -> str:
    """The workflows speak of `--warm-up`, which is `warm_up` here."""
    return _FLAG.sub(lambda flag: "`" + flag[1].replace("-", "_") + "`", message)
