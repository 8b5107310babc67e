"""Times reachcast's Python package beside its peers, in one process and on one thread.

Needs reachcast and the packages of peers.py. Prints JSON, with each figure for us and for the peer.
"""

import json
import statistics
import warnings
from functools import partial

import numpy as np
import peers

import reachcast


def time_sce() -> dict[str, float]:
    peer = peers.time_sce()
    inflow, outflow = peers.record(peers.YEAR)
    bounds = {f"k{place}_hours": peers.BOUNDS for place in (1, 2, 3)}

    def fit(seed: int) -> None:
        found = reachcast.calibrate(
            inflow,
            outflow,
            step_hours=1,
            model="cascade",
            method="sce-ua",
            set={"n": 3, "lag_hours": 0, "gain": 1, **bounds},
            seed=seed,
            threads=1,
        )
        if found.calibration.rmse > peer["rmse"] * (1 + 1e-6):
            raise RuntimeError(f"RMSE {found.calibration.rmse} where {peer['rmse']} is possible")

    seconds = statistics.median(peers.best_of(partial(fit, seed), 10) for seed in range(1, 12))
    return {"ours": seconds * 1e3, "peer": peer["spotpy_ms"]}


def time_ensemble() -> dict[str, float]:
    inflow = peers.record(peers.YEAR)[0][:360, None] * np.linspace(0.5, 1.5, 64)
    k1, k2, k3 = peers.TRUE_K
    model = reachcast.Model("cascade", k1_hours=k1, k2_hours=k2, k3_hours=k3)
    matrices, out = peers.matrices(peers.TRUE_K), np.empty_like(inflow)
    ours = peers.best_of(lambda: model.route(inflow, step_hours=1, out=out), 5000)
    routed = out.copy()
    peer = peers.best_of(lambda: peers.route_members(matrices, inflow, out), 5000)
    np.testing.assert_allclose(routed, out, rtol=1e-12)
    return {"ours": ours * 1e9 / inflow.size, "peer": peer * 1e9 / inflow.size}


if __name__ == "__main__":
    warnings.simplefilter("ignore", reachcast.ReachcastWarning)
    print(json.dumps({"sce": time_sce(), "ensemble": time_ensemble()}, indent=1))
