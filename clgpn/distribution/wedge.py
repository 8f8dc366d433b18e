"""The integral J of ``radii.two_radii`` in closed form, for wherever that does not cancel.

Integration by parts gives J and its slopes from I = ∬ exp(t's - s'R s/2) ds. Reflecting the
quadrant about its edges turns I into normal integrals over the plane and two half planes, and one
over a wedge whose integrand falls away from the vertex:

    W = ∬ exp(-z's - s'R s/2) ds,  with z = |t|.

Take polar coordinates in which s'(R + λ z z')s is the squared length. Along each ray the integral
is then one fixed, smooth function of y = √λ z's, which lies in [0, 1). A polynomial stands for that
function, and since y = ρ cos ψ, each power has an exact integral over the angle ψ.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebpts1

from clgpn.compiled import special
from clgpn.compiled.formula import formula
from clgpn.compiled.terms import polynomial, sqrt, where
from clgpn.distribution.radii import ROOT_TWO_PI, larger, tail_moments

_LAMBDA, _DEGREE = 0.125, 21
# Bounds on the errors of the wedge's integral over the angle, and of a normal integral, and the
# error in log J that they may add up to.
_WEDGE_ERROR, _NORMAL_ERROR, _TOLERANCE = 5e-12, 5e-14, 1e-6


def _along_ray() -> np.ndarray:
    """Fit powers of y to ∫ r exp(-y r / √λ - (1 - y²) r²/2) dr.

    The slight ridge keeps the coefficients small, and with them the rounding error.
    """
    y = (1 + chebpts1(300)) / 2
    exact = tail_moments(y / np.sqrt(_LAMBDA * (1 - y * y)))[1] / (1 - y * y)
    powers = np.vander(y, _DEGREE + 1, increasing=True) / exact[:, None]
    orthogonal, triangle = np.linalg.qr(np.vstack([powers, 1e-14 * np.eye(_DEGREE + 1)]))
    return np.linalg.solve(triangle, orthogonal[: len(y)].sum(0))


_RAY = _along_ray().tolist()
# arctan(u) / u as a polynomial in u², for |u| up to tan(π/8).
_ARCTAN = (
    Chebyshev.interpolate(lambda v: np.arctan(v**0.5) / v**0.5, 10, [0, math.tan(math.pi / 8) ** 2])
    .convert(kind=Polynomial)
    .coef.tolist()
)


@formula
def quick_two_radii(t1: Any, t2: Any, c: Any) -> tuple:
    """Return what ``two_radii`` does, then 1 if log J could be out by 1e-6 and otherwise 0."""
    inverse_sq = 1.0 / ((1.0 - c) * (1.0 + c))
    inverse = sqrt(inverse_sq)
    mean1, mean2 = (t1 + c * t2) * inverse_sq, (t2 + c * t1) * inverse_sq
    h1, h2 = (t1 + c * t2) * inverse, (t2 + c * t1) * inverse
    sign = where(t1, 1.0, -1.0) * where(t2, 1.0, -1.0)
    wedge, area = _wedge(_size(t1), _size(t2), sign * c)

    inside = where(h1, where(h2, 1.0, 0.0), 0.0)
    heights = [where(t, 0.5 * t * t, 0.0) for t in (t1, t2)]
    exponent = where(inside, 0.5 * (t1 * t1 + h2 * h2), larger(*heights))
    fading = special.exp(-exponent)
    # mij integrates s1^i s2^j over the quadrant. ``lines`` integrate 1 and s along each edge.
    m00, lines, error = 2 * math.pi * inside * inverse + sign * fading * wedge, [], 0.0
    for t, h, height in zip((t1, t2), (h2, h1), heights, strict=True):
        whole = where(t, ROOT_TWO_PI * special.exp(height - exponent), 0.0)
        half_plane = whole * inverse * tail_moments(_size(h))[0]
        m00, error = m00 - where(h, half_plane, -half_plane), error + half_plane
        tail, first, _ = tail_moments(_size(t))
        lines.append((whole - where(t, fading, -fading) * tail, whole * t + fading * first))
    (line1, _), (line2, g2) = lines

    m10 = mean1 * m00 + (line2 + c * line1) * inverse_sq
    m01 = mean2 * m00 + (line1 + c * line2) * inverse_sq
    m11 = mean1 * m01 + (c * m00 + g2) * inverse_sq
    m21 = mean1 * m11 + (m01 + c * m10) * inverse_sq
    m12 = mean2 * m11 + (m10 + c * m01) * inverse_sq
    m22 = mean1 * m12 + (t2 * m01 + m00 + 3.0 * c * m11) * inverse_sq

    error = (_NORMAL_ERROR * error + _WEDGE_ERROR * fading * area) * (_size(h1 * h2) + 1.0)
    error = error + _NORMAL_ERROR * _size(mean1) * (line1 + _size(c) * line2)
    # J's error has one factor of 1 / (1 - c²). The second is a margin for its slopes.
    doubt = where(_TOLERANCE * m11 - error * inverse_sq * inverse_sq, 0.0, 1.0)
    share = 1.0 / m11
    return exponent, m11, m21 * share, m12 * share, m22 * share, doubt


def _size(x: Any) -> Any:
    return where(x, x, -x)


def _wedge(z1: Any, z2: Any, c: Any) -> tuple:
    """Return W, and the Jacobian of its polar coordinates."""
    y1, y2 = _LAMBDA**0.5 * z1, _LAMBDA**0.5 * z2
    unit1, unit2 = 1.0 / sqrt(1.0 + y1 * y1), 1.0 / sqrt(1.0 + y2 * y2)
    rest = (1.0 - c) * (1.0 + c)
    reach = (y1 + c * y2) * (y1 + c * y2) + rest * y2 * y2
    root = sqrt(rest + reach)
    area = 1.0 / root
    rho_sq, cos, sin = reach * area * area, (y1 * y2 - c) * unit1 * unit2, root * unit1 * unit2
    # The tangent of a quarter of what the wedge's angle lacks of a right angle.
    u = cos / (1.0 + sin + sqrt(2.0 + 2.0 * sin))
    angle = math.pi / 2 - 4.0 * u * polynomial(u * u, _ARCTAN)

    # n ∫ yⁿ dψ = [yⁿ⁻¹ ρ sin ψ] + (n - 1) ρ² ∫ yⁿ⁻² dψ passes each power down to the next but one.
    weights: list[Any] = [each / max(n, 1) for n, each in enumerate(_RAY)]
    for n in range(_DEGREE - 2, -1, -1):
        weights[n] = weights[n] + rho_sq * ((n + 1) / max(n, 1) * weights[n + 2])
    edge1 = (y2 + c * y1) * unit1 * polynomial(y1 * unit1, weights[1:])
    edge2 = (y1 + c * y2) * unit2 * polynomial(y2 * unit2, weights[1:])
    return (weights[0] * angle + (edge1 + edge2) * area) * area, area
