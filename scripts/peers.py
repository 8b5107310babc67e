"""Times what a hydrologist would use instead, each on one thread and at its best.

    peers.py [route] [ensemble] [fit] [sce] [kalman] [csv] [runoff] [--write DIR] [--record NAME]

Needs numpy, scipy, numba, pandas, spotpy, statsmodels and hydrogr. Prints JSON. `--write` saves the
year and the decade, so that reachcast can be timed on the same numbers in the same run. `--record`
saves the one named instead, and runs only the jobs that are named.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import contextlib
import io
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import linalg, optimize, signal

Array = NDArray[np.float64]
YEAR = 8760
TRUE_K = (2.0, 5.0, 11.0)
BOUNDS = (0.2, 40.0)
RECORD_STEPS = {"year": YEAR, "decade": 10 * YEAR, "long": 10_000_000, "catchment": 15_000}


def matrices(ks: Array | tuple[float, ...]) -> Array:
    """Three reservoirs, hourly, on outflows; columns 3 and 4 weigh u[t] and u[t+1]."""
    a = np.zeros((5, 5))
    for i, k in enumerate(ks):
        a[i, i], a[i, i - 1 if i else 3] = -1 / k, 1 / k
    a[3, 4] = 1
    m = linalg.expm(a)[:3].copy()
    m[:, 3] -= m[:, 4]
    return m


# Fused multiply-add only: full fastmath reorders the sums and is three times slower.
@njit(fastmath={"contract"})
def route(m: Array, u: Array, y: Array) -> Array:
    a, p0, q0 = m[0, 0], m[0, 3], m[0, 4]
    b, c, p1, q1 = m[1, 0], m[1, 1], m[1, 3], m[1, 4]
    d, e, f, p2, q2 = m[2, 0], m[2, 1], m[2, 2], m[2, 3], m[2, 4]
    x0 = x1 = x2 = before = u[0]
    for t in range(u.size):
        now = u[t]
        x2 = f * x2 + (e * x1 + (d * x0 + (p2 * before + q2 * now)))
        x1 = c * x1 + (b * x0 + (p1 * before + q1 * now))
        x0 = a * x0 + (p0 * before + q0 * now)
        y[t], before = x2, now
    return y


@njit(fastmath={"contract"})
def route_members(m: Array, u: Array, y: Array) -> Array:
    a, p0, q0 = m[0, 0], m[0, 3], m[0, 4]
    b, c, p1, q1 = m[1, 0], m[1, 1], m[1, 3], m[1, 4]
    d, e, f, p2, q2 = m[2, 0], m[2, 1], m[2, 2], m[2, 3], m[2, 4]
    x0, x1, x2, earlier = u[0].copy(), u[0].copy(), u[0].copy(), u[0].copy()
    for t in range(u.shape[0]):
        for j in range(u.shape[1]):
            before, now, s0, s1 = earlier[j], u[t, j], x0[j], x1[j]
            s2 = f * x2[j] + e * s1 + d * s0 + p2 * before + q2 * now
            x1[j] = c * s1 + b * s0 + p1 * before + q1 * now
            x0[j] = a * s0 + p0 * before + q0 * now
            x2[j], y[t, j], earlier[j] = s2, s2, now
    return y


def record(steps: int) -> tuple[Array, Array]:
    """Hourly inflow with a flood about every ten days, and its outflow with 2 % noise."""
    rng = np.random.default_rng(1)
    rain = rng.gamma(1.5, 4000, steps) * (rng.random(steps) < 1 / 240)
    rain[0] = 0
    inflow = 40 + route(matrices((6, 6, 20)), rain, np.empty(steps))
    outflow = route(matrices(TRUE_K), inflow, np.empty(steps))
    return inflow, outflow * (1 + 0.02 * rng.standard_normal(steps))


def best_of(work: Callable[[], object], runs: int) -> float:
    work()
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_route() -> dict[str, float]:
    u, m = record(10 * YEAR)[0], matrices(TRUE_K)
    y, poles = np.empty_like(u), np.poly(np.diag(m))
    return {
        "numba_ns_per_step": best_of(lambda: route(m, u, y), 50) / u.size * 1e9,
        "lfilter_ns_per_step": best_of(lambda: signal.lfilter(m[2, 1:], poles, u), 50)
        / u.size
        * 1e9,
    }


def time_ensemble() -> dict[str, float]:
    u = record(YEAR)[0][:360, None] * np.linspace(0.5, 1.5, 64)
    m, y = matrices(TRUE_K), np.empty_like(u)
    return {"numba_ns_per_member_step": best_of(lambda: route_members(m, u, y), 200) / u.size * 1e9}


def residuals() -> Callable[[Array], Array]:
    u, observed = record(YEAR)
    y = np.empty_like(u)
    return lambda ks: route(matrices(ks), u, y) - observed


def time_fit() -> dict[str, float]:
    """A local search from a good start: the quickest way to this optimum."""
    errors = residuals()

    def fit() -> float:
        found = optimize.least_squares(lambda p: errors(np.exp(p)), np.log([3, 6, 9]), method="lm")
        return float(np.sqrt(np.mean(found.fun**2)))

    return {"minpack_ms": best_of(fit, 20) * 1e3, "rmse": fit()}


def time_sce() -> dict[str, float]:
    import spotpy

    errors = residuals()

    class Setup:
        k1, k2, k3 = (spotpy.parameter.Uniform(low=BOUNDS[0], high=BOUNDS[1]) for _ in range(3))

        def simulation(self, ks: Array) -> list[float]:
            e = errors(np.array(list(ks)))
            return [float(np.sqrt(e @ e / e.size))]

        def evaluation(self) -> list[float]:
            return [0.0]

        def objectivefunction(self, simulation: list[float], evaluation: list[float]) -> float:
            return simulation[0]

    def fit() -> float:
        with contextlib.redirect_stdout(io.StringIO()):
            sampler = spotpy.algorithms.sceua(
                Setup(), dbformat="ram", save_sim=False, random_state=1
            )
            sampler.sample(5000, ngs=4, kstop=10, pcento=1e-3, peps=1e-4)
        return float(sampler.status.objectivefunction_min)

    return {"spotpy_ms": best_of(fit, 3) * 1e3, "rmse": fit()}


def time_kalman() -> dict[str, float]:
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    (u, observed), m = record(YEAR), matrices(TRUE_K)
    kalman = KalmanFilter(
        1,
        3,
        design=[[0, 0, 1]],
        obs_cov=[[1]],
        transition=m[:, :3],
        selection=np.eye(3),
        state_cov=np.eye(3),
    )
    kalman.bind(observed)
    kalman["state_intercept"] = np.outer(m[:, 3], u) + np.outer(m[:, 4], np.roll(u, -1))
    kalman.initialize_known(np.full(3, u[0]), np.eye(3))
    return {"statsmodels_ns_per_step": best_of(kalman.filter, 10) / u.size * 1e9}


def gr4h(parameters: Array, rain: Array, pet: Array) -> Array:
    """hydrogr's compiled core, in mm an hour, without the DataFrames that its classes add."""
    from hydrogr import ModelGr4h

    stores = np.array([0.3 * parameters[0], 0.5 * parameters[2]])
    run = ModelGr4h.model(list(parameters), rain, pet, stores, np.zeros(480), np.zeros(960))
    return np.asarray(run[3])


