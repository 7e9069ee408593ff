"""Writes exact.json: logs under uniform noise, and the exact interval's widths on some rows, from SciPy's HiGHS.

Each width is two linear programs over every state, and over w held for a part of each sample, since the first row.
Noise that varies more finely can only widen the interval, so no sound one is narrower.
"""
import json
import pathlib

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.optimize import linprog


def integrators(n, period, w_max, v_max):
    return dict(A=np.eye(n, k=1), C=np.eye(n)[:1], G=np.eye(n)[:, -1:], WMax=[w_max], VMax=[v_max], Period=period)


def motor(period):
    return dict(A=[[0, 1, 0, 0], [0, -0.5, 2500, -50000], [0, -33.33, -800, 0], [0, 0, 0, 0]], C=np.eye(4)[[0, 2]],
                G=[[0, 0], [0, 0], [666.7, 0], [0, 1]], WMax=[0.2, 0.5], VMax=[0.0015, 0.02], Period=period)


def plants(random):
    """Yields a name, a plant, the rows of its log and the parts of a sample."""
    springs = np.eye(3, k=1) + np.eye(3, k=-1) - 2 * np.eye(3)
    dense = random.normal(size=(5, 5))
    yield "double integrator", integrators(2, 0.1, 3, 5), 200, 2
    yield "triple integrator", integrators(3, 0.02, 1, 0.01), 200, 2
    yield "dc-motor at 10 kHz", motor(1e-4), 400, 1
    yield "dc-motor at 1 kHz", motor(1e-3), 100, 8
    yield "two rates", dict(integrators(2, 0.1, 2, 3), C=np.eye(2), VMax=[3, 0.5], Periods=[0.5, 0.1]), 200, 2
    yield "three masses", dict(A=np.block([[0 * springs, np.eye(3)], [springs, -0.1 * np.eye(3)]]), C=np.eye(6)[:1],
                               G=np.eye(6)[:, -1:], WMax=[1], VMax=[0.05], Period=0.1), 250, 2
    yield "five discrete states", dict(A=dense / abs(np.linalg.eigvals(dense)).max(), C=random.normal(size=(2, 5)),
                                       G=np.eye(5), WMax=[0.1] * 5, VMax=[0.3] * 2, Period=1, Discrete=True), 80, 1


def sample(plant, parts):
    a, g = np.array(plant["A"]), np.array(plant["G"]) * plant["WMax"]
    if plant.get("Discrete"):
        return a, g
    n, q = g.shape
    joint = expm(np.block([[a, g], [np.zeros((q, n + q))]]) * plant["Period"] / parts)
    powers = [np.linalg.matrix_power(joint[:n, :n], k) for k in range(parts + 1)]
    return powers[-1], np.hstack([power @ joint[:n, n:] for power in powers[:-1]])


def widths(plant, readings, parts):
    phi, gamma = sample(plant, parts)
    rows, n, present = len(readings), len(phi), ~np.isnan(readings).ravel()
    # HiGHS's tolerances are absolute, so each state is in units of what the noise does to it in 20 samples.
    unit = sum(abs(np.linalg.matrix_power(phi, k) @ gamma).sum(1) for k in range(20))
    phi, gamma, c = phi * unit / unit[:, None], gamma / unit[:, None], plant["C"] * unit / np.c_[plant["VMax"]]
    motion = sparse.kron(sparse.eye(rows - 1, rows, 1), np.eye(n)) - sparse.kron(sparse.eye(rows - 1, rows), phi)
    left = sparse.bmat([[motion, sparse.kron(sparse.eye(rows - 1), gamma), None],
                        [sparse.kron(sparse.eye(rows), c).tocsr()[present], None, sparse.eye(present.sum())]])
    right = np.r_[np.zeros(n * (rows - 1)), (readings / plant["VMax"]).ravel()[present]]
    limits = [(None, None)] * (n * rows) + [(-1, 1)] * (left.shape[1] - n * rows)
    for i in range(n):
        state = np.eye(1, left.shape[1], n * (rows - 1) + i)[0]
        least = [linprog(sign * state, A_eq=left, b_eq=right, bounds=limits, method="highs-ipm").fun
                 for sign in (1, -1)]
        yield float("%.7g" % (-sum(least) * unit[i]))


def case(random, name, plant, rows, parts):
    phi, gamma = sample(plant, 1)
    every = np.round(np.divide(plant.get("Periods", plant["Period"]), plant["Period"]))
    x, readings = np.zeros(len(phi)), np.zeros((rows, len(plant["C"])))
    for row in range(rows):
        y = np.round(plant["C"] @ x + plant["VMax"] * random.uniform(-0.999, 0.999, len(plant["C"])), 6)
        readings[row] = np.where(row % every == 0, y, np.nan)
        x = phi @ x + gamma @ random.uniform(-1, 1, gamma.shape[1])
    scored = np.linspace(rows // 2, rows - 1, 12).astype(int).tolist()
    return dict(Name=name, Plant={key: np.array(value).tolist() for key, value in plant.items()},
                Readings=np.where(np.isnan(readings), None, readings).tolist(),
                Widths={row: list(widths(plant, readings[:row + 1], parts)) for row in scored})


generator = np.random.default_rng(0)
cases = [json.dumps(case(generator, *each), separators=(",", ":")) for each in plants(generator)]
pathlib.Path(__file__).with_suffix(".json").write_text("[\n" + ",\n".join(cases) + "\n]\n")
