"""Unconstrained coordinates for a state's eight parameters, with their prior and Jacobian.

Fixing Var(Z2) = 1, as the paper does, bends a concentrated regime's posterior into a long ridge.
Here each state is rotated by a frozen angle, so that Z has a radial and a tangential part, and the
tangential variance is the one fixed at 1. With independent standard normals e1, e2 and e3,

    tangential = m_t + e1
    radial     = m_r + shear e1 + tau e2
    y          = y_mean + y_sd (l1 e1 + l2 e2 + e3) / sqrt(1 + l1² + l2²).

The coordinates stand for m_r, m_t, tau, shear, y_mean, l1, l2 and log(y_sd): in that order a
variant fixes the same places as among the paper's parameters. The Jacobian keeps the prior exactly
the paper's.

Data often allow tau near 0. There log(tau) has a long tail, and the prior on gamma squeezes l2 in
proportion to tau: a funnel. So tau's coordinate shortens that tail, and l2's undoes the squeeze.
"""

import math
from typing import Any

import numpy as np

from clgpn.compiled.terms import exp, log, sqrt, where
from clgpn.model.prior import Prior

TAU, GAMMA1 = 2, 5  # places among a state's coordinates, and among its parameters
# tau is in proportion to (1 + exp(u + _SHIFT)) ** (1 / _BEND) - 1, and is usual at u = 0.
_SHIFT, _BEND = 2.5, 5.0
_USUAL = math.expm1(math.log1p(math.exp(_SHIFT)) / _BEND)


def relative_tau(u: Any, exp: Any = exp, log: Any = log) -> tuple:
    """Return tau over its usual value, and the softplus on the way to it."""
    softplus = log(1.0 + exp(u + _SHIFT))
    return (exp(softplus / _BEND) - 1.0) / _USUAL, softplus


def to_parameters(coordinates: tuple, frame: tuple, shaped: Any, loaded: Any) -> tuple:
    """Return a state's parameters, the log Jacobian, and the factor that scales Var(Z2) to 1.

    A ``frame`` is its angle's cosine and sine, and its usual tau. ``shaped`` is 1 if Sigma is free
    and ``loaded`` is 1 if gamma1 and gamma2 are; otherwise their coordinates are 0.
    """
    m_r, m_t, u, shear, y_mean, l1, v, log_y_sd = coordinates
    cos, sin, usual_tau = frame
    relative, softplus = relative_tau(u)
    tau, squeeze = usual_tau * relative, relative / sqrt(1.0 + relative * relative)
    l2 = v * squeeze
    z1_on_e1, z2_on_e1, tau_sq = cos * shear - sin, sin * shear + cos, tau * tau
    kappa = z2_on_e1 * z2_on_e1 + sin * sin * tau_sq  # Var(Z2), before it is scaled to 1
    z2_sd = sqrt(kappa)
    shrink = 1.0 / z2_sd
    mu1, mu2 = (cos * m_r - sin * m_t) * shrink, (sin * m_r + cos * m_t) * shrink
    sigma1_sq = (z1_on_e1 * z1_on_e1 + cos * cos * tau_sq) / kappa
    sigma1 = sqrt(sigma1_sq)
    rho = (z1_on_e1 * z2_on_e1 + cos * sin * tau_sq) / (kappa * sigma1)

    log_sigmay = log_y_sd - 0.5 * log(1.0 + l1 * l1 + l2 * l2)
    sigmay = exp(log_sigmay)
    on_radial = z2_sd * sigmay * l2 / tau
    on_tangential = z2_sd * sigmay * l1 - shear * on_radial
    gamma1, gamma2 = cos * on_radial - sin * on_tangential, sin * on_radial + cos * on_tangential
    gamma0 = y_mean - gamma1 * mu1 - gamma2 * mu2

    log_kappa = log(kappa)
    of_shape = u + _SHIFT - softplus * (1.0 - 1.0 / _BEND) - 4.0 * log_kappa
    of_shape += log(2.0 * usual_tau * tau / (_USUAL * _BEND * sigma1))
    of_loadings = 2.0 * log_sigmay + log_kappa + log(squeeze / tau)
    log_jacobian = math.log(2) + 2.0 * log_sigmay + shaped * of_shape + loaded * of_loadings
    # Rounding would make fixed parameters flicker, and they would then be diagnosed as if free.
    sigma1_sq, rho = where(shaped, sigma1_sq, 1.0), where(shaped, rho, 0.0)
    parameters = (mu1, mu2, sigma1_sq, rho, gamma0, gamma1, gamma2, sigmay * sigmay)
    return parameters, log_jacobian, shrink


