"""Reads games as JSON, and writes SciPy's Riccati solution and sampled noise for each."""

import json
import sys

import numpy as np
from scipy import linalg


def answer(game: dict[str, list[list[float]]], discrete: bool, gamma: float) -> dict[str, object]:
    a, c, g, el, q, r, s, n = (np.array(game[name]) for name in "ACGLQRSN")
    w, size = g @ q @ g.T, len(a)
    # The H-infinity filter is Kalman's with z as a further sensor, of negative weight.
    solve = linalg.solve_discrete_are if discrete else linalg.solve_continuous_are
    p = solve(a.T, np.vstack([c, el]).T, (w + w.T) / 2, linalg.block_diag(r, -gamma**2 * np.linalg.inv(s)),
              s=np.hstack([g @ n, np.zeros_like(el.T)]))
    if discrete:
        inverse = np.linalg.inv(r + c @ p @ c.T)
        found = {"P": p, "Gain": p @ c.T @ inverse, "PredictorGain": (a @ p @ c.T + g @ n) @ inverse}
    else:
        block = linalg.expm(np.block([[-a, w], [np.zeros_like(a), a.T]]))
        found = {"P": p, "Gain": (p @ c.T + g @ n) @ np.linalg.inv(r),
                 "SampledQ": block[size:, size:].T @ block[:size, size:]}
    return {name: m.tolist() for name, m in found.items()}


json.dump([answer(**case) for case in json.load(sys.stdin)], sys.stdout)
