"""The integrals over the unseen radii of one or two angles. The chapter *Sea states* derives them.

Once each radius is scaled to unit precision, the integrals over s > 0 are

    G(t)         = ∫ s exp(t s - s²/2) ds = 1 + t Φ(t) / φ(t),
    J(t1, t2, c) = ∬ s1 s2 exp(t1 s1 + t2 s2 + c s1 s2 - (s1² + s2²)/2) ds1 ds2,  for |c| < 1.

Each comes as an exponent and a factor, so that nothing overflows, with the moments of the radii,
which are the slopes of its logarithm.
"""

import math
from typing import Any

import numpy as np

from clgpn.compiled import special
from clgpn.compiled.formula import formula
from clgpn.compiled.terms import log, sqrt, where, with_slopes

ROOT_TWO_PI = math.sqrt(2 * math.pi)
_NODES, _WEIGHTS = (each.tolist() for each in np.polynomial.legendre.leggauss(24))
_DEPTH = 23.0  # a piece ends where its exponent has fallen by this much
_FAR, _TINY = 1e30, 1e-100


def larger(a: Any, b: Any) -> Any:
    """Return the larger of two numbers, in a formula."""
    return where(a - b, a, b)


def smaller(a: Any, b: Any) -> Any:
    """Return the smaller of two numbers, in a formula."""
    return where(a - b, b, a)


def tail_moments(z: Any) -> tuple:
    """Return ∫ sⁿ exp(-z s - s²/2) ds over s > 0, for n = 0, 1, 2 and z ≥ 0."""
    numerator, denominator = special.mills_fraction(z)
    share = 1.0 / (z * denominator + numerator)
    moments = [denominator * share, numerator * share, (denominator - z * numerator) * share]
    moments.append(2.0 * moments[1] - z * moments[2])
    return tuple(with_slopes(moments[n], (-moments[n + 1], z)) for n in range(3))


@formula
def one_radius(t: Any) -> tuple:
    """Return (exponent, factor, E[s]), where G(t) = factor · exp(exponent)."""
    ahead = where(t, t, 0.0)
    _, first, second = tail_moments(where(t, t, -t))
    exponent = 0.5 * ahead * ahead
    fading = special.exp(-exponent)
    factor = ROOT_TWO_PI * ahead + fading * first
    return (
        exponent,
        factor,
        where(t, ROOT_TWO_PI * (t * t + 1.0) - fading * second, second) / factor,
    )


@formula
def two_radii(t1: Any, t2: Any, c: Any) -> tuple:
    """Return (exponent, factor, E[s1], E[s2], E[s1 s2]), where J = factor · exp(exponent).

    Integrating s2 out leaves G(t), with t = t2 + c s1. Since G(t) = G(-|t|) + √(2π) t exp(t²/2)
    [t > 0], what remains is three pieces, each a slowly varying function times a normal curve on
    an interval. All are positive, so nothing cancels, and each has its own Gauss-Legendre rule.
    """
    turn = smaller(larger(-t2 / where(c * c - _TINY, c, _TINY), 0.0), _FAR)
    falls = where(c * c - _TINY, -c, -1.0)
    ahead = where(falls, 0.0, turn), where(falls, turn, _FAR)
    behind = where(falls, turn, 0.0), where(falls, _FAR, turn)

    pieces = []
    for sign, interval in (1.0, behind), (-1.0, ahead):
        peak, nodes = _normal_rule(t1, 1.0, *interval)
        inner = [tail_moments(larger(-sign * (t2 + c * s), 0.0)) for s, _ in nodes]
        sums = _sums(nodes, [(first, sign * second) for _, first, second in inner])
        pieces.append((peak * (t1 - 0.5 * peak), sums))
    slope, precision = t1 + c * t2, (1.0 - c) * (1.0 + c)
    peak, nodes = _normal_rule(slope, precision, *ahead)
    means = [larger(t2 + c * s, 0.0) for s in (peak, *(s for s, _ in nodes))]
    sums = _sums(nodes, [(t, t * t + 1.0) for t in means[1:]])
    # This is peak (t1 - peak / 2) + t² / 2, whose two terms would cancel if c were near 1.
    height = peak * (slope - 0.5 * precision * peak) + 0.5 * t2 * t2
    height = where(means[0], height, peak * (t1 - 0.5 * peak))
    pieces.append((height, [ROOT_TWO_PI * each for each in sums]))

    exponent = larger(pieces[0][0], larger(pieces[1][0], pieces[2][0]))
    scaled = [(special.exp(height - exponent), sums) for height, sums in pieces]
    factor, *moments = (sum(scale * sums[i] for scale, sums in scaled) for i in range(4))
    inverse = 1.0 / factor
    return exponent, factor, *(moment * inverse for moment in moments)


def _normal_rule(slope: Any, precision: Any, low: Any, high: Any) -> tuple:
    """Find the peak of exp(slope s - precision s²/2) on an interval, and (node, weight) pairs.

    The weights include that function, over its value at the peak.
    """
    peak = smaller(larger(slope / precision, low), high)
    slope = slope - precision * peak
    steepness = sqrt(slope * slope + 2.0 * _DEPTH * precision) + where(slope, slope, -slope)
    reach = 2.0 * _DEPTH / steepness
    left, right = smaller(reach, peak - low), smaller(reach, high - peak)
    middle, half, bend = 0.5 * (right - left), 0.5 * (right + left), 0.5 * precision
    offsets = [middle + half * node for node in _NODES]
    return peak, [
        (peak + d, half * weight * special.exp(d * (slope - bend * d)))
        for d, weight in zip(offsets, _WEIGHTS, strict=True)
    ]


def _sums(nodes: list, inner: list) -> list:
    """Integrate s1 s2 times 1, s1, s2 and s1 s2, given the inner integrals of s2 and s2²."""
    sums = [0.0] * 4
    for (s, weight), (first, second) in zip(nodes, inner, strict=True):
        weight = weight * s
        first, second = weight * first, weight * second
        sums = [a + b for a, b in zip(sums, (first, first * s, second, second * s), strict=True)]
    return sums


@formula
def log_one_radius(a: Any, b: Any) -> Any:
    """Return log ∫ r exp(b r - a r²/2) dr over r > 0."""
    t = b / sqrt(a)
    exponent, factor, mean = one_radius(t)
    return with_slopes(exponent + log(factor), (mean, t)) - log(a)


@formula
def log_two_radii(a11: Any, a12: Any, a22: Any, b1: Any, b2: Any) -> Any:
    """Return log ∬ r1 r2 exp(b'r - r'A r/2) dr over r > 0, for a positive definite A."""
    scale1, scale2 = 1.0 / sqrt(a11), 1.0 / sqrt(a22)
    arguments = b1 * scale1, b2 * scale2, -a12 * scale1 * scale2
    exponent, factor, *moments = two_radii(*arguments)
    slopes = zip(moments, arguments, strict=True)
    return with_slopes(exponent + log(factor), *slopes) - log(a11 * a22)
