"""Models of a reach and of a catchment, and their files."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _reachcast
from ._calls import Call
from ._errors import InputError, UsageError, warn
from ._fields import Fields
from ._options import File, Routing, Running, plain
from ._parts import is_numeric, is_pandas, is_time_header, numbers
from ._records import Data, Gauge, Table, is_file, is_several, is_table

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class Saved:
    """What has a model file. It is the text of that file, so a pickle opens wherever one does."""

    _KIND: ClassVar[str]
    _text: str

    @classmethod
    def load(cls, path: File) -> Self:
        """Reads a file that `save` or the command line wrote."""
        kind, text = _reachcast.reread(path)
        if kind != cls._KIND:
            reason = f"this file is of kind `{kind}`, but one of kind `{cls._KIND}` is needed"
            raise InputError(f"{path}: {reason}")
        return cls._of(text)

    def save(self, path: File) -> None:
        """Replaces `path` by the model's file, or leaves it as it was."""
        _reachcast.write_text(path, self._text)

    @classmethod
    def _of(cls, text: str) -> Self:
        model = cls.__new__(cls)
        model.__setstate__(text)
        return model

    def __getstate__(self) -> str:
        return self._text

    def __setstate__(self, text: str) -> None:
        self._text = text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Saved) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)


@dataclass(frozen=True, kw_only=True)
class Matrices:
    """One step of a linear cascade: S' = Φ S + Γ1 I' + Γ2 I, for storages S in m³/s × hours.

    Γ = Γ1 + Γ2 is the weight of an inflow that holds through the step. The outflow is the last
    storage over its storage time.
    """

    phi: NDArray[np.float64]
    gamma: NDArray[np.float64]
    gamma1: NDArray[np.float64]
    gamma2: NDArray[np.float64]


