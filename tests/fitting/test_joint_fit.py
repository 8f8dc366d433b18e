"""Fits of several variables to simulated data, as a user meets them."""

import numpy as np
import pandas as pd
import pytest

import clgpn
from clgpn import JointCLGPN, assessment

QUICK = {"chains": 2, "draws": 150, "warmup": 80, "search": 0.25, "check": False, "progress": False}
ROWS = 500


def law(mean):
    root = np.diag([1, 1, 0.7, 0.6, 0.5, 0.2])
    root[[2, 3, 5], [0, 1, 4]] = 0.6, 0.7, 0.4
    return JointCLGPN(mean, root @ root.T)


LAWS = law([2, 0, 2, 1, 0, 10]), law([-2, 1, -1, 2, 2, 11])
STATES = np.arange(ROWS) // 25 % 2


@pytest.fixture(scope="module")
def data():
    draws = np.array([np.hstack(each.rvs(ROWS, k)) for k, each in enumerate(LAWS)])
    frame = pd.DataFrame(
        draws[STATES, np.arange(ROWS)], columns=["wind", "waves", "speed", "height"]
    )
    gappy = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)
    return frame, gappy.iloc[:, :2], gappy.iloc[:, 2:]


@pytest.fixture(scope="module")
def fit(data):
    return clgpn.fit(*data[1:], 2, **QUICK)


@pytest.fixture(scope="module")
def rich_fit(data):
    hours = pd.DataFrame({"hour": np.sin(np.arange(ROWS) / 4)})
    options = {"persistence": True, "memory": (3, 30), "mean_covariates": hours}
    return clgpn.fit(*data[1:], 2, transition_covariates=hours, **options, **QUICK | {"draws": 20})


def test_states_and_their_dependence_are_recovered_under_their_names(fit):
    assert (fit.viterbi() == STATES).mean() > 0.98
    assert fit.posterior["covariance"].coords["variable"].values.tolist()[1::4] == [
        "sin(wind)",
        "height",
    ]
    summary, readings = fit.summary(), fit.dependence()
    for k, true in enumerate(LAWS):
        for name, value in true.features().items():
            for letter, column in zip(["x1", "x2", "y1", "y2"], fit.series.names, strict=True):
                name = name.replace(letter, column)
            row = summary.loc[name, k]
            width = (row["upper"] - row["lower"]) % (2 * np.pi)
            for estimate in row["median"], readings.loc[name, k]:
                assert abs(np.sin((estimate - value) / 2)) * 2 < 1.2 * width, name


def test_imputation_uses_the_rest_of_the_row(data, fit):
    truth, _, given = data
    x, y = fit.impute(draws=200)
    assert x.shape == y.shape == (200, ROWS, 2)
    known = given.notna().to_numpy()
    assert (y[:, known] == given.to_numpy()[known]).all()
    rows = (given["height"].isna() & given["speed"].notna()).to_numpy()
    errors = y[:, rows, 1].mean(0) - truth["height"][rows]
    assert errors.std() < 0.27  # 0.2 given the speed, and 0.45 given only the state
    assert y[:, rows, 1].std(0).mean() == pytest.approx(0.2, abs=0.04)


def test_independent_streams_fit_worse_and_selection_finds_two_states(data, fit):
    apart = clgpn.fit(*data[1:], 2, variant="Ind-CL-GPN", **QUICK)
    assert apart.criteria["bic"] > fit.criteria["bic"] + 200
    assert not apart.posterior["covariance"].values[..., 4, 5].any()
    with pytest.warns(UserWarning, match="edge of the range"):
        assert clgpn.select(*data[1:], [1, 2], **QUICK).best("bic") == 2


def test_residuals_of_the_true_model_are_standard_normal(fit):
    residuals = assessment.pseudo_residuals(fit)
    values = residuals.normal_scores[list(fit.series.names)]
    np.testing.assert_allclose(np.nanmean(values, 0), 0, atol=0.15)
    np.testing.assert_allclose(np.nanstd(values, 0), 1, atol=0.12)


@pytest.mark.parametrize("name", ["fit", "rich_fit"])
def test_a_saved_fit_gives_the_same_answers(name, request, tmp_path):
    fit = request.getfixturevalue(name)
    fit.save(tmp_path / "fit.nc")
    again = clgpn.load(tmp_path / "fit.nc")
    assert again.series.names == ("wind", "waves", "speed", "height")
    np.testing.assert_allclose(again.draws.parameters, fit.draws.parameters, rtol=1e-12)
    future = {argument: frame[:6] for argument, frame in fit.series.covariates.items()}
    one, other = (each.forecast(6, 10, **future) for each in (fit, again))
    assert one[0].shape == one[1].shape == (10, 6, 2)
    np.testing.assert_allclose(one, other)


