"""Models with dense intermediates. Each gives the keywords of `hp.solve` or of `hp.minimize`."""

import numpy as np


def merger(products, draws, seed=0):
    """Prices after a merger, under logit demand with random coefficients."""
    rng, J = np.random.default_rng(seed), products
    X = rng.normal(size=(J, 3))
    cost = 2 * np.exp(0.3 * X[:, 0] + rng.normal(0, 0.2, J))
    mean = 2.5 - np.log(J) + X @ [1, 0.5, 0.3] + rng.normal(0, 0.5, J)
    base = mean[:, None] + X @ rng.normal(0, 0.7, (3, draws))
    alpha, firm = np.exp(rng.normal(0, 0.4, draws)), np.maximum(np.arange(J) % 8, 1)
    own = firm[:, None] == firm

    def F(p):
        e = np.exp(base - np.outer(p, alpha))
        s = e / (1 + e.sum(axis=0))
        slopes = (s * alpha) @ s.T / draws - np.diag((s * alpha).mean(axis=1))
        return -(s.mean(axis=1) + (own * slopes) @ (p - cost))

    return dict(F=F, x0=cost + 1, lower=cost)


def gravity(places, seed=0):
    """The logarithms of the wages and populations of places that trade."""
    rng, N = np.random.default_rng(seed), places
    xy = 100 * rng.random((N, 2))
    K = np.maximum(np.linalg.norm(xy[:, None] - xy, axis=2), 1) ** -1.32
    A, B, H = np.exp(rng.normal(0, 0.5, (3, N)))

    def F(z):
        w, L = np.exp(z[:N]), np.exp(z[N:])
        s = A * w**-4.0
        access = K @ s
        goods = np.log(w * L / (s * (K.T @ (w * L / access))))
        goods[0] = z[:N].mean()
        appeal = B * (w * access**0.1875 / (w * L / H) ** 0.25) ** 3
        return np.concatenate([goods, np.log(L * appeal.sum() / (N * appeal))])

    return dict(F=F, x0=np.zeros(2 * N))


def tariffs(countries, sectors, seed=0):
    """A tariff war with linked sectors, in changes from a balanced base (Caliendo and Parro)."""
    rng, N, J = np.random.default_rng(seed), countries, sectors
    theta, added = rng.uniform(2, 12, J), rng.uniform(0.25, 0.6, (N, J))
    spend = rng.dirichlet(np.full(J, 2.0), N)
    inputs = rng.dirichlet(np.full(J, 0.5), (N, J)) * (1 - added)[:, :, None]
    size = np.exp(rng.normal(0, 1.3, N))
    base = size[:, None] * np.exp(rng.normal(0, 1.5, (N, N, J)))
    base[:, :, J // 2 :] = 0
    base[np.arange(N), np.arange(N)] = 2 * size.sum()
    base /= base.sum(1, keepdims=True)
    bloc = np.arange(N) < N // 3
    tau, X0 = 1 + 0.25 * (bloc[:, None] != bloc)[:, :, None], spend * size[:, None]
    for _ in range(2000):
        Y = np.einsum("nij,nj->ij", base, X0)
        wages = (added * Y).sum(1)
        X0 = np.einsum("njk,nj->nk", inputs, Y) + spend * wages[:, None]

    def F(z):
        w, P, X = z[:N], z[N : N + N * J].reshape(N, J), z[N + N * J :].reshape(N, J) * X0
        cost = w[:, None] ** added * np.exp(np.einsum("njk,nk->nj", inputs, np.log(P)))
        weight = base * (tau * cost) ** -theta
        share = weight / weight.sum(1, keepdims=True)
        Y = np.einsum("nij,nj->ij", share / tau, X)
        income = w * wages + ((1 - 1 / tau) * share * X[:, None]).sum((1, 2))
        labour = w - (added * Y).sum(1) / wages
        labour[0] = w @ wages / wages.sum() - 1
        goods = (X - np.einsum("njk,nj->nk", inputs, Y) - spend * income[:, None]) / X0
        return np.concatenate([labour, (P - weight.sum(1) ** (-1 / theta)).ravel(), goods.ravel()])

    return dict(F=F, x0=np.ones(N + 2 * N * J), lower=1e-3)


def logistic(rows, features, seed=0):
    """Logistic regression with a ridge."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, features))
    y = np.sign(X @ rng.normal(size=features) / features**0.5 + rng.logistic(size=rows))

    def phi(w):
        return np.logaddexp(0, -y * (X @ w)).mean() + 5e-4 * w @ w

    return dict(phi=phi, x0=np.zeros(features))


def softmax(rows, features, classes, seed=0):
    """Multinomial regression with a ridge."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, features))
    truth = rng.normal(size=(features, classes)) / features**0.5
    labels = np.argmax(X @ truth + rng.gumbel(size=(rows, classes)), axis=1)

    def phi(w):
        scores = X @ w.reshape(features, classes)
        scores = scores - scores.max(axis=1, keepdims=True)
        losses = np.log(np.exp(scores).sum(axis=1)) - scores[np.arange(rows), labels]
        return losses.mean() + 5e-4 * np.sum(w**2)

    return dict(phi=phi, x0=np.zeros(features * classes))


def network(rows, features, hidden, seed=0):
    """Least squares for a network of two layers. It is not convex."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, features))
    y = np.sin(X @ rng.normal(size=features) / features**0.5)

    def phi(w):
        first, bias, second = np.split(w, [features * hidden, (features + 1) * hidden])
        fitted = np.tanh(X @ first.reshape(features, hidden) + bias) @ second
        return np.mean((fitted - y) ** 2) + 5e-4 * w @ w

    return dict(phi=phi, x0=rng.normal(0, 0.1, (features + 2) * hidden))


def transport(points, seed=0):
    """The dual of entropic transport between two clouds of points."""
    rng, n, epsilon = np.random.default_rng(seed), points, 0.05
    C = np.sum((rng.random((n, 1, 2)) - rng.random((n, 2))) ** 2, axis=2)

    def phi(z):
        u, v = z[:n], z[n:]
        plan = np.exp((u[:, None] + v - C) / epsilon)
        return epsilon * plan.mean() - u.mean() - v.mean() + (u.mean() - v.mean()) ** 2

    return dict(phi=phi, x0=np.zeros(2 * n))