def catchment() -> tuple[Array, Array, Array]:
    """Hourly rain and evaporation, and GR4H's flow from a rain that is 30 % off the gauge's."""
    rng, hours = np.random.default_rng(2), np.arange(RECORD_STEPS["catchment"])
    is_wet = np.repeat(rng.random(hours.size // 12) < 0.25, 12)
    rain = is_wet * rng.gamma(0.6, 1.6, hours.size)
    pet = 0.06 * (1 - 0.8 * np.cos(2 * np.pi * hours / YEAR))
    fallen = rain * np.repeat(rng.lognormal(0, 0.3, hours.size // 6), 6)
    return rain, pet, gr4h(np.array([150, 0.0, 50, 3]), fallen, pet)


def time_runoff() -> dict[str, float]:
    """GR4H, fitted by a grid of 81 points and then a local search, after 30 days of warm-up."""
    rain, pet, flow = catchment()

    def errors(p: Array) -> Array:
        parameters = np.array([np.exp(p[0]), p[1], np.exp(p[2]), np.exp(p[3])])
        return (gr4h(parameters, rain, pet) - flow)[720:]

    def fit() -> float:
        grid = itertools.product([4, 5.5, 7], [-0.2, 0, 0.2], [2.5, 4, 5.5], [0.5, 1.5, 2.5])
        start = min(map(np.array, grid), key=lambda p: np.sum(errors(p) ** 2))
        found = optimize.least_squares(errors, start, bounds=([1, -5, 0, -0.6], [9, 5, 8, 5]))
        return float(1 - np.mean(found.fun**2) / np.var(flow[720:]))

    run = best_of(lambda: gr4h(np.array([150, 0.0, 50, 3]), rain, pet), 50)
    return {"ns_per_step": run / rain.size * 1e9, "fit_ms": best_of(fit, 3) * 1e3, "nse": fit()}


def save(name: str, folder: Path) -> Path:
    """Writes a record unless the folder has it."""
    path, steps = folder / f"{name}.csv", RECORD_STEPS[name]
    if name == "catchment":
        rows = np.column_stack([np.arange(steps), *catchment()])
        header = "time_h,rain_mm,pet_mm,outflow"
        np.savetxt(path, rows, fmt="%d,%.8g,%.8g,%.8g", header=header, comments="")
    elif not path.exists():
        rows = np.c_[np.arange(steps), np.array(record(steps)).T]
        np.savetxt(path, rows, fmt="%d,%.8g,%.8g", header="time_h,inflow,outflow", comments="")
    return path


ROUTE_WITH_PANDAS = """
import sys
import pandas
from scipy import signal

table = pandas.read_csv(sys.argv[1])
inflow = table["inflow"].to_numpy()
table["routed"] = inflow[0] + signal.lfilter({zeros}, {poles}, inflow - inflow[0])
table.to_csv(sys.argv[2], index=False)
"""


def time_csv(folder: Path) -> dict[str, float]:
    """A whole process that reads ten million rows, routes them and writes them."""
    m = matrices(TRUE_K)
    poles = np.poly(np.diag(m))
    response = route(m, np.array([0.0, 1, 0, 0, 0]), np.empty(5))[1:]
    zeros = np.convolve(poles, response)[:4]
    script = ROUTE_WITH_PANDAS.format(zeros=zeros.tolist(), poles=poles.tolist())
    source, routed = save("long", folder), folder / "routed-by-pandas.csv"
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", script, source, routed], check=True)
    seconds = time.perf_counter() - start
    routed.unlink()
    return {"pandas_s": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*")
    parser.add_argument("--write", type=Path)
    parser.add_argument("--record", choices=RECORD_STEPS)
    args = parser.parse_args()
    if args.record and not args.write:
        parser.error("--record needs --write DIR")
    with tempfile.TemporaryDirectory() as scratch:
        jobs: dict[str, Callable[[], dict[str, float]]] = {
            "route": time_route,
            "ensemble": time_ensemble,
            "fit": time_fit,
            "sce": time_sce,
            "kalman": time_kalman,
            "runoff": time_runoff,
            "csv": lambda: time_csv(args.write or Path(scratch)),
        }
        if unknown := set(args.jobs) - set(jobs):
            parser.error(f"no job {', '.join(sorted(unknown))}; choose from {', '.join(jobs)}")
        if args.write:
            for name in [args.record] if args.record else ["year", "decade"]:
                save(name, args.write)
        names = args.jobs if args.jobs or args.record else jobs
        print(json.dumps({name: jobs[name]() for name in names}, indent=1))


if __name__ == "__main__":
    main()
