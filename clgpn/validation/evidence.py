"""The evidence of a few readings, by brute force. See the chapter *How many regimes?*"""

import math
from itertools import product
from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp, ndtr, ndtri

from clgpn.arguments import Seed, generator
from clgpn.model.prior import Prior

_BATCHES = 16


def brute_force(
    x: np.ndarray, y: np.ndarray, n_states: int, prior: Prior, draws: int = 200_000, seed: Seed = 0
) -> tuple[float, float]:
    """Return the log evidence of a few exact readings, and its error, by listing every path.

    Given a path, the states are independent and the Dirichlet rows integrate in closed form. What
    is left is one state's likelihood of each subset of the rows, averaged over draws of the prior.
    """
    rng, n, states = generator(seed), len(x), np.arange(n_states)
    paths = np.array(list(product(states, repeat=n + 1)))  # with the state at time 0
    visits = paths[..., None] == states
    moves = np.einsum("ptk,pth->pkh", visits[:, :-1], visits[:, 1:], dtype=int)
    alpha = prior.concentration(n_states)
    of_paths = (_log_beta(alpha + moves) - _log_beta(alpha)).sum(1) - math.log(n_states)
    held = 2 ** np.arange(n) @ visits[:, 1:]  # each state's subset, as a binary number
    subsets = np.arange(2**n)[:, None] >> np.arange(n) & 1
    means = np.array(
        [
            np.exp(subsets @ _prior_log_densities(x, y, prior, draws // _BATCHES, rng)).mean(1)
            for _ in range(_BATCHES)
        ]
    )

    def total(mean: np.ndarray) -> float:
        return float(logsumexp(of_paths + np.log(mean)[held].sum(1)))

    jackknife = [total(np.delete(means, i, 0).mean(0)) for i in range(_BATCHES)]
    return total(means.mean(0)), math.sqrt((_BATCHES - 1) * np.var(jackknife))


def _log_beta(alpha: np.ndarray) -> np.ndarray:
    return gammaln(alpha).sum(-1) - gammaln(alpha.sum(-1))


def _prior_log_densities(
    x: np.ndarray, y: np.ndarray, p: Prior, n: int, rng: np.random.Generator
) -> np.ndarray:
    """Give the (T, n) log densities of the readings under draws of one state, in plain NumPy."""
    mu = rng.normal(p.mu_mean, p.mu_variance**0.5, (2, n))
    gamma = rng.normal(p.gamma_mean, p.gamma_variance**0.5, (2, n))
    gamma0 = rng.normal(p.intercept[0], p.intercept[1] ** 0.5, n)
    sigma1_sq, sigmay_sq = (rate / rng.standard_gamma(shape, n) for shape, rate in p.variance_laws)
    ends = ndtr((np.array([-1, 1]) - p.rho_mean) / p.rho_variance**0.5)
    rho = p.rho_mean + p.rho_variance**0.5 * ndtri(rng.uniform(ends[0], ends[1], n))

    def inner(u: Any, v: Any) -> np.ndarray:
        """u' inverse(Sigma) v."""
        cross = rho * np.sqrt(sigma1_sq) * (u[0] * v[1] + u[1] * v[0])
        return (u[0] * v[0] - cross + sigma1_sq * u[1] * v[1]) / (sigma1_sq * (1 - rho**2))

    # The joint density at radius r is in proportion to r exp(-(a r² - 2 b r + c) / 2).
    w, rest = np.array([np.cos(x), np.sin(x)])[..., None], y[:, None] - gamma0
    slope = gamma[0] * w[0] + gamma[1] * w[1]
    a, b = inner(w, w) + slope**2 / sigmay_sq, inner(w, mu) + slope * rest / sigmay_sq
    c, d = inner(mu, mu) + rest**2 / sigmay_sq, b / np.sqrt(a)
    radial = np.maximum(np.exp(-(d**2) / 2) / math.sqrt(2 * math.pi) + d * ndtr(d), 1e-300)
    spread = 2 * math.pi * np.sqrt(sigma1_sq * (1 - rho**2) * sigmay_sq)
    return np.log(radial) - np.log(a * spread) + (d**2 - c) / 2
