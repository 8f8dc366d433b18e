"""The persistent likelihood in JAX, over the nodes of ``clgpn.emissions.regression``."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.peers.jax_plain import normal_cdf, projected_normal, y_moments
from clgpn.emissions.regression.nodes import LANES, TAIL, Nodes

Array = Any


def cell_likelihoods(nodes: Nodes, parameters: list[Array]) -> Array:
    """Return (K, cells), given each of the eleven parameters as a (K, 1) array."""
    kinds, _, sizes = nodes.blocks.T
    cells = LANES * np.repeat(np.arange(len(sizes)), sizes)[:, None] + np.arange(LANES)
    n_cells = len(nodes.uses)
    table = (np.arange(n_cells) == n_cells - 1)[:, None] * 1.0
    for is_tail, likelihood in enumerate((_reading, _tail)):
        own = np.repeat(kinds == TAIL, sizes) == is_tail
        if own.any():
            *node, weight = np.moveaxis(nodes.packs[own], 1, 0).reshape(nodes.packs.shape[1], -1)
            terms = (weight * likelihood(parameters, node)).T
            table = table + jax.ops.segment_sum(terms, cells[own].ravel(), n_cells)
    return table.T


def _law(parameters: list[Array], node: list[Array]) -> tuple[Array, ...]:
    """Return the three means, Z's covariance, its covariances with y, and y's variance."""
    mu1, mu2, sigma1_sq, rho, *_, pull, pull_slope, phi = parameters
    w1, w2, y_before, x_noise, w_noise, x_spread, *y_terms, first, _, _ = node[3:]
    y_noise, noise_before, y_spread, spread_before = y_terms
    y_mean, y_variance, cov1, cov2 = y_moments(parameters[:8])

    widen = jnp.where(first > 0, jax.lax.rsqrt(1 - phi**2), 1.0)
    y_mean = jnp.where(first > 0, y_mean / (1 - phi), y_mean) + phi * y_before
    strength = pull + pull_slope * y_before
    mean1, mean2 = mu1 + strength * w1, mu2 + strength * w2
    y_variance = y_variance * widen**2 + y_noise + phi**2 * noise_before
    y_variance += (y_spread - phi * spread_before) ** 2
    shared = phi * pull_slope * noise_before
    s11, s12, s22 = sigma1_sq, jnp.sqrt(sigma1_sq) * rho, 1.0
    for variance, v1, v2 in (
        (pull_slope**2 * noise_before, w1, w2),
        (strength**2 * w_noise, -w2, w1),
        (x_noise, -mean2, mean1),
        (x_spread, -mu2, mu1),
    ):
        s11, s12, s22 = s11 + variance * v1**2, s12 + variance * v1 * v2, s22 + variance * v2**2
    cov1, cov2 = cov1 * widen + shared * w1, cov2 * widen + shared * w2
    return mean1, mean2, y_mean, s11, s12, s22, cov1, cov2, y_variance


def _reading(parameters: list[Array], node: list[Array]) -> Array:
    mean1, mean2, y_mean, s11, s12, s22, cov1, cov2, y_variance = _law(parameters, node)
    cos, sin, y, *_, has_x, has_y = node
    inverse_sd = jax.lax.rsqrt(y_variance)
    e, load1, load2 = (has_y * inverse_sd * each for each in (y - y_mean, cov1, cov2))
    spread = s11 - load1**2, s12 - load1 * load2, s22 - load2**2
    of_x = projected_normal(mean1 + load1 * e, mean2 + load2 * e, *spread, cos, sin)
    of_y = jnp.exp(-0.5 * e**2) * inverse_sd / np.sqrt(2 * np.pi)
    return jnp.where(has_x > 0, of_x, 1.0) * jnp.where(has_y > 0, of_y, 1.0)


def _tail(parameters: list[Array], node: list[Array]) -> Array:
    _, _, y_mean, *_, y_variance = _law(parameters, node)
    side, _, limit = node[:3]
    return normal_cdf(side * (limit - y_mean) * jax.lax.rsqrt(y_variance))
