"""The density of a recorded reading, given the recorded one before.

Rounding errors are treated as normal noise, so (Z, y) is normal with a mean and a covariance of
its own in each row. A density comes as (exponent, factor), for exp(exponent) times the factor.
"""

import math
from collections.abc import Callable
from typing import Any

from clgpn.compiled import special
from clgpn.compiled.formula import formula
from clgpn.compiled.terms import differentiate, sqrt, where
from clgpn.distribution.density import bracket, normal_moments

N_MOMENTS = 11
_PHI_ZERO = 1 / math.sqrt(2 * math.pi)


@formula
def state_moments(parameters: tuple) -> tuple:
    """Turn 11 parameters into the means of (Z1, Z2, y), their covariances, and the three lags."""
    mu1, mu2, sigma1_sq = parameters[:3]
    y_mean, sigma12, cov1, cov2, y_variance = normal_moments(parameters[:8])
    return mu1, mu2, y_mean, sigma1_sq, sigma12, cov1, cov2, y_variance, *parameters[8:]


@formula
def through_moments(parameters: tuple, slopes: tuple) -> tuple:
    """Carry slopes from a state's moments to its parameters."""
    return differentiate(state_moments(parameters), slopes, parameters)


def row_law(state: tuple, node: tuple) -> tuple:
    """Return the three means, Z's covariance, its covariances with y, and y's variance."""
    mu1, mu2, y_mean, s11, s12, cov1, cov2, y_variance, pull, pull_slope, phi = state
    w1, w2, y_before, x_noise, w_noise, x_spread, *y_terms, first, _, _ = node[3:]
    y_noise, noise_before, y_spread, spread_before = y_terms

    # In a sequence's first row, y has the state's stationary law and nothing pulls.
    widen = where(first, 1.0 / sqrt(1.0 - phi * phi), 1.0)
    y_mean = y_mean * where(first, 1.0 / (1.0 - phi), 1.0) + phi * y_before
    strength = pull + pull_slope * y_before
    mean1, mean2 = mu1 + strength * w1, mu2 + strength * w2

    # An error in the previous y moves Z along w, and y too.
    lost = y_spread - phi * spread_before
    y_variance = y_variance * (widen * widen) + y_noise + phi * phi * noise_before + lost * lost
    shared = phi * pull_slope * noise_before
    cov1, cov2 = cov1 * widen + shared * w1, cov2 * widen + shared * w2
    s22: Any = 1.0
    for variance, v1, v2 in (
        (pull_slope * pull_slope * noise_before, w1, w2),
        (strength * strength * w_noise, -w2, w1),  # One in the previous direction turns the pull,
        (x_noise, -mean2, mean1),  # and one in this direction turns all of Z.
        (x_spread, -mu2, mu1),
    ):
        s11, s12, s22 = s11 + variance * v1 * v1, s12 + variance * v1 * v2, s22 + variance * v2 * v2
    return mean1, mean2, y_mean, s11, s12, s22, cov1, cov2, y_variance


