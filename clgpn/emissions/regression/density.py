"""The density of a recorded reading, given the recorded one before.

Rounding errors are treated as normal noise, so (Z, y) is normal with a mean and a covariance of
its own in each row. A density comes as (exponent, factor), for exp(exponent) times the factor.
"""

import math
from collections.abc import Callable
from typing import Any

from clgpn.compiled import special
from clgpn.compiled.formula import formula
from clgpn.compiled.terms import differentiate, sqrt, where, with_slopes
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


def _reading(state: tuple, node: tuple) -> tuple:
    """Multiply y's normal density by the direction's projected normal one given y."""
    mean1, mean2, y_mean, s11, s12, s22, cov1, cov2, y_variance = row_law(state, node)
    cos, sin, y, *_, has_x, has_y = node
    inverse_sd = 1.0 / sqrt(y_variance)
    e, load1, load2 = (has_y * inverse_sd * each for each in (y - y_mean, cov1, cov2))
    mean1, mean2 = mean1 + load1 * e, mean2 + load2 * e
    s11, s12, s22 = s11 - load1 * load1, s12 - load1 * load2, s22 - load2 * load2

    normal1, normal2 = s22 * cos - s12 * sin, s11 * sin - s12 * cos
    inverse_root = 1.0 / sqrt(normal1 * cos + normal2 * sin)
    root_det = sqrt(s11 * s22 - s12 * s12)
    t = (normal1 * mean1 + normal2 * mean2) * inverse_root / root_det
    across, behind = (cos * mean2 - sin * mean1) * inverse_root, where(t, 0.0, t)
    value, slope = bracket(t)
    radial = with_slopes(value, (slope + behind * value, t))
    of_x = where(has_x, _PHI_ZERO * radial * root_det * inverse_root * inverse_root, 1.0)
    exponent = -0.5 * (e * e + has_x * (across * across + behind * behind))
    return exponent, of_x * where(has_y, _PHI_ZERO * inverse_sd, 1.0)


def _tail(state: tuple, node: tuple) -> tuple:
    """Give the probability that y is under a limit, or over it if ``side`` is -1."""
    _, _, y_mean, *_, y_variance = row_law(state, node)
    side, _, limit = node[:3]
    z = side * (limit - y_mean) / sqrt(y_variance)
    far, behind = where(z, z, -z), where(z, 0.0, z)
    numerator, denominator = special.mills_fraction(far)
    ratio, density = denominator / (far * denominator + numerator), special.exp(-0.5 * z * z)
    factor = where(z, 1.0 - _PHI_ZERO * ratio * density, _PHI_ZERO * ratio)
    return -0.5 * behind * behind, with_slopes(
        factor, (_PHI_ZERO * where(z, density, 1.0 + z * ratio), z)
    )


def _with_gradient(density: Callable[[tuple, tuple], tuple]) -> Any:
    def differentiated(state: tuple, node: tuple) -> tuple:
        exponent, factor = density(state, node)
        return (exponent, factor), differentiate((exponent, factor), (1.0, 1.0 / factor), state)

    return formula(differentiated)


def _usual(state: tuple, node: tuple) -> tuple:
    """Like ``_reading``, with less work, for a whole reading that is neither first nor spread."""
    return _reading(state, (*node[:8], 0.0, *node[9:11], 0.0, 0.0, 0.0, 1.0, 1.0))


reading_density, usual_density = formula(_reading), formula(_usual)
# These also return the derivatives of the log density in the state's moments.
reading_slopes, usual_slopes, tail_slopes = map(_with_gradient, (_reading, _usual, _tail))
