"""The simulator, the statistics and the command behind the checks of the samplers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clgpn.validation import calibration, experiments, rivals
from clgpn.validation.__main__ import main
from clgpn.validation.designs import PRIOR, Design, simulate
from clgpn.validation.quantities import invariants

STORED = Path(__file__).parents[2] / "book" / "data" / "validation"


@pytest.mark.parametrize("persistence", [False, True])
def test_the_independent_simulator_matches_the_packages(persistence):
    rng = np.random.default_rng(0)
    hmm = Design(persistence=persistence).draw_model(rng)
    ours = simulate(hmm, (3,) * 2000, False, rng)
    angle, y = np.arctan2(*ours.z.T[::-1]).reshape(-1, 3), ours.y.reshape(-1, 3)
    other_angle, other_y, _ = np.moveaxis([hmm.simulate(3, rng) for _ in range(2000)], 1, 0)

    def traits(angle, y):
        return (
            y[:, 0],
            y[:, 2] - y[:, 1],
            np.cos(angle[:, 2] - angle[:, 1]),
            y[:, 1] * np.sin(angle[:, 1]),
        )

    for one, other in zip(traits(angle, y), traits(other_angle, other_y), strict=True):
        assert stats.ks_2samp(one, other).pvalue > 1e-5


def test_coarse_records_contain_the_truth_and_have_every_kind_of_row():
    rng = np.random.default_rng(0)
    data = simulate(PRIOR.sample(12, seed=rng), (2000,), True, rng)
    series, (low, high) = data.series, data.series.y_limits
    assert np.all((low <= data.y) & (data.y <= high))
    seen = ~np.isnan(series.x)
    turn = np.angle((data.z @ [1, 1j])[seen] * np.exp(-1j * series.x[seen]))
    assert np.abs(turn).max() <= series.resolution / 2
    # Direction or none, by y rounded, calm, high or missing; but a calm has no direction.
    assert len(set(zip(seen, np.isinf(low), np.isinf(high), strict=True))) == 7


def test_the_planted_fault_is_a_dropped_jacobian():
    def density(prior):
        return stats.invgamma(prior.sigma1_shape, scale=prior.sigma1_rate).pdf(sigma1_sq)

    sigma1_sq = np.array([0.3, 1, 4])
    ratio = density(Design(faulty=True).sampler_prior()) / (density(PRIOR) / sigma1_sq)
    np.testing.assert_allclose(ratio, ratio[0])
    assert Design().sampler_prior() == PRIOR


def test_quantities_ignore_the_labels():
    hmm, order = PRIOR.sample(3, persistence=True), [2, 0, 1]
    relabelled = invariants(hmm.parameters[order], hmm.transition[order][:, order], "CL-GPN")
    assert relabelled == pytest.approx(invariants(hmm.parameters, hmm.transition, "CL-GPN"))


def test_uniform_ranks_leave_the_band_as_often_as_its_level_says():
    ranks = np.random.default_rng(1).integers(100, size=(4000, 200))
    low, high = calibration.simultaneous_band(200, 0.05)
    counts = np.array([calibration.rank_counts(row) for row in ranks])
    outside = ((counts < low) | (counts > high)).any(1)
    assert outside.mean() == pytest.approx(0.05, abs=0.015)
    table = pd.DataFrame(ranks.T).assign(**dict.fromkeys(calibration.NOTES, 0))
    assert ((calibration.calibration_scores(table)["p"] < 0.05) == outside).mean() > 0.995


@pytest.mark.parametrize(("shift", "scale"), [(0.35, 1), (0, 1.5), (0, 0.6)])
def test_a_shifted_narrow_or_wide_posterior_is_caught(shift, scale):
    rng = np.random.default_rng(0)
    ranks = (rng.normal(shift, scale, (500, 99)) < rng.normal(size=(500, 1))).sum(1)
    table = pd.DataFrame({"rank": ranks} | dict.fromkeys(calibration.NOTES, 0))
    assert calibration.calibration_scores(table).loc["rank", "p"] < 1e-3


@pytest.fixture
def cheap(monkeypatch):
    """Swap Geweke's chains for single normal draws, and list the draws made."""
    made = []

    def replicate(design, rng):
        made.append(rng.normal())
        if len(made) == 14:
            raise KeyboardInterrupt
        return pd.DataFrame({"value": made[-1:]})

    method = experiments.METHODS["geweke"]._replace(replicate=replicate)
    monkeypatch.setitem(experiments.METHODS, "geweke", method)
    return made


def test_an_interrupted_run_resumes_to_the_same_results(cheap, tmp_path):
    def command(folder):
        return main(["geweke-hmc-full", "--replicates", "20", "--out", str(tmp_path / folder)])

    assert [command("stopped"), command("stopped"), command("stopped")] == [130, 0, 0]
    assert len(cheap) == 21
    assert command("whole") == 0
    tables = [
        experiments.read_results(tmp_path / f, "geweke-hmc-full") for f in ("stopped", "whole")
    ]
    pd.testing.assert_frame_equal(*tables)


def test_a_fault_that_goes_unnoticed_fails_the_command(cheap, tmp_path):
    assert main(["geweke-hmc-fault", "--replicates", "10", "--out", str(tmp_path)]) == 1


def test_a_foreign_file_is_left_alone(tmp_path, capsys):
    path = tmp_path / "geweke-hmc-full.csv"
    path.write_text("my,own\n1,2\n")
    assert main(["geweke-hmc-full", "--out", str(tmp_path)]) == 2
    assert "not a table of results" in capsys.readouterr().err
    assert path.read_text() == "my,own\n1,2\n"


@pytest.mark.parametrize("arguments", [["nonesuch"], ["--replicates", "1"]])
def test_bad_arguments_are_refused(arguments, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        main([*arguments, "--out", str(tmp_path)])


def test_the_stored_results_are_complete_and_alarm_only_at_the_faults():
    table = experiments.verdicts(STORED, list(experiments.EXPERIMENTS))
    assert table["alarm"].tolist() == table["planted"].tolist()
    for name, count in table["replicates"].items():
        assert count >= experiments.method_of(name).replicates


def test_ranked_draws_come_from_every_mode_in_proportion():
    y, rng = np.r_[rivals.LOW, rivals.MIDDLE, rivals.HIGH], np.random.default_rng(0)
    options = calibration.run_options(Design(), rng)
    fit = rivals.fit_clusters(np.r_[y, -y], [len(y)] * 2, **options)

    def quantities(mode):
        return {"second": np.full(calibration.DRAWS, mode.draws is not fit.draws)}

    draws = calibration.from_all_modes(fit, quantities, rng)
    share = 1 - fit.modes["probability"][0]
    assert share > 0.25 and draws["second"].mean() == pytest.approx(share, abs=0.2)
    own = draws["loglik"] == fit.draws.stats["loglik"][0]
    np.testing.assert_array_equal(own, ~draws["second"])
