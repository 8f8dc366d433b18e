"""Posterior predictive checks, and the recording of simulated values that they rest on."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import clgpn
from clgpn import plots
from clgpn.assessment import predictive_checks, pseudo_residuals
from clgpn.assessment.autocorrelation import autocorrelation
from clgpn.assessment.predictive import Check
from clgpn.assessment.recording import Recorder
from clgpn.model.series import make_series
from clgpn.paper import ancona_hmm

QUICK = {"chains": 1, "draws": 100, "search": 0.3, "check": False, "progress": False}
nan, inf = np.nan, np.inf


def test_recorder_applies_calms_rounding_and_gaps():
    series = make_series(
        [nan, 0.6, 1.1, nan, 0.1],
        [nan, 1.0, 2.0, 1.0, nan],
        resolution=0.5,
        y_bounds=([-inf, 0.5, 1.5, 0.5, nan], [0.5, 1.5, 2.5, 1.5, nan]),
    )
    recorded = Recorder(series).record(np.full(5, 1.5), np.array([1.7, 0.2, 9.0, 0.8, 1.0]))
    np.testing.assert_allclose(recorded.x, [1.6, nan, 1.6, nan, 1.6])
    np.testing.assert_allclose(recorded.y, [2, nan, 9, 1, nan])
    np.testing.assert_allclose(recorded.upper, [2.5, 0.5, nan, 1.5, nan])


def test_overlapping_bounds_apply_to_their_own_rows():
    series = make_series([1, 1, 1], [nan, nan, 0], y_bounds=([-inf, -inf, nan], [1, 2, nan]))
    recorded = Recorder(series).record(np.ones(3), np.full(3, 1.5))
    np.testing.assert_allclose(recorded.y, [1.5, nan, 1.5])
    np.testing.assert_allclose(recorded.upper, [nan, 2, nan])


@pytest.mark.parametrize("unit", [1, 1j])
def test_autocorrelation_is_the_mean_over_the_known_pairs_of_each_sequence(unit):
    rng, lengths, lags = np.random.default_rng(0), [9, 1, 3, 17], [5, 1, 16, 3, 3, 17, 40]
    values = np.where(rng.random(30) < 0.2, np.nan, np.exp(unit * rng.normal(size=30)))
    centred = values - np.nanmean(values)
    parts, expected = np.split(centred, np.cumsum(lengths)[:-1]), []
    for lag in lags:
        products = [a * np.conj(b) for p in parts for a, b in zip(p, p[lag:], strict=False)]
        known = [each.real for each in products if not np.isnan(each)]
        expected.append(np.mean(known) / np.nanmean(abs(centred) ** 2) if known else np.nan)
    np.testing.assert_allclose(autocorrelation(values, lengths, np.array(lags)), expected)


def test_autocorrelation_ignores_the_cut_and_joins_between_sequences():
    x = np.cumsum(np.random.default_rng(0).normal(0, 0.5, 300))
    np.testing.assert_allclose(
        autocorrelation(np.exp(1j * x), [300], 3), autocorrelation(np.exp(1j * (x + 2)), [300], 3)
    )
    values = np.array([1.0, 1, -1, -1])
    assert autocorrelation(values, [2, 2], 1) == pytest.approx(1)
    assert autocorrelation(values, [4], 1) == pytest.approx(1 / 3)


def test_p_value_is_the_rank_of_the_distance():
    replicated = np.linspace(-1, 1, 19)[:, None]
    assert Check(np.zeros(1), np.array([5.0]), replicated).p_value == 1 / 20
    assert Check(np.zeros(1), np.array([0.0]), replicated).p_value > 0.9
    assert np.isnan(Check(np.zeros(1), np.array([nan]), replicated).p_value)


def test_a_right_model_passes_and_a_wrong_one_fails():
    x, y, _ = ancona_hmm().simulate(900, seed=0)
    x[::7] = nan
    right, wrong = (
        predictive_checks(clgpn.fit(x, y, k, variant=variant, lengths=[600, 299, 1], **QUICK))
        for k, variant in ((3, "CL-GPN"), (1, "CL-DPN"))
    )
    assert (right.summary()["p_value"] > 0.005).all()
    assert (wrong.summary()["p_value"].drop("dwell") < 0.05).all()
    sectors = np.histogram((x[~np.isnan(x)] + np.pi / 16) % (2 * np.pi), 16, (0, 2 * np.pi))[0]
    np.testing.assert_allclose(right.rose.observed, sectors / sectors.sum())
    # With one state, each sequence is one spell.
    assert wrong.dwell.observed[[0, 1, -1]] == pytest.approx([1, 2 / 3, 1 / 3])


def test_persistence_passes_where_the_plain_model_fails():
    law = clgpn.PersistentCLGPN(0.5, 0, 1, 0, 0.2, 0.05, 0, 0.05, pull=4, pull_slope=0, phi=0.85)
    x, y, _ = clgpn.HMM([law], [[1.0]]).simulate(500, seed=0)
    x[5::11] = y[3::13] = nan
    plain, persistent = (clgpn.fit(x, y, 1, persistence=flag, **QUICK) for flag in (False, True))
    assert (predictive_checks(persistent, replicates=199).summary()["p_value"] > 0.005).all()
    assert predictive_checks(plain, replicates=99).y_autocorrelation.p_value == 0.01
    assert (pseudo_residuals(persistent).summary()["lag1"].abs() < 0.2).all()


@pytest.fixture(scope="module")
def wind_fit():
    return clgpn.fit_wind(clgpn.datasets.jfk().loc["2013-01"], 2, **QUICK)


def test_rounded_wind_keeps_its_grid_and_calms(wind_fit):
    checks = predictive_checks(wind_fit, replicates=20)
    np.testing.assert_allclose(np.degrees(checks.rose.at), np.arange(0, 360, 30), atol=1e-6)
    calms = (wind_fit.wind["speed"].dropna() < wind_fit.rules.calm_threshold).mean()
    assert checks.linear.observed[0] == pytest.approx(calms)
    np.testing.assert_allclose(checks.linear.replicated.sum(axis=1), 1)
    again = predictive_checks(wind_fit, replicates=20)
    np.testing.assert_array_equal(checks.dwell.replicated, again.dwell.replicated)


def test_plots_use_the_units_of_wind(wind_fit):
    checks = predictive_checks(wind_fit, replicates=5)
    labels = [ax.get_xlabel() for ax in plots.predictive(checks, wind_fit).axes]
    assert {"Speed (m/s)", "Dwell time (hours)"} <= set(labels)
    assert "Lag (rows)" in [ax.get_xlabel() for ax in plots.predictive(checks).axes]
    bars = plots.residuals(pseudo_residuals(wind_fit), lags=7).axes[2].collections[0]
    assert len(bars.get_segments()) == 7
    plt.close("all")


@pytest.mark.parametrize("option", ["replicates", "lags"])
def test_bad_options_are_named(wind_fit, option):
    with pytest.raises(ValueError, match=option):
        predictive_checks(wind_fit, **{option: 0})


def test_a_calm_hides_only_the_angle_that_never_came_with_one():
    nan = np.nan
    bounds = [[-np.inf, nan], [nan, nan]], [[0, nan], [nan, nan]]
    series = make_series([[nan, 1], [2, 3]], [[nan, 5], [1, nan]], None, (None, 0.5), bounds)
    recorded = Recorder(series).record(np.full((2, 2), 1.1), np.array([[2.0, 7], [-1, 8]]))
    np.testing.assert_allclose(recorded.x, [[1.1, 1], [nan, 1]])
    np.testing.assert_allclose(recorded.y, [[2, 7], [nan, nan]])
    np.testing.assert_allclose(recorded.upper, [[nan, nan], [0, nan]])