class Model(Saved):
    """The model of a reach, from its name and parameters. `models()` lists them.

    >>> Model("cascade", n=3, k1_hours=2, k2_hours=5, k3_hours=11).travel_time_hours
    18.0

    With several `inflows`, `**{"main.k_hours": 2}` is for one of them and `k_hours=2` for all.
    Flows among the parameters are in m³/s. A `reservoir` needs its `table`. A `runoff` model
    routes a table with `rain_mm`, and its inflows only if it is given `n` and `k_hours`.
    """

    _KIND = "reach"

    def __init__(
        self,
        name: str,
        /,
        *,
        inflows: Sequence[str] = ("inflow",),
        table: Table | None = None,
        **parameters: float,
    ) -> None:
        if table is not None:
            if name != "reservoir" or len(inflows) != 1:
                raise UsageError("`table`: is for a reservoir, which has one inflow")
            self.__setstate__(_described("reservoir", table, parameters))
            return
        values = [(key, plain(key, value)) for key, value in parameters.items()]
        if isinstance(inflows, str) or any(isinstance(value, str) for _, value in values):
            raise UsageError("`inflows` is a list of names, and each parameter is a number")
        self.__setstate__(_reachcast.Reach.describe(name, list(inflows), values))

    def __setstate__(self, text: str) -> None:
        self._text, self._reach = text, _reachcast.Reach(text)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"<reachcast.Model {self.name}: {values}>"

    @property
    def name(self) -> str:
        """The kind of model, such as `dlcm`."""
        return self._reach.name()

    @property
    def inflows(self) -> list[str]:
        """The names of its inflows."""
        return self._reach.inflows()

    @property
    def parameters(self) -> Fields:
        """Every parameter, as a dict."""
        return Fields(self._reach.parameters())

    @property
    def travel_time_hours(self) -> float:
        """Lag plus mean storage time; the longest, if there are several inflows."""
        return self._reach.travel_time_hours()

    def route(
        self,
        inflow: Data,
        outflow: Gauge | None = None,
        *,
        out: NDArray[np.float64] | None = None,
        **options: Unpack[Running],
    ) -> Any:
        """The routed flow: an array for an array, and a Series on the same index for a Series.

        `inflow` may also be a dict of several inflows, a table, or a two-dimensional array with a
        column for each scenario. A DataFrame whose columns cannot be the inflows of this model
        holds a flood in each column, and gives a DataFrame. Only one-step runs and observed starts
        need the `outflow`. The result is NaN where a long gap leaves it unknown.

        `out` is a float64 array of the result's shape, which is filled and returned. After an
        error its values are undefined, unless it is the inflow itself.
        """
        # For a small ensemble, the checks below would take longer than the routing.
        if type(inflow) is np.ndarray and type(out) is np.ndarray and outflow is None:
            if not _looks_transposed(inflow) and self._route_directly(inflow, out, options):
                return out
        if out is not None and not (
            isinstance(out, np.ndarray) and out.dtype == np.float64 and out.flags.writeable
        ):
            raise UsageError("`out`: must be a writeable NumPy array of float64")
        if isinstance(inflow, np.ndarray) and outflow is None:
            routed = self._route_array(numbers("inflow", inflow), out, options)
        else:
            try:
                routed = self._route_records(inflow, outflow, options)
            except InputError:
                floods = self._floods_in(inflow) if outflow is None else []
                if not floods:
                    raise
                routed = self._route_floods(inflow, floods, options)
        if out is None or out is routed:
            return routed
        _check_shape(out, routed.shape)
        out[...] = routed
        return out

    def _floods_in(self, table: Any) -> list[Any]:
        """The columns of a DataFrame that can only be meant as floods of their own."""
        if not is_pandas(table, "DataFrame") or len(self.inflows) > 1:
            return []
        flows = [name for name, values in table.items() if is_numeric(values)]
        flows = [name for name in flows if not is_time_header(name)]
        words = [str(name).lower() for name in flows]
        inflows = sum(word.startswith(("inflow", *self.inflows)) for word in words)
        # The inflows of a reservoir enter it together.
        most = len(flows) + (self.name == "reservoir")
        is_reach = 0 < inflows < most or any(word.startswith("outflow") for word in words)
        return flows if len(flows) > 1 and not is_reach else []

    def _route_floods(self, table: Any, floods: list[Any], options: Running) -> Any:
        routed = table.copy()
        for name in floods:
            unit = re.search(r"[(\[].*[)\]]$|_cfs$", str(name))
            header = f"inflow {unit[0].lstrip('_')}" if unit else "inflow"
            alone = table.drop(columns=[other for other in floods if other != name])
            routed[name] = self._route_records(alone.rename(columns={name: header}), None, options)
        return routed

    def _route_array(
        self, inflow: NDArray[np.float64], out: NDArray[np.float64] | None, options: Running
    ) -> Any:
        if out is not None:
            _check_shape(out, inflow.shape)
        if _looks_transposed(inflow):
            warn(
                [f"each of the {inflow.shape[1]} columns is taken for a scenario; transpose if not"]
            )
        if out is None or not out.flags.carray or np.may_share_memory(out, inflow):
            out = np.empty(inflow.shape)
        if self._route_directly(inflow, out, options):
            return out
        if inflow.ndim != 2 or not inflow.size:
            return self._route_records(inflow, None, options)
        return np.column_stack([self._route_records(one, None, options) for one in inflow.T])

    def _route_directly(self, inflow: object, out: object, options: Running) -> bool:
        """Fills `out` without a copy, unless anything about the call is unusual."""
        step_hours = options.get("step_hours")
        if len(options) != 1 or not isinstance(step_hours, (int, float)):
            return False
        warnings = self._reach.route_directly(inflow, step_hours, out)
        if warnings:
            warn(warnings)
        return warnings is not None

    def _route_records(self, inflow: Any, outflow: Any, options: Running) -> Any:
        call = Call("route", options, Running)
        call.model, call.options["flow_only"] = self._text, True
        source = call.records.reach(inflows_of(self, inflow), outflow)
        return call.run(source).tables[0].on_rows("routed", call.rows(0))

    def iuh(self, hours: ArrayLike, *, inflow: str | None = None) -> Any:
        """The instantaneous unit hydrograph, per hour, at these times after the impulse.

        It includes the lag but not the gain, so its integral is 1. `inflow` names one of several.
        """
        return self._response(hours, inflow, summed=False)

    def s_curve(self, hours: ArrayLike, *, inflow: str | None = None) -> Any:
        """The integral of `iuh`: the outflow, from 0 to 1, after a unit inflow begins."""
        return self._response(hours, inflow, summed=True)

    def matrices(self, step_hours: float, *, inflow: str | None = None) -> Matrices:
        """Φ, Γ, Γ1 and Γ2 of the linear reservoirs for one step, without lag or gain."""
        if not isinstance(plain("step_hours", step_hours), int | float):
            raise UsageError(f"`step_hours`: must be a number, not {step_hours!r}")
        found = self._reach.matrices(self._place(inflow), step_hours)
        phi, gamma, gamma1, gamma2 = map(np.array, found)
        return Matrices(phi=phi, gamma=gamma, gamma1=gamma1, gamma2=gamma2)

    def _response(self, hours: ArrayLike, inflow: str | None, summed: bool) -> Any:
        times = numbers("hours", hours)
        values = self._reach.response(self._place(inflow), times.ravel(), summed)
        return np.array(values).reshape(np.shape(hours))[()]

    def _place(self, inflow: str | None) -> int:
        names = self.inflows
        if inflow is None and len(names) == 1:
            return 0
        if inflow not in names:
            raise UsageError(f"`inflow`: name one of {', '.join(names)}")
        return names.index(inflow)