def test_persistence_is_recovered_from_the_fits_own_simulation():
    rng, y, x = np.random.default_rng(1), np.zeros((800, 2)), np.zeros((800, 2))
    for t in range(1, 800):
        y[t] = np.array([[0.8, 0], [0.3, 0.6]]) @ y[t - 1] + 0.3 * rng.standard_normal(2)
        z = np.array([[5, 0], [2, 4]]) @ np.exp(1j * x[t - 1]) + rng.standard_normal((2, 2)) @ (
            1,
            1j,
        )
        x[t] = np.angle(z)
    first = clgpn.fit(x, y, 1, persistence=True, **QUICK)
    for fit in first, clgpn.fit(*first.simulate(800)[:2], 1, persistence=True, **QUICK):
        means = fit.posterior.mean(["chain", "draw", "state"])
        np.testing.assert_allclose(means["phi"], [[0.8, 0], [0.3, 0.6]], atol=0.12)
        np.testing.assert_allclose(means["pull"], [[5, 0], [2, 4]], atol=1.0)


def test_dwell_times_and_an_effect_on_one_value_are_recovered(data):
    tide = pd.DataFrame({"tide": np.sin(np.arange(ROWS) / 3)})
    y = data[2].assign(height=data[2]["height"] + 0.5 * tide["tide"])
    fit = clgpn.fit(data[1], y, 2, max_dwell=30, mean_covariates=tide, **QUICK | {"draws": 50})
    effects = fit.posterior["y_effect"].mean(["chain", "draw", "state", "mean_covariate"])
    assert effects.sel(linear=["speed", "height"]).values == pytest.approx([0, 0.5], abs=0.12)
    # Every stay lasts 25 rows. A geometric law of that mean ends a third of them within 10.
    assert (fit.dwell_probabilities(10).sum(1) < 0.15).all()


def test_one_angle_keeps_its_shape(data):
    y = data[2].assign(other=np.random.default_rng(0).normal(size=ROWS))
    fit = clgpn.fit(data[1]["wind"], y, 2, **QUICK | {"draws": 20})
    assert [each.shape for each in fit.impute(3)] == [(3, ROWS), (3, ROWS, 3)]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"variant": "CL-DPN"}, "is for one angle and one linear value"),
        ({"sampler": "paper"}, "several variables"),
        ({"x": np.zeros((ROWS, 3))}, "at most two angles"),
        ({"y": pd.DataFrame({"a": np.arange(ROWS), "b": 1.0})}, "column 'b' is constant"),
        ({"y": pd.DataFrame({"a": np.arange(ROWS), "b": np.nan})}, "column 'b' has no values"),
    ],
)
def test_what_cannot_work_is_refused_by_name(data, options, message):
    with pytest.raises(ValueError, match=message):
        clgpn.fit(**{"x": data[1], "y": data[2]} | options)


def test_one_variable_at_a_time_tools_refuse_by_name(data, fit):
    with pytest.raises(ValueError, match="several variables"):
        _ = fit.map
    plain = clgpn.HMM([clgpn.CLGPN(1, 0, 1, 0, 0, 0, 0, 1)], [[1]])
    with pytest.raises(ValueError, match="one angle and one y"):
        plain.loglik(*data[1:])


@pytest.mark.parametrize("n_angles", [1, 2])
def test_six_linear_values_in_any_units_go_through_every_tool(n_angles, tmp_path):
    rng, size, rows = np.random.default_rng(n_angles), 2 * n_angles + 6, 300
    units = np.append(np.ones(2 * n_angles), [1, 10, 0.01, 1000, 1, 1])
    root = units[:, None] * (np.eye(size) + 0.35 * np.tril(rng.normal(size=(size, size)), -1))
    means = units * np.outer([-1.5, 1.5], np.ones(size))
    draws = [np.hstack(JointCLGPN(m, root @ root.T, n_angles).rvs(rows, rng)) for m in means]
    names = [*"uv"[:n_angles], *"abcdef"]
    truth = pd.DataFrame(np.array(draws)[STATES[:rows], np.arange(rows)], columns=names)
    gappy = truth.mask(rng.random(truth.shape) < 0.1)
    x, y = gappy.iloc[:, :n_angles], gappy.iloc[:, n_angles:]
    with pytest.warns(UserWarning, match="edge of the range"):
        selection = clgpn.select(x, y, [1, 2], **QUICK | {"chains": 1, "draws": 40})
    assert selection.best("bic") == 2
    selection.fits[2].save(tmp_path / "fit.nc")
    fit = clgpn.load(tmp_path / "fit.nc")
    assert list(fit.series.names) == names
    assert (fit.viterbi() == STATES[:rows]).mean() > 0.98

    filled = fit.impute(40)[1]
    errors = ((truth[y.columns].to_numpy() - filled.mean(0)) / (filled.std(0) + 1e-300))[y.isna()]
    assert errors.std() == pytest.approx(1, abs=0.25)
    # The series ends in the upper state.
    future = np.median(fit.forecast(1, 200)[1][:, 0], 0)
    np.testing.assert_allclose(future / units[-6:], 1.5, atol=0.7)
    scores = assessment.pseudo_residuals(fit).normal_scores[names]
    np.testing.assert_allclose(scores.std(), 1, atol=0.2)
