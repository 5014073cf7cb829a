"""Ten models from as many fields, each in two forms.

A model is a function of the form, 0 or 1, and gives the keywords of `halpern.solve`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

import halpern as hp

Model = dict[str, Any]


def _incidence(nodes: int, loops: int, rng: np.random.Generator) -> Any:
    """The edges of a tree in which neighbours have near numbers, and some more."""
    ends = [(rng.integers(max(0, k - 8), k), k) for k in range(1, nodes)]
    ends += [(k, k + rng.integers(2, 9)) for k in rng.integers(nodes - 9, size=loops)]
    rows, signs = np.repeat(np.arange(len(ends)), 2), np.tile([1.0, -1.0], len(ends))
    return sp.csr_matrix((signs, (rows, np.ravel(ends))))


def chemistry(form: int) -> Model:
    """The equilibrium of 200 gases of 12 elements, in element potentials or in log moles too."""
    rng = np.random.default_rng(0)
    A = np.hstack([np.eye(12), rng.integers(0, 4, (12, 188)) * (rng.random((12, 188)) < 0.25)])
    gibbs, atoms = rng.uniform(-6, 3, 200) * A.sum(0), 10 ** rng.uniform(-4, 0, 12)
    if form == 0:
        return dict(F=lambda p: A @ np.exp(p @ A - gibbs) - atoms, x0=np.full(12, -5.0))

    def F(z: Any) -> Any:
        return np.concatenate([z[:200] + gibbs - z[200:] @ A, A @ np.exp(z[:200]) - atoms])

    return dict(F=F, x0=np.repeat([-5.0, 0], [200, 12]))


def circuit(form: int) -> Model:
    """2,000 nodes with resistors and diodes, by nodal analysis or with the diodes' currents."""
    rng = np.random.default_rng(1)
    R, D = _incidence(2000, 500, rng), _incidence(2000, 0, rng)[::4]
    ground = np.where(np.arange(2000) % 50 == 0, 0.1, 1e-9)
    G = R.T @ sp.diags(10 ** rng.uniform(-5, -2, R.shape[0])) @ R + sp.diags(ground)
    source = ground * rng.choice([0, 5.0, 12.0], 2000)
    diode = lambda v: 1e-14 * np.expm1(D @ v / 0.02585)
    if form == 0:
        return dict(F=lambda v: G @ v + D.T @ diode(v) - source, x0=np.zeros(2000))

    def F(z: Any) -> Any:
        v, i = z[:2000], z[2000:]
        return np.concatenate([G @ v + D.T @ i - source, i - diode(v)])

    return dict(F=F, x0=np.zeros(2000 + D.shape[0]))


def cables(form: int) -> Model:
    """A flat net of 30 × 30 knots that sags, in displacements or with the tensions too."""
    step, eye = sp.diags([-1.0, 1.0], [0, 1], shape=(31, 32)), sp.eye(32).tocsr()[1:-1]
    B = sp.vstack([sp.kron(step, eye), sp.kron(eye, step)]).tocsc()
    inner = np.pad(np.ones((30, 30), bool), 1).ravel()
    flat = B @ np.column_stack([*np.indices((32, 32)).reshape(2, -1), np.zeros(1024)])
    B, load = B[:, inner].tocsr(), np.array([0, 0, -50.0])

    def forces(u: Any, tension: Any = None) -> tuple[Any, Any]:
        d = flat + B @ u.reshape(-1, 3)
        length = np.sqrt((d * d).sum(1))
        elastic = 2e6 * (length - 0.9999)
        pull = (elastic if tension is None else tension) / length
        return (B.T @ (pull[:, None] * d) - load).ravel(), elastic

    def F(z: Any) -> Any:
        balance, elastic = forces(z[:2700], z[2700:])
        return np.concatenate([balance, z[2700:] - elastic])

    if form == 0:
        return dict(F=lambda u: forces(u)[0], x0=np.zeros(2700))
    return dict(F=F, x0=np.repeat([0, 200.0], [2700, len(flat)]))


def contact(form: int) -> Model:
    """A sphere pressed on a rough half-space in SI units, at a given approach or a given load."""
    side, rng = 30, np.random.default_rng(3)
    xy = (np.indices((side, side)).reshape(2, -1).T - side / 2) * 1e-5
    r = np.linalg.norm(xy[:, None] - xy, axis=2) + 2.84e-6 * np.eye(side**2)
    C, gap = 1e-10 / (np.pi * 1.1e11 * r), (xy**2).sum(1) / 0.02 + 5e-8 * rng.random(side**2)
    if form == 0:
        return dict(F=lambda p: C @ p + gap - 1e-6, x0=np.zeros(side**2), lower=0)
    F = lambda z: np.append(C @ z[:-1] + gap - z[-1], 1e-10 * z[:-1].sum() - 15)
    return dict(F=F, x0=np.zeros(side**2 + 1), lower=np.append(np.zeros(side**2), -np.inf))


def control(form: int) -> Model:
    """Van der Pol's oscillator under a bounded control, by costates or by `Equal`."""
    T, dt = 500, 0.02

    def defects(z: Any) -> Any:
        x, v, u = z[:T], z[T : 2 * T], z[2 * T : 3 * T]
        a, b = np.append(1.0, x[:-1]), np.append(0.0, v[:-1])
        return np.concatenate([x - a - dt * b, v - b - dt * ((1 - a * a) * b - a + u)])

    def F(z: Any) -> Any:
        x, v, u, p, q = z.reshape(5, T)
        P, Q = np.append(p[1:], 0), np.append(q[1:], 0)
        in_x = x + p - P + dt * Q * (2 * x * v + 1)
        in_v = v + q - dt * P - Q - dt * Q * (1 - x * x)
        return np.concatenate([in_x, in_v, u - dt * q, defects(z)])

    limit = np.repeat([np.inf, np.inf, 0.75, np.inf, np.inf], T)[: (5, 3)[form] * T]
    own = dict(F=F) if form == 0 else dict(F=lambda z: z, constraints=hp.Equal(defects))
    return dict(x0=np.zeros(limit.size), lower=-limit, upper=limit, **own)


