"""Writes the NetCDF files of `fixtures/` with the NetCDF library itself. Needs netCDF4 and numpy.

All hold the same day of hourly runoff into the reaches of `fixtures/reaches.csv`, as different
programs would write it. The mean of hour h into the reach at place r is 0.25 (r + 1) m³/s, and
2 (r + 1)(h − 2)(9 − h) / 8 more in the hours between those two.
"""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

FIXTURES = Path(__file__).parents[1] / "fixtures"
IDS = np.array([101, 102, 103, 104, 105, 106, 107])
HOURS = np.arange(24)
START = 1_735_689_600  # 2025-01-01T00:00Z
WAVE = np.maximum((HOURS - 2) * (9 - HOURS), 0)
FLOWS = 0.25 * np.outer(1 + WAVE, np.arange(1, len(IDS) + 1))
MEAN = {"units": "m3 s-1", "cell_methods": "time: mean"}


def create(name: str, kind: str, **sizes: int | None) -> Any:
    dataset = netCDF4.Dataset(FIXTURES / name, "w", format=kind)
    for dimension, size in sizes.items():
        dataset.createDimension(dimension, size)
    return dataset


def put(dataset: Any, name: str, kind: Any, dims: str, values: Any, **attributes: Any) -> None:
    storage = attributes.pop("storage", {})
    variable = dataset.createVariable(name, kind, tuple(dims.split()), **storage)
    variable.setncatts(attributes)
    if values is not None:
        variable[...] = values


def rapid(name: str, flows: Any, hours: Any) -> None:
    with create(name, "NETCDF4", time=None, rivid=len(IDS), nv=2) as file:
        seconds, units = START + 3600 * hours, "seconds since 1970-01-01 00:00:00 +00:00"
        put(file, "rivid", "i4", "rivid", IDS, cf_role="timeseries_id")
        small = {"chunksizes": (24,)}
        put(file, "time", "i4", "time", seconds, units=units, bounds="time_bnds", storage=small)
        put(file, "time_bnds", "i4", "time nv", np.c_[seconds, seconds + 3600])
        put(file, "Qext", "f4", "time rivid", flows, **MEAN)


def by_reach() -> None:
    """Compressed volumes, a series at a time, in another order and without bounds."""
    with create("netcdf/by-reach.nc", "NETCDF4", riverId=len(IDS), time=24) as file:
        put(file, "riverId", "i8", "riverId", IDS[::-1])
        put(file, "time", "f8", "time", HOURS / 24, units="days since 2025-1-1 0:0:0")
        packed = {"zlib": True, "shuffle": True, "chunksizes": (3, 10)}
        volumes = 3600 * FLOWS.T[::-1]
        put(file, "catchment_runoff", "f8", "riverId time", volumes, units="m3", storage=packed)


def packed() -> None:
    """Classic, packed in litres, with names as text and times at the ends of their hours."""
    sizes = {"station": len(IDS), "letters": 5, "two": 2}
    with create("netcdf/packed.nc", "NETCDF3_CLASSIC", time=None, **sizes) as file:
        names = np.array([list(f"{it}  ") for it in IDS], "S1")
        put(file, "name", "S1", "station letters", names, cf_role="timeseries_id")
        units = "hours since 2024-12-31T18:00:00-06:00"
        put(file, "time", "i2", "time", HOURS + 1, units=units, bounds="hour")
        put(file, "hour", "i2", "time two", np.c_[HOURS, HOURS + 1])
        scaled = {"scale_factor": 125.0, "add_offset": 10_000.0, "units": "l/s"}
        put(file, "runoff", "i2", "time station", 1000 * FLOWS, **scaled)


def steps() -> None:
    """A file for each of the first hours, as the National Water Model writes them."""
    for hour in range(6):
        order = np.roll(np.arange(len(IDS)), hour // 4)
        name, sizes = f"netcdf/steps/{hour:02}.nc", {"time": 1, "reference_time": 1}
        with create(name, "NETCDF3_64BIT_DATA", feature_id=len(IDS), **sizes) as file:
            units = "minutes since 1970-01-01 00:00:00 UTC"
            put(file, "reference_time", "i4", "reference_time", START // 60, units=units)
            put(file, "time", "i4", "time", START // 60 + 60 * hour, units=units)
            put(file, "feature_id", "i8", "feature_id", IDS[order])
            flow = {"scale_factor": 0.25, "units": "m3 s-1", "storage": {"fill_value": -999900}}
            put(file, "streamflow", "i4", "feature_id", 3 * FLOWS[hour, order], **flow)
            put(file, "q_lateral", "i4", "feature_id", FLOWS[hour, order], **flow)
            put(file, "velocity", "f4", "feature_id", 1.0, units="m s-1")


def faulty() -> None:
    gaps = np.ma.masked_array(FLOWS.copy())
    gaps[4, 0] = gaps[12:20, 4] = np.ma.masked
    gaps[5, 2] = -9999
    rapid("netcdf/gaps.nc", np.ma.concatenate([gaps[:9], gaps[10:]]), np.delete(HOURS, 9))
    for name, times, reaches in [("long", 10**9, 7), ("wide", 2, 10**9)]:
        with create(f"netcdf/too-{name}.nc", "NETCDF4", time=times, rivid=reaches) as file:
            hours = [0, 1] if times == 2 else None
            put(file, "rivid", "i4", "rivid", None)
            put(file, "time", "i4", "time", hours, units="hours since 2025-01-01")
            put(file, "Qext", "f4", "time rivid", None, **MEAN)


if __name__ == "__main__":
    rapid("runoff.nc", FLOWS, HOURS)
    by_reach()
    packed()
    steps()
    faulty()