def _reading(law: tuple, node: tuple) -> tuple:
    """Multiply y's normal density by the direction's projected normal one given y.

    Also give the slopes of its logarithm in the ``law``. Those of a normal density are averaged
    over the radius, which is less work than differentiating each operation.
    """
    mean1, mean2, y_mean, s11, s12, s22, cov1, cov2, y_variance = law
    cos, sin, y, *_, has_x, has_y = node
    inverse_sd = 1.0 / sqrt(y_variance)
    e, load1, load2 = (has_y * inverse_sd * each for each in (y - y_mean, cov1, cov2))
    mean1, mean2 = mean1 + load1 * e, mean2 + load2 * e
    s11, s12, s22 = s11 - load1 * load1, s12 - load1 * load2, s22 - load2 * load2

    # Z's precision given y is b b' + n n', where n is at right angles to the direction.
    normal1, normal2 = s22 * cos - s12 * sin, s11 * sin - s12 * cos
    inverse_root = 1.0 / sqrt(normal1 * cos + normal2 * sin)
    root_det = sqrt(s11 * s22 - s12 * s12)
    to_n = has_x * inverse_root
    to_b = to_n / root_det
    b1, b2, n1, n2 = normal1 * to_b, normal2 * to_b, -sin * to_n, cos * to_n
    t, across = b1 * mean1 + b2 * mean2, n1 * mean1 + n2 * mean2
    (value, slope), behind = bracket(t), where(t, 0.0, t)
    of_x = where(has_x, _PHI_ZERO * value * root_det * inverse_root * inverse_root, 1.0)
    exponent = -0.5 * (e * e + across * across + behind * behind)
    terms = exponent, of_x * where(has_y, _PHI_ZERO * inverse_sd, 1.0)

    # The standardised radius has mean t + q, and variance 1 + surplus.
    q = slope / value
    surplus, a1, a2 = 1.0 - q * (t + q), q * b1 - across * n1, q * b2 - across * n2
    wide1, wide2 = surplus * b1, surplus * b2
    g11, g22 = a1 * a1 + wide1 * b1 - n1 * n1, a2 * a2 + wide2 * b2 - n2 * n2
    g12 = a1 * a2 + wide1 * b2 - n1 * n2
    # Undo the conditioning on y, by Z's regression on it.
    beta1, beta2, miss = load1 * inverse_sd, load2 * inverse_sd, e * inverse_sd
    of_y = miss - (a1 * beta1 + a2 * beta2)
    of_cov1 = a1 * miss - (g11 * beta1 + g12 * beta2)
    of_cov2 = a2 * miss - (g12 * beta1 + g22 * beta2)
    of_variance = of_y * miss - has_y * inverse_sd * inverse_sd - of_cov1 * beta1 - of_cov2 * beta2
    return terms, (a1, a2, of_y, 0.5 * g11, g12, 0.5 * g22, of_cov1, of_cov2, 0.5 * of_variance)


def _tail(law: tuple, node: tuple) -> tuple:
    """Give the probability that y is under a limit, or over it if ``side`` is -1, likewise."""
    (side, _, limit), inverse_sd = node[:3], 1.0 / sqrt(law[-1])
    z = side * (limit - law[2]) * inverse_sd
    far, behind = where(z, z, -z), where(z, 0.0, z)
    numerator, denominator = special.mills_fraction(far)
    ratio, density = denominator / (far * denominator + numerator), special.exp(-0.5 * z * z)
    factor = where(z, 1.0 - _PHI_ZERO * ratio * density, _PHI_ZERO * ratio)
    hazard = _PHI_ZERO * where(z, density, 1.0) / factor * inverse_sd
    slopes = 0.0, 0.0, -side * hazard, *[0.0] * 5, -0.5 * z * hazard * inverse_sd
    return (-0.5 * behind * behind, factor), slopes


def _as_usual(node: tuple) -> tuple:
    """Mark a whole reading that is neither first nor spread, which saves work."""
    return (*node[:8], 0.0, *node[9:11], 0.0, 0.0, 0.0, 1.0, 1.0)


def _formulas(kind: Callable[[tuple, tuple], tuple], marked: Callable = tuple) -> tuple[Any, Any]:
    """Return a node's density, and that together with its log's slopes in the state's moments."""

    def density(state: tuple, node: tuple) -> tuple:
        return kind(row_law(state, marked(node)), marked(node))[0]

    def with_gradient(state: tuple, node: tuple) -> tuple:
        law = row_law(state, marked(node))
        terms, slopes = kind(law, marked(node))
        return terms, differentiate(law, slopes, state)

    return formula(density), formula(with_gradient)


reading_density, reading_slopes = _formulas(_reading)
usual_density, usual_slopes = _formulas(_reading, _as_usual)
_, tail_slopes = _formulas(_tail)