class StormModel(Saved):
    """What turns rain on a catchment into flow. It comes from `storms`, or from `load`.

    For a catchment with no gauge, give `area_km2`, `n` and `k_hours`, or its unit hydrograph as
    `table`. It keeps any loss and `base_flow` that are given with them.

    >>> StormModel(area_km2=12, n=3, k_hours=0.8, curve_number=75).area_km2
    12.0
    """

    _KIND = "storm"

    def __init__(self, *, table: Table | None = None, **parameters: float | str) -> None:
        if table is None and not parameters:
            raise TypeError("give a StormModel its parameters, or take one from reachcast.storms")
        self.__setstate__(_described("storms model", table, parameters))

    def __repr__(self) -> str:
        return f"<reachcast.StormModel of {self.area_km2:g} km²>"

    @property
    def area_km2(self) -> float:
        """The catchment's area."""
        return float(json.loads(self._text)["area_km2"])

    def route(self, rain: Data, *, rating: Data | None = None, **options: Unpack[Routing]) -> Any:
        """The flood of a design storm, as a table of `rain_mm`, `excess_mm` and `routed`.

        Each depth of `rain` falls in the step that ends at its time. `set` gives its loss, such as
        `curve_number`, and a `base_flow` in m³/s. Rows are added so that it begins and ends at base
        flow. `reachcast.route` gives the summary and the report too.
        """
        call = Call("route", options, Routing)
        call.model = self._text
        if rating is not None:
            call.options["rating"] = call.records.text("the rating", rating)
        return call.run(storms_of(call, rain)).tables[0].table()


def storms_of(call: Call, rain: Any) -> dict[str, Any]:
    """The DATA of one design storm or of several."""
    if is_several(rain):
        return {"data": call.records.tables(rain, "storm")}
    if is_file(rain) or is_table(rain):
        return {"data": [call.records.table("the rain", rain)]}
    return {"data": call.records.gauges([("rain", rain)])}


def _described(command: str, table: Table | None, parameters: Mapping[str, float | str]) -> str:
    """The text of the file of a model that may have a table."""
    call = Call(command, {"set": parameters}, Running)
    if table is not None:
        call.options["table"] = call.records.text("the table", table)
    return call.run({}).model or ""


def models() -> dict[str, Fields]:
    """Each model's `summary` and `parameters`, the latter as they are for two reservoirs.

    Every model also takes `lag_hours`, `gain` and `offset`.
    """
    kinds = _reachcast.kinds()
    return {name: Fields(summary=summary, parameters=names) for name, summary, names in kinds}


def inflows_of(model: object, table: Any) -> Any:
    """Lets a table name the inflows of a model as the model does, without `inflow_` before them."""
    if not (isinstance(model, Model) and is_table(table)):
        return table
    names = "|".join(re.escape(name) for name in model.inflows if name != "inflow")
    # What follows a name may be its unit, which the reader knows.
    header = re.compile(rf"({names})([ _(\[].*)?")
    own = {key: f"inflow_{key}" for key in table.keys() if names and header.fullmatch(str(key))}
    if is_pandas(table, "DataFrame"):
        return table.rename(columns=own)
    return {own.get(name, name): values for name, values in table.items()}


def _looks_transposed(inflow: NDArray[Any]) -> bool:
    return inflow.ndim == 2 and inflow.shape[1] > 20 * len(inflow)


def _check_shape(out: NDArray[np.float64], shape: tuple[int, ...]) -> None:
    if out.shape != shape:
        raise UsageError(f"`out`: its shape is {out.shape}, but the result's is {shape}")
