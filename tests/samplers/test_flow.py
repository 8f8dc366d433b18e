"""The flow's formulas against finite differences, and its training on laws of known shape."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from clgpn.samplers.flow.kernel import carry_gradient, from_normal, make_map, to_normal
from clgpn.samplers.flow.layers import Flow, carry, linear_flow, misfits
from clgpn.samplers.flow.training import fit_flow, loss_slopes
from clgpn.validation.geweke import arbitrary_flow


@njit
def there(own, position, gradient, z, force):
    log_jacobian = to_normal(own, position, z)
    carry_gradient(own, gradient, force)
    return log_jacobian


@njit
def back(own, z, gradient, position, force):
    log_jacobian = from_normal(own, z, position)
    carry_gradient(own, gradient, force)
    return log_jacobian


def sent(flow, points, gradients):
    return carry(flow, np.linalg.inv(flow.matrices), points, gradients)[-1][:2]


def slopes_of(function, x, step=1e-5):
    steps = step * np.eye(len(x))
    return np.array([function(x + each) - function(x - each) for each in steps]).T / (2 * step)


@given(st.integers(3, 19), st.integers(0, 1000), st.sampled_from([0.1, 1.0, 30.0]))
def test_the_kernel_equals_its_twin_in_both_directions(size, seed, spread):
    rng = np.random.default_rng(seed)
    flow, (position, gradient) = arbitrary_flow(size, rng), spread * rng.standard_normal((2, size))
    own, (z, force, again, same) = make_map(flow), np.zeros((4, size))
    log_jacobian = there(own, position, gradient, z, force)
    twins = sent(flow, position[:, None], gradient[:, None])
    for found, expected in zip((z, force), twins, strict=True):
        assert found == pytest.approx(expected[:, 0], abs=1e-5 * np.abs(expected).max())
    assert back(own, z, gradient, again, same) == pytest.approx(log_jacobian, abs=1e-10)
    assert again == pytest.approx(position, abs=1e-10) and same == pytest.approx(force, abs=1e-8)


def test_the_jacobian_and_the_force_match_finite_differences():
    rng = np.random.default_rng(0)
    own, weights, spare = make_map(arbitrary_flow(6, rng)), rng.standard_normal(6), np.zeros(6)

    def position_at(z):
        back(own, z, spare, position := np.zeros(6), np.zeros(6))
        return position

    def log_density(z):
        """The position's log density is linear, with these weights."""
        return weights @ position_at(z) + np.linalg.slogdet(slopes_of(position_at, z, 1e-4))[1]

    for z in rng.standard_normal((3, 6)):
        log_jacobian = back(own, z, weights, position := np.zeros(6), force := np.zeros(6))
        assert weights @ position - log_jacobian == pytest.approx(log_density(z), abs=1e-5)
        assert force == pytest.approx(slopes_of(log_density, z, 1e-3), abs=1e-4)


@pytest.mark.parametrize("field", Flow._fields)
def test_the_slopes_of_the_loss_match_finite_differences(field):
    rng = np.random.default_rng(1)
    flow, examples = arbitrary_flow(5, rng), rng.standard_normal((2, 5, 9))
    slopes, mean = Flow(*map(np.zeros_like, flow)), misfits(flow, *examples.mT).mean()
    loss_slopes(flow, np.linalg.inv(flow.matrices), examples, slopes)
    own = getattr(flow, field)

    def loss(change):
        change = change.reshape(own.shape)
        changed = flow._replace(**{field: own + (change @ own if field == "matrices" else change)})
        return np.sqrt(mean + misfits(changed, *examples.mT)).sum()

    expected = slopes_of(loss, np.zeros(own.size))
    assert getattr(slopes, field).ravel() == pytest.approx(expected, abs=1e-6)


def funnel(rng, n):
    """Draw a log-gamma v, four values with spread exp(v / 2), one on a ridge, and four normals."""
    x = rng.standard_normal((n, 10))
    v = x[:, 0] = np.log(rng.gamma(2.0, size=n))
    gradients = -x
    gradients[:, 0] = 2 - np.exp(v) + (x[:, 1:5] ** 2).sum(1) / 2 - 2 + 0.6 * v * x[:, 5]
    gradients[:, 1:5] *= np.exp(-v / 2)[:, None]
    x[:, 1:5] *= np.exp(v / 2)[:, None]
    x[:, 5] += 0.3 * v**2
    return x, gradients


def test_training_straightens_a_skewed_funnel_at_draws_that_it_has_not_seen():
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.standard_normal((10, 10)))[0] * np.geomspace(0.01, 10, 10)
    (x, g), fresh = (
        (x @ turn + 5, g @ np.linalg.inv(turn).T) for x, g in (funnel(rng, 900), funnel(rng, 4000))
    )
    normal = x.mean(0), np.linalg.cholesky(np.cov(x.T)).T
    flow = fit_flow(x, g, *normal, 300, rng)
    assert misfits(flow, *fresh).mean() < misfits(linear_flow(*normal), *fresh).mean() / 8
    z = sent(flow, *(each.T for each in fresh))[0]
    assert np.cov(z) == pytest.approx(np.eye(10), abs=0.12)
    assert np.abs(stats.skew(z, 1)).max() < 0.25
