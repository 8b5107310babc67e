"""Unit hydrographs from rain and flow."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

from ._calls import Call, Outcome
from ._fields import Fields
from ._models import StormModel
from ._options import Duration, File, Storms, Writing, plain
from ._records import Data, Gauge, is_file
from ._results import Drawn

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _UnitHydrograph(Writing, total=False):
    duration: Duration | None


class StormAnalysis(Drawn):
    """A catchment's storms, and the Nash cascade by each estimator."""

    #: The joint least-squares fit, or the Volterra model if one was asked for.
    model: StormModel
    storms: list[Fields]
    #: The storms that could not be used, each with its `reason`.
    left_out: list[Fields]
    #: For each estimator: `method`, `parameters`, `calibration`, `validation`.
    methods: list[Fields]
    better_loss: str
    unit: str

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.model = StormModel._of(outcome.model or "")
        self._response = json.loads(outcome.parts[0].json)

    def unit_hydrograph(
        self, duration: Duration | None = None, *, output: File | None = None
    ) -> Any:
        """A table of `flow_m3s_per_mm` for excess rain that lasts `duration`, by default a step."""
        options = {"duration": duration, "output": output}
        call = Call("storms unit-hydrograph", options, _UnitHydrograph)
        return call.run(self._response).tables[0].table()

    def _summary(self) -> str:
        return f"of {len(self.storms)} storms on {self.model.area_km2:g} km²"


def storms(
    rain: Data,
    flow: Gauge | None = None,
    *,
    area: float,
    model: str | None = None,
    **options: Unpack[Storms],
) -> StormAnalysis:
    """Finds a catchment's storms, and fits unit hydrographs that are checked on the last quarter.

    `rain` is the depth in mm in the step that ends at each time, and `area` is in km². One table
    with `rain_mm` and `flow` will do too, or a list of such, one for each storm. `model` adds
    `volterra`, `volterra-ordinates` or `volterra-expansion`. The other keywords are the flags of
    `reachcast storms`, such as `largest` and `loss`.
    """
    call = Call("storms", options, Storms)
    call.use_model(model)
    call.options["area"] = plain("area", area)
    if flow is None:
        return StormAnalysis(call.run({"data": call.records.tables(rain, "storm")}))
    source: dict[str, Any] = {"data": call.records.gauges([("rain", rain), ("flow", flow)])}
    ends: dict[str, Any] = {"rain": rain, "flow": flow}
    source.update((name, os.fspath(gauge)) for name, gauge in ends.items() if is_file(gauge))
    return StormAnalysis(call.run(source))
