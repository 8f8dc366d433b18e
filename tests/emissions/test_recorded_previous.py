"""The persistent likelihood of a rounded record: a plain twin of its rule, and the rule's error.

The twin takes one row at a time, writes each source of noise as a vector with a variance, and
integrates the radius numerically. The particle filter integrates over the true readings instead.
"""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from clgpn import HMM, PersistentCLGPN, Prior
from clgpn.emissions.previous import angle_before, true_values, value_before
from clgpn.emissions.regression import Regression
from clgpn.model.hmm import evaluate
from clgpn.model.posterior import Model, Posterior
from clgpn.model.series import make_series
from clgpn.transitions.constant import Constant

MODEL = Model(Regression(Prior(), lagged=True), Constant(Prior()), 2)
# A steady regime, which turns by some 7° a step, and a shifting one. y is about standardised.
TRUTH = HMM(
    [
        PersistentCLGPN(0.4, -0.3, 1.3, 0.2, 0.05, 0.03, -0.02, 0.06, 8, 1.5, 0.92),
        PersistentCLGPN(-0.3, 0.2, 0.8, -0.3, -0.2, -0.05, 0.08, 0.3, 2.5, 0.5, 0.7),
    ],
    [[0.95, 0.05], [0.1, 0.9]],
)
RADII = np.arange(0.025, 40, 0.05)


def record(lengths, degrees, y_step, ceiling=np.inf, holes=False):
    """Round simulated readings. Under -1 they are calms, and over the ceiling y is censored."""
    x, y = np.hstack([TRUTH.simulate(n, seed)[:2] for seed, n in enumerate(lengths)])
    step, calm, high = np.radians(degrees), y < -1, y > ceiling
    x, cell = np.where(calm, np.nan, step * np.round(x / step)), y_step * np.floor(y / y_step)
    lower = np.select([calm, high], [-np.inf, ceiling], cell)
    upper = np.select([calm, high], [-1, np.inf], cell + y_step)
    y = np.where(calm | high, np.nan, cell + y_step / 2)
    if holes:
        x[10:13] = x[25] = np.nan
        for values in y, lower, upper:
            values[11:15] = values[30] = np.nan
    return make_series(x, y, lengths, step, (lower, upper))


def kernel_loglik(series):
    point = MODEL.point(TRUTH.parameters, TRUTH.transition)
    return Posterior(MODEL, series).refined(point).target().loglik(point)


def nodes(centre, width, before, t, finest):
    """Yield a weight, the value and the one before, their variances, and their lost spreads."""
    n = int(np.clip(np.ceil(width / (2 * finest)), 1, 32))
    mean, variance, earlier = before.mean[t], before.variance[t], before.width[t]
    if n == 1 or not earlier:
        for i in range(n):
            value = centre + width * ((i + 0.5) / n - 0.5)
            yield 1 / n, value, mean, (width / n) ** 2 / 12, variance, 0, 0
        return
    n = min(n, 3)
    lost = np.sqrt((1 - 1 / n**2) / 24)
    for i, j in product(range(n), repeat=2):  # Pairs of parts count only by their difference.
        shift = (i - j) / (2 * n)
        values = centre + width * shift, mean - earlier * shift
        variances = (width / n) ** 2 / 12, variance / n**2
        yield 1 / n**2, *values, *variances, lost * width, lost * earlier


def normal_law(state, first, x_node, y_node):
    """Give the mean and the covariance of (Z1, Z2, y) at a pair of nodes."""
    mu1, mu2, sigma1_sq, rho, gamma0, gamma1, gamma2, sigmay_sq, pull, pull_slope, phi = state
    heading, x_noise, heading_noise, x_lost, _ = x_node[2:]
    level, y_noise, level_noise, y_lost, level_lost = y_node[2:]
    sigma12 = rho * np.sqrt(sigma1_sq)
    mixing = np.array([[1, 0, 0], [0, 1, 0], [gamma1, gamma2, 1]])
    mean = mixing @ [mu1, mu2, gamma0]
    w = np.exp(-heading_noise / 2) * np.array([np.cos(heading), np.sin(heading)]) * (not first)
    strength = pull + pull_slope * level
    mean += [*(strength * w), phi * level]
    if first:
        mean[2] /= 1 - phi
        mixing[2] /= np.sqrt(1 - phi**2)
    noises = [
        (y_noise, [0, 0, 1]),
        (level_noise, [*(pull_slope * w), phi]),
        (1, [0, 0, y_lost - phi * level_lost]),
        (np.sinh(heading_noise), [-strength * w[1], strength * w[0], 0]),
        (x_noise, [-mean[1], mean[0], 0]),
        (x_lost**2, [-mu2, mu1, 0]),
    ]
    own = mixing @ [[sigma1_sq, sigma12, 0], [sigma12, 1, 0], [0, 0, sigmay_sq]] @ mixing.T
    return mean, own + sum(variance * np.outer(v, v) for variance, v in noises)


def density(mean, covariance, x, y, has_x, has_y):
    if not has_x:
        return stats.norm.pdf(y, mean[2], np.sqrt(covariance[2, 2])) if has_y else 1.0
    size = 2 + has_y
    points = np.column_stack([RADII * np.cos(x), RADII * np.sin(x), np.full(len(RADII), y)])
    offsets, covariance = (points - mean)[:, :size], covariance[:size, :size]
    exponents = (offsets @ np.linalg.inv(covariance) * offsets).sum(1)
    return 0.05 * RADII @ np.exp(-exponents / 2) / np.linalg.det(2 * np.pi * covariance) ** 0.5


