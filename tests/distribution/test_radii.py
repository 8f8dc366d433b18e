import numba
import numpy as np
import pytest
from scipy import integrate, optimize, special

from clgpn.compiled.formula import formula
from clgpn.compiled.memory import read_lanes, write
from clgpn.compiled.terms import differentiate
from clgpn.distribution.radii import log_one_radius, log_two_radii, two_radii
from clgpn.distribution.wedge import quick_two_radii


def log_inner(t):
    if t < -30:
        return np.log(np.polyval([-10395, 945, -105, 15, -3, 1, 0], t**-2))
    if t < 0:
        return np.log1p(t * np.sqrt(np.pi / 2) * special.erfcx(-t / 2**0.5))
    return t * t / 2 + np.log(np.exp(-t * t / 2) + t * np.sqrt(2 * np.pi) * special.ndtr(t))


def adaptive(t1, t2, c):
    """Integrate s1 out exactly, and the log of s2 adaptively: the other order from the library."""

    def height(u):
        s = np.exp(u)
        return 2 * u + t2 * s - s * s / 2 + log_inner(t1 + c * s)

    mode = optimize.minimize_scalar(lambda u: -height(u), bounds=(-15, 20), method="bounded").x
    top, breaks = height(mode), mode + np.outer([-1, 1], 0.3 ** np.arange(-1, 10)).ravel()
    rule = {"points": breaks, "limit": 300, "epsabs": 0, "epsrel": 1e-8, "full_output": True}
    area = integrate.quad(lambda u: np.exp(height(u) - top), mode - 15, mode + 5, **rule)[0]
    return top + np.log(area)


def hard_cases(n, seed):
    """Draw concentrated, strongly dependent and far-out arguments."""
    rng = np.random.default_rng(seed)
    c = rng.choice([-1, 1], n) * (1 - 10 ** -(rng.uniform(0, 5, n) ** rng.choice([1, 0.3], n)))
    t1, t2, h = rng.standard_normal((3, n)) * 10 ** rng.uniform(-1, 2, (3, n))
    # Keep the mean of the radii within a few hundred standard deviations of 0.
    return t1, np.where(np.abs(c) > 0.9, h * np.sqrt(1 - c * c) - c * t1, t2), c


def test_two_radii_match_adaptive_quadrature_in_hard_cases():
    t1, t2, c = hard_cases(150, seed=0)
    expected = [adaptive(*case) for case in zip(t1, t2, c, strict=True)]
    np.testing.assert_allclose(log_two_radii(1, -c, 1, t1, t2), expected, rtol=0, atol=3e-7)


@pytest.mark.parametrize("hard, most_doubt", [(True, 0.5), (False, 0.02)])
def test_the_closed_form_and_its_slopes_agree_wherever_it_has_no_doubt(hard, most_doubt):
    usual = np.random.default_rng(2).uniform([-8, -8, -0.8], [20, 20, 0.8], (20_000, 3)).T
    cases = hard_cases(20_000, seed=1) if hard else usual
    with np.errstate(divide="ignore"):
        *quick, doubt = quick_two_radii(*cases)
    quick, careful = (np.array(each)[:, doubt == 0] for each in (quick, two_radii(*cases)))
    assert doubt.mean() < most_doubt
    assert np.abs(quick[0] - careful[0] + np.log(quick[1] / careful[1])).max() < 1e-6
    np.testing.assert_allclose(quick[2:], careful[2:], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("b", [(-1e4, 3.0), (0.0, 0.0), (2.0, -1.0), (300.0, 0.0)])
def test_independent_radii_factorise(b):
    apart = log_one_radius(4.0, b[0]) + log_one_radius(0.25, b[1])
    assert apart == pytest.approx(log_inner(b[0] / 2) + log_inner(b[1] * 2), abs=1e-10)
    assert log_two_radii(4.0, 0.0, 0.25, *b) == pytest.approx(apart, abs=1e-7)


def both(a11, a12, a22, b1, b2):
    return log_two_radii(a11, a12, a22, b1, b2) + log_one_radius(a11, b2)


@formula
def with_gradient(inputs):
    value = both(*inputs)
    return (value, *differentiate([value], [1.0], inputs))


def test_compiled_slopes_match_differences():
    rng, result = np.random.default_rng(1), np.zeros((6, 4))
    inputs = rng.uniform([[1], [-0.9], [1], [-5], [-5]], [[3], [0.9], [3], [5], [5]], (5, 4))
    numba.njit(lambda a, b: write(b, 0, with_gradient(read_lanes(a, 0, 5, 4))))(inputs, result)
    slopes = [(both(*inputs + h) - both(*inputs - h)) / 2e-5 for h in 1e-5 * np.eye(5)[..., None]]
    np.testing.assert_allclose(result, [both(*inputs), *slopes], rtol=1e-5)
