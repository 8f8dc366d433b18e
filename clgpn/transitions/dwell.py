"""Odds of leaving that depend on age: their prior, their coordinates and their gradient.

A state's terms are the logs of m multipliers of its odds of leaving, then its *quantile* v. The
logs are a smooth curve in log age, with a Gaussian process prior of standard deviation
``tau = -dwell_scale * log Φ(-v)``, so that a standard normal v makes tau exponential. The curve's
level is not free: it keeps the mean stay at the base matrix's 1 / (1 - P[k, k]).

The curve is ``shapes @ b`` with b ~ N(0, tau² I). Neither b nor b / tau suits a sampler: the first
has a funnel when stays are geometric, and the second when they are not. So the frame holds a normal
approximation to the likelihood of b, along axes on which it is independent, and a coordinate is an
element of b standardised by the posterior that this gives for the present tau. The same
approximation gives v's posterior, whose skew is bent out of v's coordinate. A poor approximation
slows the sampler but changes nothing else. The chapter *Dwell times* has the formulas.
"""

import math
from functools import cache

import numpy as np
from scipy.special import log_ndtr

from clgpn.compiled.jit import Call, inlined, step
from clgpn.compiled.records import Cube, Matrix, Record, Vector
from clgpn.compiled.special import LOG_ROOT_TWO_PI, log_normal_cdf
from clgpn.markov.ageing import Ages, ageing_passes, make_ages
from clgpn.markov.renewal import renewal_passes
from clgpn.markov.stays import leaving_chances, time_at_each_age
from clgpn.markov.varying import Passage
from clgpn.model.parts import Board, visits_of
from clgpn.model.point import Point

MOST_SHAPES = 10
_NEWTON_STEPS = 100
_QUANTILES, _SHARPEST_BEND = np.linspace(-4, 4, 65), 0.7


def n_shapes(n_ages: int) -> int:
    """Count the coefficients of a state's curve."""
    return min(n_ages - 1, MOST_SHAPES)


def frame_size(n_ages: int) -> int:
    """Count the numbers in a state's frame."""
    return (n_shapes(n_ages) + 2) * n_shapes(n_ages) + 3 if n_ages > 1 else 0


@cache
def shapes(n_ages: int) -> np.ndarray:
    """Return the (m, n) leading principal components of the prior's curves, less their level.

    The correlation between two ages is Matérn's (1 + r) exp(-r), where r is the log of their ratio.
    """
    log_age = np.log1p(np.arange(n_ages))
    r, centring = np.abs(log_age[:, None] - log_age), np.eye(n_ages) - 1 / n_ages
    variances, vectors = np.linalg.eigh(centring @ ((1 + r) * np.exp(-r)) @ centring)
    leading = np.argsort(-variances)[: n_shapes(n_ages)]
    return vectors[:, leading] * np.sign(vectors[-1, leading]) * np.sqrt(variances[leading])


def spread(quantile: np.ndarray, scale: float) -> np.ndarray:
    """Return tau."""
    return -scale * log_ndtr(-quantile)


class Work(Record):
    """The working arrays, for n shapes."""

    board: Board
    ages: Ages
    first: int  # where the curves start among the stage's coordinates
    scale: float
    shapes: Matrix  # (n, m)
    frame: Cube  # (K, n + 2, n) the axes; on each, the likelihood's precision; and its slope at 0
    bends: Matrix  # (K, 3) as from ``_bends``
    counts: Matrix  # (K, K) the derivatives of the log likelihood in the logs of the base matrix
    leaving: Matrix  # (K, m) the chance of leaving at each age, under the base matrix
    rows: Matrix  # (K, m) as from ``time_at_each_age``
    spare: Matrix  # (3, m)


@inlined
def _odds(transition: np.ndarray, k: int) -> float:
    away = 0.0
    for h in range(len(transition)):
        away += transition[k, h] if h != k else 0.0
    return away / transition[k, k]


