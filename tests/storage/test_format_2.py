"""Files of format 2 open, and mean what they meant when they were written."""

import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clgpn

# Written once by make_format_2.py. They stand for users' files: never regenerate them.
FOLDER = Path(__file__).parent / "format_2"
ANSWERS = json.loads((FOLDER / "answers.json").read_text("utf-8"))


@pytest.mark.parametrize("name", ["rivals", "covariates", "full", "waves", "track"])
def test_a_file_gives_its_first_answers_and_saves_again(name, tmp_path):
    fit, then = clgpn.load(FOLDER / f"{name}.nc"), ANSWERS[name]
    assert (type(fit).__name__, fit.settings.model.words) == (then["class"], then["adds"])
    with h5py.File(FOLDER / f"{name}.nc") as file:
        assert file.attrs["clgpn_format"] == 2
        for variable, values in fit.posterior.items():
            assert_allclose(values, file["posterior"][variable][:], rtol=1e-9, atol=1e-12)
    assert_allclose(fit.modes["probability"], then["modes"])
    assert fit.loglik == pytest.approx(then["loglik"], abs=0.01 + 8 * then["loglik_error"])
    assert_allclose(fit.occupancy, then["occupancy"], atol=0.01)
    assert all(np.isfinite(each).any() for each in fit.impute(draws=2))
    # The command hands a fit, with all that it has worked out, to the process that draws it.
    assert_allclose(pickle.loads(pickle.dumps(fit)).occupancy, fit.occupancy)

    fit.save(tmp_path / "again.nc")
    again = clgpn.load(tmp_path / "again.nc")
    assert again.settings == fit.settings
    assert_allclose(again.draws.parameters, fit.draws.parameters, rtol=1e-9, atol=1e-12)
    assert_allclose(again.modes["probability"], then["modes"])


def test_the_files_hold_what_format_2_added():
    assert len(ANSWERS["rivals"]["modes"]) > 1
    names = {name: set(clgpn.load(FOLDER / f"{name}.nc").posterior) for name in ANSWERS}
    assert {"y_effect", "transition_effect", "dwell_effect"} <= names["covariates"]
    assert {"long_memory", "y_effect", "transition_effect"} <= names["full"]
    assert {"covariance", "direction_effect"} <= names["waves"]
