"""Models as their users write them. Each gives the keywords of `halpern.solve`."""

import numpy as np
import scipy.sparse as sp


def power(nodes, hours, rents, seed=0):
    """A power market on a DC network. Capacities are bounds, or rows with `rents`."""
    rng, N, T = np.random.default_rng(seed), nodes, hours
    cost, cap = rng.uniform(0, 70, (3, 1, N)), rng.uniform(100, 700, (3, T, N))
    slope = 167 / rng.uniform(400, 1400, (T, N))
    lines = np.array([np.eye(N)[i] - np.eye(N)[(i + k) % N] for k in (1, 3) for i in range(N)])
    E = len(lines)
    B, limit = (rng.uniform(500, 2000, (E, 1)) * lines)[:, 1:], rng.uniform(150, 500, E)
    shapes = [(3, T, N), (T, N), (T, N - 1), (T, N), (T, E), (T, E)] + [(3, T, N)] * rents
    cuts = np.cumsum([np.prod(shape) for shape in shapes])

    def F(z):
        g, d, angle, price, up, down, *rent = map(np.reshape, np.split(z, cuts[:-1]), shapes)
        flow = angle @ B.T
        rows = [
            cost + 0.005 * g.sum(axis=2, keepdims=True) + sum(rent) - price,
            price - 217 + slope * d,
            (price @ lines.T + up - down) @ B,
            g.sum(axis=0) - d - flow @ lines,
            limit - flow,
            limit + flow,
        ] + [cap - g] * rents
        return np.concatenate([row.ravel() for row in rows])

    lower, upper = np.zeros(cuts[-1]), np.full(cuts[-1], np.inf)
    lower[cuts[1] : cuts[3]] = -np.inf
    if not rents:
        upper[: cuts[0]] = cap.ravel()
    return dict(F=F, x0=np.zeros(cuts[-1]), lower=lower, upper=upper)


def assignment(n):
    """An assignment problem with its prices as variables: a skew LCP."""
    points = (np.arange(4.0 * n) ** 2 * 0.618033988749895 % 1).reshape(4, n)
    cost = (points[0][:, None] - points[1]) ** 2 + (points[2][:, None] - points[3]) ** 2

    def F(z):
        plan, u, v = z[: n * n].reshape(n, n), z[n * n : -n], z[-n:]
        return np.concatenate([(cost - u[:, None] - v).ravel(), plan.sum(1) - 1, plan.sum(0) - 1])

    return dict(F=F, x0=np.zeros(n * n + 2 * n), lower=np.repeat([0, -np.inf], [n * n, 2 * n]))


def growth(periods):
    """A growth path from half the steady state's capital. At 200 periods x[0] is 1.7118618."""
    steady = (0.33 / (1 / 0.99 - 0.975)) ** (1 / 0.67)
    usual = steady**0.33 - 0.025 * steady

    def F(z):
        c, k = np.split(z, 2)
        before, ahead = np.concatenate([[steady / 2], k[:-1]]), np.concatenate([c[1:], [usual]])
        euler = c**-2 - 0.99 * ahead**-2 * (0.33 * k**-0.67 + 0.975)
        return np.concatenate([c + k - before**0.33 - 0.975 * before, euler])

    return dict(F=F, x0=np.repeat([usual, steady], periods))


