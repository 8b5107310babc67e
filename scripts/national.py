"""Times `network route` beside river-route on a generated network: whole processes, on one thread.

    national.py FOLDER COMMAND...

COMMAND starts reachcast. Needs Python 3.14 with river-route, and 3 GB in FOLDER. Prints JSON:
for each run its CPU seconds, its seconds by the clock and its peak MB, the least of three.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

REACHES, YEAR, SEASON = 11_248, 8760, 2190
RUNS = 3
#: river-route computes in 32 bits.
AGREEMENT = 1e-3

PEER = """
import river_route as rr
rr.Router(rr.Configs(
    network_file="network.parquet", forcing="catchment", forcing_files=["volumes.nc"],
    discharge_files=["peer.zarr"], dt_routing=3600, use_subreaches=False, use_subcycles=False,
    invalid_coefficients="ignore", progress_bar=False, log=False,
)).route()
"""


def generate(reaches: int, hours: int, for_peer: bool) -> None:
    """A random river in depth-first order, with K from 30 s to 17 h, and its storms."""
    import netCDF4
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    # From the mouth up: each reach drains to the one before it, or to one further down that stem.
    below, stem = np.full(reaches, -1), [0]
    for reach in range(1, reaches):
        back = 0 if rng.random() < 0.66 else rng.geometric(0.36)
        del stem[max(1, len(stem) - back) :]
        below[reach] = stem[-1]
        stem.append(reach)
    below = np.where(below < 0, -1, reaches - 1 - below)[::-1]
    above = np.zeros(reaches, np.int64)
    for reach in range(reaches - 1):
        above[below[reach]] += above[reach] + 1
    ids = rng.permutation(reaches) + 1_000_000
    to = np.where(below < 0, -1, ids[below])
    k_seconds = np.round(np.exp(rng.normal(np.log(2700), 0.9, reaches)).clip(30, 60_000))
    links = {"reach": ids, "to": to, "model": "muskingum", "k_hours": k_seconds / 3600, "x": 0.2}
    pd.DataFrame(links).to_csv("reaches.csv", index=False)

    storms = np.convolve(rng.exponential(size=hours) ** 4, np.hanning(30), "same")
    flows = np.outer((0.1 + storms / storms.mean()).astype("f4"), rng.random(reaches, "f4") / 50)
    seconds = 1_609_459_200 + 3600 * np.arange(hours)
    layouts = [("runoff.nc", "Qext", "rivid", "m3 s-1")]
    layouts += [("volumes.nc", "catchment_runoff", "riverId", "m3")] if for_peer else []
    for name, variable, along, units in layouts:
        with netCDF4.Dataset(name, "w") as file:
            for dimension, size in [("time", hours), (along, reaches), ("nv", 2)]:
                file.createDimension(dimension, size)
            file.createVariable(along, "i4", (along,))[:] = ids
            clock = file.createVariable("time", "i4", ("time",))
            clock.setncatts({"units": "seconds since 1970-01-01", "bounds": "time_bnds"})
            clock[:] = seconds
            file.createVariable("time_bnds", "i4", ("time", "nv"))[:] = np.c_[
                seconds, seconds + 3600
            ]
            is_volume = units == "m3"
            values = file.createVariable(variable, "f4", ("time", along)[:: -1 if is_volume else 1])
            values.setncatts({"units": units, "cell_methods": "time: mean"})
            values[:] = 3600 * flows.T if is_volume else flows
    columns = {"riverId": ids, "nextRiverId": to, "muskingumK": k_seconds, "muskingumX": 0.2}
    places = {"riverIndex": np.arange(reaches), "upstreamCount": above}
    pd.DataFrame(columns | places).to_parquet("network.parquet")


def compare() -> None:
    """Both must have done the same work: the mean flow at the mouth shows it."""
    import xarray as xr

    ours = xr.open_dataset("ours.nc")["discharge"].isel(rivid=-1)
    [theirs] = xr.open_zarr("peer.zarr", consolidated=False).data_vars.values()
    ratio = float(ours.mean()) / float(theirs.isel(riverId=-1).mean())
    if not abs(ratio - 1) < AGREEMENT:
        sys.exit(f"the mean flow at the mouth is {ratio} times that of river-route")


def apart(call: str) -> None:
    """In a process of its own, since a child counts its parent's memory as its peak."""
    script = f"import sys; sys.path[0] = {str(Path(__file__).parent)!r}; import national"
    subprocess.run([sys.executable, "-B", "-c", f"{script}; national.{call}"], check=True)


def measure(command: list[str], output: str) -> dict[str, float]:
    runs = []
    for _ in range(RUNS):
        if os.path.isfile(output):
            os.remove(output)
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        said = child.stderr.read() if child.stderr else b""
        _, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            sys.exit(f"{command} failed: {said.decode()}")
        megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        runs.append((usage.ru_utime + usage.ru_stime, time.perf_counter() - start, megabytes))
    return dict(zip(("cpu_s", "clock_s", "mb"), map(min, zip(*runs, strict=True)), strict=True))


def main() -> None:
    folder, *reachcast = sys.argv[1:]
    os.chdir(folder)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

    def ours(data: str) -> dict[str, float]:
        flags = f"network route reaches.csv {data} --initial empty --threads 1 -o ours.nc"
        return measure([*reachcast, *flags.split()], "ours.nc")

    apart(f"generate({REACHES}, {YEAR}, True)")
    results = {"peer": measure([sys.executable, "-c", PEER], "peer.zarr")}
    results |= {"by_reach": ours("volumes.nc"), "year": ours("runoff.nc")}
    apart("compare()")
    os.remove("volumes.nc")
    for name, reaches in [("season", REACHES), ("tenfold", 10 * REACHES)]:
        apart(f"generate({reaches}, {SEASON}, False)")
        results[name] = ours("runoff.nc")
    print(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()