@inlined
def _survive(work: Work, k: int, odds: float, ageing: np.ndarray) -> tuple[float, float]:
    """Fill state k's ``leaving`` and ``rows``.

    Return the mean stay less 1, and minus its derivative in the log odds.
    """
    alive, later, slope, faded, oldest = 1.0, 0.0, 0.0, 0.0, len(ageing) - 1
    for age in range(oldest + 1):
        staying = 1.0 / (1.0 + odds * ageing[age])
        leaving = work.leaving[k, age] = odds * ageing[age] * staying
        rows = work.rows[k, age] = alive if age < oldest else alive / leaving
        later += rows if age else 0.0
        slope += rows * (faded if age < oldest else faded + staying)
        alive, faded = alive * staying, faded + leaving
    return later, slope


@inlined
def _level(work: Work, k: int, curve: np.ndarray) -> float:
    """Find the level of a curve that keeps the base matrix's mean stay, by Newton's method."""
    odds, ageing = _odds(work.board.transition, k), work.spare[1]
    low, high = np.inf, -np.inf
    for age in range(len(curve)):
        ageing[age], low, high = math.exp(curve[age]), min(low, -curve[age]), max(high, -curve[age])
    level = 0.5 * (low + high)
    for _ in range(_NEWTON_STEPS):
        later, slope = _survive(work, k, odds * math.exp(level), ageing)
        excess = math.log(later * odds)
        low, high = (level, high) if excess > 0 else (low, level)
        level += excess * later / slope
        if abs(excess) < 1e-7:  # which that last step squares
            return level
        level = level if low < level < high else 0.5 * (low + high)
    return math.nan


@inlined
def _standardised(frame: np.ndarray, j: int, tau: float) -> tuple[float, float]:
    """Give the approximate posterior mean and standard deviation of b / tau on axis j."""
    variance = 1.0 / (1.0 + frame[-2, j] * tau * tau)
    return frame[-1, j] * tau * variance, math.sqrt(variance)


@inlined
def _bent(bend: np.ndarray, w: float) -> tuple[float, float, float]:
    """Give v, and its first two derivatives in its coordinate."""
    strength, offset, radius = bend[0], w - bend[1], bend[2]
    root = math.sqrt(offset * offset + radius * radius)
    curvature = strength * radius * radius / (root * root * root)
    return w + strength * (root - radius), 1.0 + strength * offset / root, curvature


@step
def _chart(work: Work, position: Vector, gradient: Vector, wanted: bool) -> float:
    (n, n_ages), terms = work.shapes.shape, work.board.state_terms
    curve, b, log_prior, log_jacobian = work.spare[0], work.spare[2], 0.0, 0.0
    for k in range(len(work.frame)):
        frame, first = work.frame[k], work.first + k * (n + 1)
        quantile, stretch, _ = _bent(work.bends[k], position[first])
        tau = -work.scale * log_normal_cdf(-quantile)
        log_prior -= 0.5 * quantile * quantile
        log_jacobian += math.log(stretch)
        for age in range(n_ages):
            curve[age] = b[age] = 0.0
        for j in range(n):
            mean, sd = _standardised(frame, j, tau)
            z = mean + sd * position[first + 1 + j]
            log_prior, log_jacobian = log_prior - 0.5 * z * z, log_jacobian + math.log(sd)
            for i in range(n):
                b[i] += tau * z * frame[j, i]
        for i in range(n):
            for age in range(n_ages):
                curve[age] += b[i] * work.shapes[i, age]
        level, terms[k, n_ages] = _level(work, k, curve), quantile
        for age in range(n_ages):
            terms[k, age] = curve[age] + level
    work.board.logs[1, 0] += log_prior
    work.board.logs[1, 1] += log_jacobian
    return log_prior + log_jacobian


@step
def _forward(work: Work, position: Vector, gradient: Vector, wanted: bool) -> float:
    ages, ageing = work.ages, work.spare[1]
    for k in range(len(work.frame)):
        for age in range(len(ageing)):
            ages.ageing[age, k] = ageing[age] = math.exp(work.board.state_terms[k, age])
        later, _ = _survive(work, k, _odds(work.board.transition, k), ageing)
        for age in range(len(ageing)):
            ages.initial[age, k] = work.rows[k, age] / (1.0 + later)
    return 0.0