def recession(periods, idle_bounds, shock=0.015):
    """A New Keynesian path with a floor on the interest rate and on investment.

    The `idle_bounds` keep prices and quantities positive, and are not reached.
    """
    b, a, dep, eps, rot, adj = 0.995, 0.33, 0.025, 6.0, 100.0, 6.0
    mc0 = (eps - 1) / eps
    k0 = (a * mc0 / (1 / b - 1 + dep)) ** (1 / (1 - a))
    y0, i0 = k0**a, dep * k0
    chi, risk = (1 - a) * mc0 * y0 / (y0 - i0), 1 + shock * 0.85 ** np.arange(periods)
    steady = np.array([y0 - i0, 1, k0, i0, 1, mc0, 1, 1 / b, 0])

    def F(x):
        path = np.vstack([steady, x, steady])
        c, n, k, i, q, mc, pi, R, mu = path[1:-1].T
        c1, n1, _, i1, q1, mc1, pi1, _, _ = path[2:].T
        old = path[:-2, 2]
        y, y1, m = old**a * n ** (1 - a), k**a * n1 ** (1 - a), b * c / c1
        now, then = i / old - dep, i1 / k - dep
        rows = [
            1 - risk * m * R / pi1,
            chi * n * c - (1 - a) * mc * y / n,
            k - (1 - dep) * old - i + adj / 2 * now**2 * old,
            c + i + rot / 2 * (pi - 1) ** 2 * y - y,
            q - m * (a * mc1 * y1 / k + q1 * (1 - dep - adj / 2 * then**2 + adj * then * i1 / k)),
            1 - q * (1 - adj * now) - mu,
            rot * (pi - 1) * pi - 1 + eps - eps * mc - m * rot * (pi1 - 1) * pi1 * y1 / y,
            R - pi**1.5 * (y / y0) ** 0.125 / b,
            i - 0.9 * i0,
        ]
        return np.column_stack(rows)

    idle = [1e-3, 1e-3, 1e-3, -np.inf, 1e-3, 1e-3, 0.5] if idle_bounds else [-np.inf] * 7
    return dict(F=F, x0=np.tile(steady, (periods, 1)), lower=np.tile(idle + [1, 0], (periods, 1)))


def retirement(assets, incomes, pension=0.55):
    """The upwind HJB inequality of saving with an option to retire."""
    a, y = np.linspace(0, 20, assets)[:, None], np.linspace(0.5, 1.5, incomes)
    da, income, stop = a[1, 0], y + 0.03 * a, -20 / (pension + 0.06 * a + 0 * y)
    G = np.eye(incomes, k=1) + np.eye(incomes, k=-1)
    G = 0.002 * incomes**2 * (G - np.diag(G.sum(1)))

    def F(v):
        dv = np.maximum(np.diff(v, axis=0) / da, 1e-8)
        saved = np.maximum(income - np.vstack([dv**-0.5, income[-1:]]), 0)
        spent = np.minimum(income - np.vstack([income[:1], dv**-0.5]), 0)
        slopes = np.vstack([dv[:1], dv, dv[-1:]])
        up, down = (
            saved * slopes[1:] - 1 / (income - saved),
            spent * slopes[:-1] - 1 / (income - spent),
        )
        return 0.05 * v - np.maximum(up, down) - v @ G.T

    return dict(F=F, x0=np.maximum(-20 / income, stop), lower=stop)


def pipes(unit=1.0):
    """Two pipes in a row with pressures in pascals. The solution is (0.01, 0.01, -1e4, -1.1e4)."""

    def F(z):
        a, b, p, r = z
        return [1e8 * unit * a * abs(a) + p, 1e7 * unit * b * abs(b) + r - p, b - a, 0.01 - b]

    return dict(F=F, x0=np.zeros(4))


