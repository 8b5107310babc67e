"""Flood routing and forecasting from the records of river gauges.

Each command of the `reachcast` program is a function here, and each of its flags a keyword::

    fit = reachcast.calibrate(df.inflow, df.outflow, model="dlcm", set={"gain": 1})
    routed = fit.model.route(df.inflow)
    outlook = reachcast.forecast(df.inflow, df.outflow, horizon="24h", threshold=400)

A gauge is a pandas Series, an array with `step_hours`, or a file. A table is a DataFrame, a dict
of columns, or a file. Flows are in m³/s unless their header or `unit` says otherwise, and NaN is a
missing value.

A river file (`.toml`) stands in place of the records. `calibrate`, `route`, `forecast` and
`hindcast` are then those of `network`.
"""

from . import network
from ._errors import Error, FitError, InputError, ReachcastWarning, UsageError
from ._models import Matrices, Model, StormModel, models
from ._reach import calibrate, compare, forecast, hindcast, inspect, invert, route, score
from ._reachcast import __version__
from ._read import read
from ._results import (
    Calibrated,
    Comparison,
    Forecast,
    Hindcast,
    Inspection,
    Inverted,
    Routed,
    Score,
)
from ._service import fews, init
from ._storms import StormAnalysis, storms

__all__ = [
    "Calibrated",
    "Comparison",
    "Error",
    "FitError",
    "Forecast",
    "Hindcast",
    "InputError",
    "Inspection",
    "Inverted",
    "Matrices",
    "Model",
    "ReachcastWarning",
    "Routed",
    "Score",
    "StormAnalysis",
    "StormModel",
    "UsageError",
    "__version__",
    "calibrate",
    "compare",
    "fews",
    "forecast",
    "hindcast",
    "init",
    "inspect",
    "invert",
    "models",
    "network",
    "read",
    "route",
    "score",
    "storms",
]

# Pickles and tracebacks name the package, so that its private modules may move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
del _name