@inlined
def _through_rows(leaving: np.ndarray, slopes: np.ndarray) -> float:
    """Turn slopes in the logs of ``rows`` into slopes in the log odds at each age, and sum them."""
    older = slopes[-1]
    result = slopes[-1] = -(1.0 - leaving[-1]) * older
    for age in range(len(slopes) - 2, -1, -1):
        older, slopes[age] = older + slopes[age], -leaving[age] * older
        result += slopes[age]
    return result


@inlined
def _curve_slopes(work: Work, k: int, slopes: np.ndarray) -> None:
    """Fill the derivatives of the log likelihood in state k's curve, and add to its counts."""
    ages, mean_slopes, firsts, later = work.ages, work.spare[1], 0.0, 0.0
    for age in range(len(slopes)):
        firsts, later = firsts + ages.first_visits[age, k], later + work.rows[k, age] * (age > 0)
    for age in range(len(slopes)):
        slopes[age] = ages.first_visits[age, k] - firsts * ages.initial[age, k]
        mean_slopes[age] = work.rows[k, age] / later
    in_odds = in_level = _through_rows(work.leaving[k], slopes)
    for age in range(len(slopes)):
        slopes[age], in_level = slopes[age] + ages.slopes[age, k], in_level + ages.slopes[age, k]
    # The level moves with the curve and the odds, so as to hold log(later * odds) at 0.
    pull = -in_level / _through_rows(work.leaving[k], mean_slopes)
    for age in range(len(slopes)):
        slopes[age] += pull * mean_slopes[age]
    in_odds += pull - in_level
    transition = work.board.transition
    away = _odds(transition, k) * transition[k, k]
    for h in range(len(transition)):
        work.counts[k, h] += in_odds * (transition[k, h] / away if h != k else -1.0)


@step
def _backward(work: Work, position: Vector, gradient: Vector, wanted: bool) -> float:
    (n, n_ages), slopes, in_b = work.shapes.shape, work.spare[0], work.spare[2]
    for k in range(len(work.frame)):
        _curve_slopes(work, k, slopes)
        for i in range(n):
            in_b[i] = 0.0
            for age in range(n_ages):
                in_b[i] += slopes[age] * work.shapes[i, age]
        frame, first, in_tau = work.frame[k], work.first + k * (n + 1), 0.0
        quantile, stretch, curvature = _bent(work.bends[k], position[first])
        tau = -work.scale * log_normal_cdf(-quantile)
        for j in range(n):
            (mean, sd), u, on_axis = _standardised(frame, j, tau), position[first + 1 + j], 0.0
            for i in range(n):
                on_axis += frame[j, i] * in_b[i]
            z, narrowing = mean + sd * u, frame[-2, j] * tau * sd * sd  # -d log(sd) / d tau
            in_z = tau * on_axis - z
            gradient[first + 1 + j] = in_z * sd
            z_in_tau = frame[-1, j] * sd * sd - narrowing * (mean + z)
            in_tau += on_axis * z + in_z * z_in_tau - narrowing
        hazard = math.exp(tau / work.scale - 0.5 * quantile * quantile - LOG_ROOT_TWO_PI)
        gradient[first] = (in_tau * work.scale * hazard - quantile) * stretch + curvature / stretch
    return 0.0


def _bends(precision: np.ndarray, slope: np.ndarray, scale: float) -> np.ndarray:
    """Give each state the strength, centre and radius of a hyperbola that makes v symmetric.

    With b integrated out of its (K, n) normal likelihood, v's posterior is known on a grid. Its
    median and its points two standard deviations out are put at even distances.
    """
    variance = spread(_QUANTILES, scale)[:, None, None] ** 2
    widening = 1 + precision * variance
    logs = (slope**2 * variance / widening - np.log(widening)).sum(-1).T - _QUANTILES**2
    masses = np.exp((logs - logs.max(1, keepdims=True)) / 2)
    below = (masses.cumsum(1) - masses / 2) / masses.sum(1, keepdims=True)
    low, centre, high = np.transpose([np.interp((0.023, 0.5, 0.977), b, _QUANTILES) for b in below])
    # At the distance a from its centre, a hyperbola of radius 3 a / 4 has risen by a / 2.
    reach = (high - low) / 2
    strength = np.clip((high + low - 2 * centre) / reach, -_SHARPEST_BEND, _SHARPEST_BEND)
    return np.column_stack([strength, centre, 0.75 * reach])


