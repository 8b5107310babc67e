"""Writes kalman.json: what statsmodels' Kalman filter makes of records with gaps.

Needs numpy and statsmodels. Its shortcut for a converged gain is turned off.
"""

import json
from pathlib import Path

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

STEPS = 160


def case(n: int) -> dict[str, list[float | None]]:
    rng = np.random.default_rng(n)
    transition = np.tril(rng.uniform(0.1, 0.6, (n, n)) / (1 + np.tri(n, k=-1) * n)).round(2)
    mix = rng.normal(size=(n, max(1, n - 1))).round(1)
    design, weights, start = rng.uniform(0.2, 1, (3, n)).round(2)
    inputs, observed = rng.uniform(0, 50, (2, STEPS)).round(1)
    observed[[3, 70, 71, 72]] = np.nan
    kalman = KalmanFilter(
        1, n, design=[design], obs_cov=[[0.7]], transition=transition, selection=np.eye(n)
    )
    kalman.tolerance = 0
    kalman.bind(observed)
    kalman["state_cov"] = mix @ mix.T
    kalman["state_intercept"] = np.outer(weights, inputs)
    kalman.initialize_known(start, 9 * np.eye(n))
    found = kalman.filter()
    values = {
        "transition": transition,
        "design": design,
        "process": mix @ mix.T,
        "start": start,
        "start_covariance": 9 * np.eye(n),
        "input": inputs[:-1],
        "input_weights": weights,
        "observed": observed,
        "first_state": found.filtered_state[0, 1:],
        "last_mean": found.filtered_state[:, -1],
        "last_covariance": found.filtered_state_cov[:, :, -1],
        "log_likelihood": found.llf_obs.sum(),
    }
    return {k: [None if np.isnan(x) else float(x) for x in np.ravel(v)] for k, v in values.items()}


cases = ",\n".join(json.dumps(case(n)) for n in (1, 3, 8))
Path(__file__).with_name("kalman.json").write_text(f"[\n{cases}\n]\n")