def to_coordinates(parameters: Any, frame: Any) -> tuple:
    """Invert ``to_parameters``. Also return Z's tangential standard deviation."""
    mu1, mu2, sigma1_sq, rho, gamma0, gamma1, gamma2, sigmay_sq = parameters
    cos, sin, usual_tau = frame
    variance, shear, tau = _spreads(sigma1_sq, rho, cos, sin)
    sd, sigmay, relative = variance**0.5, sigmay_sq**0.5, tau / usual_tau
    u = unbend(relative * _USUAL, _BEND) - _SHIFT
    on_radial, on_tangential = cos * gamma1 + sin * gamma2, cos * gamma2 - sin * gamma1
    l1, l2 = sd * (on_tangential + shear * on_radial) / sigmay, sd * on_radial * tau / sigmay
    direction = ((cos * mu1 + sin * mu2) / sd, (cos * mu2 - sin * mu1) / sd, u, shear)
    v = l2 * (1 + relative * relative) ** 0.5 / relative
    log_y_sd = 0.5 * np.log(sigmay_sq * (1 + l1 * l1 + l2 * l2))
    return (*direction, gamma0 + gamma1 * mu1 + gamma2 * mu2, l1, v, log_y_sd), sd


def unbend(value: Any, bend: Any) -> Any:
    """Return the u at which (1 + exp(u)) ** (1 / bend) - 1 takes a value."""
    softplus = bend * np.log1p(value)
    return softplus + np.log(-np.expm1(-softplus))


def _spreads(sigma1_sq: Any, rho: Any, cos: Any, sin: Any) -> tuple:
    """Return the tangential variance, the shear and tau."""
    # A climb can shrink a state onto one direction, until rho is 1 but for rounding.
    sigma1, rest = sigma1_sq**0.5, abs((1 - rho) * (1 + rho)) + 1e-16
    sigma12, variance = sigma1 * rho, (sin * sigma1 - cos * rho) ** 2 + cos * cos * rest
    shear = (sin * cos * (1 - sigma1_sq) + (cos * cos - sin * sin) * sigma12) / variance
    return variance, shear, sigma1 * rest**0.5 / variance


def main_axis(parameters: Any) -> float:
    """Return the angle of E[ZZ']'s main axis, which also suits a state with opposite modes."""
    mu1, mu2, sigma1_sq, rho = parameters[:4]
    cross = math.sqrt(sigma1_sq) * rho + mu1 * mu2
    return 0.5 * math.atan2(2 * cross, sigma1_sq + mu1 * mu1 - 1 - mu2 * mu2)


def frame_at(parameters: Any, angle: float) -> tuple[float, float, float]:
    """Turn a frame to an angle, and make the state's present tau its usual one."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos, sin, _spreads(parameters[2], parameters[3], cos, sin)[2]


def scales(coordinates: Any, pull: float = 0.0) -> tuple[list[float], list[float]]:
    """Give each coordinate a natural unit, and its rough variance given a single reading."""
    m_r, _, _, _, _, l1, v, log_y_sd = coordinates
    # The more concentrated a state, the less its directions say about anything radial.
    radial, loading = 2.0 + 0.5 * (m_r * m_r + pull * pull), 1.0 + l1 * l1 + 0.5 * v * v
    shape, y_sd = 2.0 + 0.5 * m_r * m_r, math.exp(log_y_sd)
    units = [math.sqrt(radial), 1.0, 2.0, 1.0, y_sd, 1.0, 1.0, 1.0]
    return units, [radial, 1.5, 4 * shape, shape, y_sd**2, 1.5 * loading, 2 * shape * loading, 0.5]


def prior_table(prior: Prior, free: np.ndarray) -> np.ndarray:
    """Lay out what ``log_prior`` needs: two numbers for each parameter, or zeros if it is fixed."""
    table = prior.normal_laws[: len(free)]
    table[:, 1] = 1 / table[:, 1]
    table[[2, 7]] = prior.variance_laws + (1, 0)
    return table * free[:, None]


def log_prior(parameters: tuple, table: tuple) -> Any:
    """Return the log prior of a state's first parameters, up to a constant, from a flat table."""
    result = 0.0
    for i, (value, first, second) in enumerate(
        zip(parameters, table[::2], table[1::2], strict=True)
    ):
        if i in (2, 7):  # inverse gamma, by its shape plus 1 and its rate
            result -= first * log(value) + second / value
        else:  # normal, by its mean and precision
            result -= 0.5 * second * (value - first) * (value - first)
    return result
