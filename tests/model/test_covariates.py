import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clgpn.model.covariates import Design, check_covariates

FRAME = pd.DataFrame(
    {
        "pressure": [1.0, 3.0, 2.0, 6.0, 4.0, 2.0],
        "sky": ["sun", "rain", "fog", "sun", "sun", "fog"],
        "night": [True, False, False, False, True, False],
    }
)
DESIGN = Design.learn(FRAME, "covariates", 6)
HOURS = pd.date_range("2020", periods=6, freq="h")


def test_columns_worked_by_hand():
    assert DESIGN.names == ["pressure", "sky=rain", "sky=sun", "night"]
    np.testing.assert_allclose(DESIGN.centre, [3, 1 / 6, 1 / 2, 1 / 3])
    np.testing.assert_allclose(DESIGN.scale, [(16 / 6) ** 0.5, 0.5, 0.5, 0.5])
    np.testing.assert_allclose(DESIGN.matrix(FRAME)[1], [0, 5 / 3, -1, -2 / 3])


@given(st.floats(-30, 30), st.floats(-1e3, 1e3))
def test_units_do_not_change_the_columns(exponent, offset):
    other = FRAME.assign(pressure=10**exponent * (FRAME.pressure + offset))
    matrix = Design.learn(other, "covariates").matrix(other)
    np.testing.assert_allclose(matrix, DESIGN.matrix(FRAME), atol=1e-9)


def test_new_data_reuse_the_scaling_and_are_found_by_name():
    new = FRAME.iloc[[3, 0], ::-1].assign(unused=np.nan)
    np.testing.assert_array_equal(DESIGN.matrix(new), DESIGN.matrix(FRAME)[[3, 0]])


def test_a_category_of_numbers_keeps_its_order_and_takes_plain_numbers():
    design = Design.learn({"month": pd.Categorical([12, 1, 2, 1], [12, 1, 2, 3])}, "covariates")
    assert design.names == ["month=1", "month=2"]
    np.testing.assert_allclose(design.matrix({"month": [2.0]}), [[-1, 1.5]])


@pytest.mark.parametrize(
    "frame, message",
    [
        (FRAME.assign(depth=7), "'depth' is constant"),
        (FRAME.assign(site="a"), "'site' is constant"),
        (FRAME.assign(bars=FRAME.pressure / 1e5 + 1), "'bars' repeats 'pressure'"),
        (FRAME.assign(fog=FRAME.sky == "fog"), "'fog' is a linear combination of 'sky=rain', 'sky"),
        (FRAME.assign(depth=[1, 2, np.nan, 4, 5, 6]), "'depth' at row 2 is missing"),
        (FRAME.assign(depth=[1, 2, 3, np.inf, 5, 6]), "'depth' at row 3 is 'inf'"),
        (FRAME.assign(depth=[1, "M", 3, 4, 5, 6]), "'depth' at row 1 is 'M'"),
        (FRAME.assign(time=HOURS), "'time' holds datetime"),
        (FRAME[:5], "each of the 6 readings; got 5"),
        (FRAME[["sky", "sky"]], "two columns named 'sky'"),
        (FRAME[[]], "no columns"),
        (np.ones((6, 2)), "must be a DataFrame"),
    ],
)
def test_bad_covariates_are_named(frame, message):
    with pytest.raises(ValueError, match=f"covariates.*{message}"):
        Design.learn(frame, "covariates", 6)


@pytest.mark.parametrize(
    "frame, message",
    [
        (FRAME.assign(sky="hail"), "'sky' at row 0 has the level 'hail'"),
        (FRAME.assign(pressure="high"), "'pressure' at row 0 is 'high'"),
        (FRAME.drop(columns="night"), "lacks 'night'"),
    ],
)
def test_bad_new_data_are_named(frame, message):
    with pytest.raises(ValueError, match=message):
        DESIGN.matrix(frame)


def test_an_index_must_be_that_of_the_readings():
    assert check_covariates(FRAME, "covariates", 6, HOURS).index.equals(FRAME.index)
    with pytest.raises(ValueError, match="row 0 is labelled 2020-01-01 01:00"):
        check_covariates(FRAME.set_index(HOURS.shift(1)), "covariates", 6, HOURS)
    with pytest.raises(ValueError, match="row 1 is labelled 2 "):
        check_covariates(FRAME.iloc[[0, 2, 1, 3, 4, 5]], "covariates", 6, FRAME.index)


def test_the_copy_is_private():
    frame = FRAME.copy()
    copy = check_covariates(frame, "covariates", 6)
    frame.loc[0, "pressure"] = 99
    assert copy.pressure[0] == 1


def test_designs_are_equal_when_they_make_the_same_columns():
    again = Design.restore(json.loads(json.dumps(DESIGN.stored())))
    assert again == DESIGN and hash(again) == hash(DESIGN)
    others = FRAME.assign(pressure=2 * FRAME.pressure), FRAME.iloc[:, ::-1], FRAME[["sky"]]
    assert all(Design.learn(other, "covariates") != DESIGN for other in others)
    assert Design.learn(FRAME, "others") != DESIGN != DESIGN.stored()


def test_a_stored_design_comes_back_and_damage_is_found():
    stored = json.loads(json.dumps(DESIGN.stored()))
    np.testing.assert_array_equal(Design.restore(stored).matrix(FRAME), DESIGN.matrix(FRAME))
    for damage in ({"scale": [1, 1, 0, 1]}, {"centre": [0]}, {"covariates": 3}, {"argument": 1}):
        with pytest.raises(ValueError, match="damaged"):
            Design.restore(stored | damage)