def twin_table(series):
    """Give each row's likelihood in each state, (T, K)."""
    (lows, highs), edges, states = series.y_limits, series.edges, TRUTH.parameters
    angles, values = (
        angle_before(series.x, series.resolution, edges),
        value_before(lows, highs, edges),
    )
    y_sds = [normal_law(state, False, [0] * 7, [0] * 7)[1][2, 2] ** 0.5 for state in states]
    table = np.zeros((len(series), len(states)))
    for t, (x, low, high) in enumerate(zip(series.x, lows, highs, strict=True)):
        has_x, has_y = angles.usable[t], values.usable[t]
        is_open = has_y and np.isinf(high - low)
        # Beside a direction, an open cell is followed for six standard deviations.
        a = 0 if not has_y else min(high, 0) - 6 if np.isinf(low) else low
        b = 0 if not has_y else max(low, 0) + 6 if np.isinf(high) else high
        width = 0 if is_open and not has_x else b - a
        of_x = nodes(x, has_x * series.resolution, angles, t, MODEL.emission.narrowest(states))
        of_y = nodes((a + b) / 2, width, values, t, min(y_sds) / (1 + is_open))
        for x_node, y_node, (k, state) in product(of_x, of_y, enumerate(states)):
            mean, covariance = normal_law(state, t in edges, x_node, y_node)
            if is_open and not has_x:
                value = np.diff(stats.norm.cdf([low, high], mean[2], covariance[2, 2] ** 0.5))[0]
            else:
                value = density(mean, covariance, x_node[1], y_node[1], has_x, has_y)
                value *= width if is_open else 1
            table[t, k] += x_node[0] * y_node[0] * value
    return table


def forward(table, edges):
    total = 0.0
    for t, row in enumerate(table):
        if t in edges:
            predicted = TRUTH.transition.mean(0)
        total += np.log(predicted @ row)
        predicted = predicted * row / (predicted @ row) @ TRUTH.transition
    return total


@pytest.mark.parametrize("degrees, y_step", [(5, 0.25), (22.5, 0.5), (45, 1.0)])
def test_the_kernel_follows_its_rule(degrees, y_step):
    series = record([70, 29, 1], degrees, y_step, ceiling=1, holes=True)
    assert np.isneginf(series.lower).any() and np.isposinf(series.upper).any()
    expected = forward(twin_table(series), series.edges)
    assert kernel_loglik(series) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("degrees, y_step, most", [(10, 0.25, 0.01), (22.5, 0.5, 0.04)])
def test_the_rule_is_close_to_integrating_over_the_true_readings(degrees, y_step, most):
    """``most`` is the log likelihood that a row may lose: a Kullback-Leibler divergence."""
    series = record([1500], degrees, y_step)
    # The rule scores no direction that follows a calm, so each of those ends a sequence here.
    series = series.take(np.flatnonzero(~np.isnan(series.x)))
    exact = evaluate(TRUTH, series).filtered(budget=2e5)
    as_points = make_series(series.x, series.y_typical, series.lengths)
    lost, naive = (exact.loglik - kernel_loglik(each) for each in (series, as_points))
    assert abs(lost) < most * len(series) + 4 * exact.error
    assert lost < naive / 2


def test_the_record_gives_the_mean_and_variance_of_the_true_values():
    y = np.random.default_rng(0).standard_normal(200_000)
    low, high = np.floor(2 * y) / 2, np.floor(2 * y) / 2 + 0.5
    low[y < -1], high[y < -1], low[y > 1.5], high[y > 1.5] = -np.inf, -1, 1.5, np.inf
    mean, variance = true_values(low, high)
    for cell in np.unique(low):
        own = low == cell
        assert mean[own] == pytest.approx(y[own].mean(), abs=0.012)
        assert variance[own] == pytest.approx(y[own].var(), rel=0.06)


def test_after_a_hole_a_value_is_only_a_condition_unless_that_would_lose_most_of_the_record():
    x, edges = np.array([0.1, 0.2, np.nan, 0.4, 0.5, 0.6, 0.7]), np.array([0, 5, 7])
    before = angle_before(x, 0.0, edges)
    assert before.usable.tolist() == [1, 1, 0, 0, 1, 1, 1]
    assert before.mean[before.usable].tolist() == [0, 0.1, 0.4, 0, 0.6]
    x[1::2], x[2] = np.nan, 0.3
    before = angle_before(x, 0.0, np.array([0, 7]))
    assert before.usable.tolist() == [1, 0, 1, 0, 1, 0, 1]
    assert before.mean[2::2].tolist() == [0.1, 0.3, 0.5] and (before.variance[2::2] > 0).all()


@pytest.mark.parametrize(("degrees", "y_step"), [(1, 0.02), (22.5, 0.6)])
def test_single_precision_gives_nearly_the_exact_density_and_gradient(degrees, y_step):
    point = MODEL.point(TRUTH.parameters, TRUTH.transition)
    series = record([600, 400], degrees, y_step, ceiling=1.5, holes=True)
    target = Posterior(MODEL, series).refined(point).target()
    target.aim(point, None)
    exact, rough = np.zeros((2, target.size))
    for shift in 0.1 * np.random.default_rng(0).standard_normal((5, target.size)):
        position = target.position(point) + shift
        error = target.value(position, rough, rough=True) - target.value(position, exact)
        assert 0 < abs(error) < 2e-3
        np.testing.assert_allclose(rough, exact, atol=1e-4 * np.abs(exact).max())