def water(nodes, seed, pascals=True):
    """Flows and pressures in a random network of pipes, which one reservoir feeds."""
    rng, metre = np.random.default_rng(seed), 9810.0 if pascals else 1.0
    ends = [(rng.integers(k), k) for k in range(1, nodes)]
    ends += [rng.choice(nodes, 2, replace=False) for _ in range(nodes // 2)]
    A = np.array([np.eye(nodes)[j] - np.eye(nodes)[i] for i, j in ends])[:, 1:]
    resistance, demand = metre * 10 ** rng.uniform(1, 5, len(A)), rng.uniform(0, 0.01, nodes - 1)

    def F(z):
        flow, pressure = z[: len(A)], z[len(A) :]
        return np.concatenate([resistance * flow * abs(flow) + A @ pressure, demand - flow @ A])

    return dict(F=F, x0=np.zeros(sum(A.shape)))


def panel(light=6.0, dark=8e-10, series=0.2, shunt=1000.0, a=2.035):
    """De Soto's five equations for the parameters of a solar panel, from its data sheet."""
    from scipy.optimize import brentq

    def current(v, i, p):
        return p[0] - p[1] * np.expm1((v + i * p[2]) / p[4]) - (v + i * p[2]) / p[3] - i

    def power_slope(v, i, p):
        g = p[1] / p[4] * np.exp((v + i * p[2]) / p[4]) + 1 / p[3]
        return i - v * g / (1 + p[2] * g)

    def warmer(p):
        t, gap = 300.15 / 298.15, 1.121 / 8.617e-5
        dark = p[1] * t**3 * np.exp(gap / 298.15 - gap * (1 - 2 * 0.0002677) / 300.15)
        return [p[0] + 2 * 0.003, dark, p[2], p[3], p[4] * t]

    true = [light, dark, series, shunt, a]
    at = lambda v: brentq(lambda i: current(v, i, true), -light, 2 * light, xtol=1e-15)
    v_oc, v_warm = (brentq(current, 0, 40 * a, (0, p), 1e-15) for p in (true, warmer(true)))
    v_mp = brentq(lambda v: power_slope(v, at(v), true), 0, v_oc, xtol=1e-15)
    i_sc, i_mp = at(0), at(v_mp)

    def F(p):
        points = [current(0, i_sc, p), current(v_oc, 0, p), current(v_mp, i_mp, p)]
        return [*points, power_slope(v_mp, i_mp, p), current(v_warm, 0, warmer(p))]

    a0 = 1.5 * 72 * 0.025693
    dark0 = i_sc * np.exp(-v_oc / a0)
    series0 = (a0 * np.log1p((i_sc - i_mp) / dark0) - v_mp) / i_mp
    return dict(F=F, x0=[i_sc, dark0, series0, 100, a0])


def cone_kkt(cones, seed=0):
    """The conditions for the least sum of distances to some points, each as y >= 0, y² >= |v|²."""
    points = np.random.default_rng(seed).normal(size=(cones, 2))

    def F(z):
        x, y, force = z[:2], z[2 : 2 + cones], z[2 + cones :]
        v = x - points
        return np.concatenate([2 * force @ v, 1 - 2 * force * y, y**2 - (v**2).sum(1)])

    return dict(F=F, x0=np.zeros(2 + 2 * cones), lower=np.repeat([-np.inf, 0], [2, 2 * cones]))


def beam(n, floor=None):
    """A cantilever under its weight, perhaps above a floor. Its free tip sinks by about 1/8."""
    second = lambda u, **ends: np.diff(u, 2, **ends) * n**2
    F = lambda u: second(second(u, prepend=[0, 0]), append=[0, 0]) + 1
    return dict(F=F, x0=np.zeros(n), lower=-np.inf if floor is None else -floor)


def plate(side, floor=None):
    """A simply supported plate under its weight. Its free middle sinks by about 0.00406."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)) * (side + 1) ** 2
    L = sp.kronsum(line, line).tocsr()
    lower = -np.inf if floor is None else -floor
    return dict(F=lambda u: L @ (L @ u) + 1, x0=np.zeros(side**2), lower=lower)


def column(stages):
    """The liquid on each stage of a column that distils three components."""
    volatility, feed = np.array([4.0, 2.0, 1.0]), np.zeros((stages, 3))
    feed[stages // 2] = [0.3, 0.3, 0.4]
    falling = np.where(np.arange(stages - 1) < stages // 2, 2.5, 3.5)[:, None]

    def F(x):
        y = volatility * x / (x @ volatility)[:, None]
        down, up = falling * x[:-1], 3 * y
        leaving = np.vstack([down, 0.5 * x[-1:]]) + up
        return leaving - np.vstack([2.5 * y[:1], down]) - np.vstack([up[1:], [0, 0, 0]]) - feed

    return dict(F=F, x0=np.full((stages, 3), 1 / 3), lower=0)


def shuffled(model, seed=0):
    """A system of equations with its rows in another order, and with other signs."""
    rng, n = np.random.default_rng(seed), len(model["x0"])
    order, signs = rng.permutation(n), rng.choice([-1, 1], n)
    return model | dict(F=lambda x: model["F"](x)[order] * signs)