class Dwell:
    """The share of a stage that lets the odds of leaving vary with age.

    Each state's coordinates are v's, then the standardised b. ``backward`` adds to ``counts``.
    """

    def __init__(
        self,
        passage: Passage,
        scale: float,
        board: Board,
        counts: np.ndarray,
        frame: np.ndarray,
        first: int,
    ) -> None:
        n_states, n_ages = len(counts), board.state_terms.shape[1] - 1
        self._shapes, self._scale, n = shapes(n_ages), scale, shapes(n_ages).shape[1]
        self._bends, self._board = frame[: 3 * n_states].reshape(n_states, 3), board
        self._frame = frame[3 * n_states :].reshape(n_states, n + 2, n)
        self._frame[:], self._bends[:] = np.eye(n + 2, n), (0, 0, 1)
        ages = make_ages(passage, n_ages)
        spare = (np.zeros((rows, n_ages)) for rows in (n_states, n_states, 3))
        fixed = self._shapes.T.copy(), self._frame, self._bends
        work = Work(board, ages, first, scale, *fixed, counts, *spare)
        self.chart, self.forward, self.backward = (
            Call(each, work) for each in (_chart, _forward, _backward)
        )
        self.passes = (ageing_passes if passage.row_matrix.any() else renewal_passes)(ages)
        self.size = n_states * (n + 1)

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Approximate the likelihood of b, on the footing that the point is a mode."""
        if weights is None:
            stays = 0.5 * visits_of(self._board, None) * (1 - point.transition.diagonal())
        else:  # A stay with sharp ends counts as one, and a blurred one for less.
            stays = 0.5 * (np.diff(weights, axis=0) ** 2).sum(0)
        leaving = leaving_chances(point.transition, point.state_terms[:, :-1])
        by_age = stays[:, None] * time_at_each_age(leaving) * leaving * (1 - leaving) + 1e-12
        centred = self._shapes - (by_age @ self._shapes / by_age.sum(1, keepdims=True))[:, None]
        precision, axes = np.linalg.eigh((centred * by_age[..., None]).swapaxes(1, 2) @ centred)
        precision, axes = np.maximum(precision[:, ::-1], 0), axes[..., ::-1]
        self._frame[:, :-2], self._frame[:, -2] = axes.swapaxes(1, 2), precision
        b, tau = self._on_axes(point)
        # At a mode the likelihood's slope is b / tau². Elsewhere that may exceed any data's.
        most = 4 * np.sqrt(precision)
        self._frame[:, -1] = precision * b + np.clip(b / tau**2, -most, most)
        self._bends[:] = _bends(precision, self._frame[:, -1], self._scale)
        units, variances = np.full((len(b), 1 + b.shape[1]), 3.0), np.ones((len(b), 1 + b.shape[1]))
        units[:, 0], variances[:, 0] = 0.7, 0.2
        return units.ravel(), variances.ravel()

    def position(self, point: Point) -> np.ndarray:
        """Invert the chart."""
        b, tau = self._on_axes(point)
        variance = 1 / (1 + self._frame[:, -2] * tau**2)
        u = (b / tau - self._frame[:, -1] * tau * variance) / np.sqrt(variance)
        strength, centre, radius = self._bends.T
        offset, flatness = point.state_terms[..., -1] - centre + strength * radius, 1 - strength**2
        w = centre + (offset - strength * np.sqrt(offset**2 + flatness * radius**2)) / flatness
        return np.concatenate([w[..., None], u], -1).reshape(*u.shape[:-2], -1)

    def _on_axes(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        b = point.state_terms[..., :-1] @ (self._shapes / (self._shapes**2).sum(0))
        tau = spread(point.state_terms[..., -1:], self._scale)
        return np.einsum("kji,...ki->...kj", self._frame[:, :-2], b), tau