def gas(form: int) -> Model:
    """A gas network of 1,000 nodes in pascals, in pressures or in their squares."""
    rng = np.random.default_rng(5)
    A = _incidence(1000, 200, rng)
    friction, demand = 10 ** rng.uniform(7, 9, A.shape[0]), rng.uniform(0, 0.1, 999)

    def F(z: Any) -> Any:
        flow, level = z[: A.shape[0]], z[A.shape[0] :]
        squares = np.append(7e6**2, level**2 if form == 0 else level)
        return np.concatenate([friction * flow * abs(flow) - A @ squares, (flow @ A)[1:] + demand])

    return dict(F=F, x0=np.repeat([1.0, 7e6 ** (1 + form)], [A.shape[0], 999]))


def load_flow(form: int) -> Model:
    """An AC grid of 1,000 buses from a flat start, in polar or in rectangular voltages."""
    rng = np.random.default_rng(6)
    A = _incidence(1000, 600, rng)
    series = 1 / (rng.uniform(2e-4, 1e-3, A.shape[0]) * (1 + 6j))
    Y, P = (A.T @ sp.diags(series) @ A).tocsr(), rng.normal(0, 0.3, 999)
    G, B, P = Y.real, Y.imag, P - P.mean() - 0.001

    def F(z: Any) -> Any:
        a, b = np.append(1.0, z[:999]), np.append(0.0, z[999:])
        e, f = (a * np.cos(b), a * np.sin(b)) if form == 0 else (a, b)
        re, im = G @ e - B @ f, G @ f + B @ e
        return np.concatenate([(e * re + f * im)[1:] - P, (f * re - e * im)[1:] - 0.2 * P])

    return dict(F=F, x0=np.repeat([1.0, 0], 999))


def junction(form: int) -> Model:
    """The potential across a p-n junction on 2,000 cells, alone or with the densities in cm⁻³."""
    n, doping = 2000, np.repeat([1e18, -1e16], 1000)
    ends, stiffness = 0.02585 * np.arcsinh(doping[[0, -1]] / 2e10), 6.46e6 / (1e-4 / n) ** 2
    field = lambda v: -stiffness * np.diff(v, 2, prepend=ends[:1], append=ends[1:])
    carriers = lambda v: 1e10 * np.exp(v / 0.02585)
    if form == 0:
        return dict(F=lambda v: field(v) + carriers(v) - carriers(-v) - doping, x0=np.zeros(n))

    def F(z: Any) -> Any:
        v, e, h = z.reshape(3, n)
        return np.concatenate([field(v) + e - h - doping, e - carriers(v), h - carriers(-v)])

    return dict(F=F, x0=np.repeat([0, 1e10, 1e10], n))


def bearing(form: int) -> Model:
    """Cavitation in a journal bearing on 200 × 40 points, by Reynolds's or by Elrod's condition."""
    shape, angle = (200, 40), np.linspace(0, 2 * np.pi, 201)[:, None]
    film, dx, dy = 5e-5 * (1 + 0.8 * np.cos(angle)), 0.05 * angle[1, 0], 0.05 / 41

    def balance(p: Any, fill: Any) -> Any:
        along = film**3 * np.diff(p, axis=0, prepend=0, append=0) / dx
        across = film[1:] ** 3 * np.diff(p, 2, axis=1, prepend=0, append=0) / dy**2
        return np.diff(6 * 0.03 * 10 * film * fill - along, axis=0) / dx - across

    if form == 0:
        return dict(F=lambda p: balance(p, 1), x0=np.zeros(shape), lower=0)

    # The balance is an equation in a free copy of the pressure, which is complementary to the void.
    def elrod(z: Any) -> Any:
        free, p, void = z
        return np.stack([balance(free, np.vstack([np.ones((1, 40)), 1 - void])), void, free - p])

    lower = np.array([-np.inf, 0, -np.inf])[:, None, None] + np.zeros(shape)
    return dict(F=elrod, x0=np.zeros((3, *shape)), lower=lower)


def portfolio(form: int) -> Model:
    """2,000 assets with 20 factors and limits, through `Linear` or with multipliers in F."""
    rng = np.random.default_rng(9)
    B, own, gain = rng.normal(0, 0.05, (2000, 20)), rng.uniform(0.01, 0.1, 2000), rng.random(2000)
    sectors = sp.csr_matrix((np.ones(2000), (np.arange(2000) % 11, np.arange(2000))))
    cost = lambda w: B @ (w @ B) + own * w - 0.01 * gain
    if form == 0:
        limits = [hp.Linear(np.ones((1, 2000)), 1, 1), hp.Linear(sectors, upper=0.1)]
        return dict(F=cost, x0=np.zeros(2000), lower=0, upper=0.02, constraints=limits)

    def F(z: Any) -> Any:
        w, budget, sector, cap = np.split(z, [2000, 2001, 2012])
        rows = [cost(w) - budget + sector @ sectors + cap, [w.sum() - 1], 0.1 - sectors @ w]
        return np.concatenate([*rows, 0.02 - w])

    return dict(F=F, x0=np.zeros(4012), lower=np.repeat([0, -np.inf, 0], [2000, 1, 2011]))


FIELDS = [
    chemistry,
    circuit,
    cables,
    contact,
    control,
    gas,
    load_flow,
    junction,
    bearing,
    portfolio,
]
