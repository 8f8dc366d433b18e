"""Steps and turns from made-up positions, and then from real tracks if they are to hand."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from clgpn import DataWarning, read_track

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan
EQUATOR_DEGREE = 6_378_137 * np.pi / 180


def read(table, *arguments, **options):
    source = io.StringIO(table) if isinstance(table, str) else table
    return read_track(source, *arguments, quiet=True, **options)


def walk(minutes, **others):
    """An animal that goes 10 m east each minute."""
    minutes = np.asarray(minutes)
    times = pd.Timestamp("2031-05-01 08:00") + pd.to_timedelta(minutes, unit="min")
    return pd.DataFrame(
        {"time": times, "easting": 5000 + 10.0 * minutes, "northing": 7000.0, **others}
    )


def test_east_and_then_north_is_a_left_turn_across_the_date_line():
    track = read("lon,lat\n179.99,0\n-179.99,0\n-179.97,0\n-179.97,0.01\n-179.96,0.01")
    assert_allclose(track["step"][:2], 0.02 * EQUATOR_DEGREE)
    assert_allclose(np.degrees(track["turn"]), [NAN, 0, 90, -90, NAN], atol=1e-4)


@given(st.integers(0, 2**32), st.floats(-180, 180), st.floats(-80, 80))
def test_a_track_is_the_same_at_any_longitude_and_mirrored_in_the_equator(seed, shift, latitude):
    east, north = np.random.default_rng(seed).normal(0, 0.02, (2, 8)).cumsum(axis=1) + 0.5
    here = read(pd.DataFrame({"lon": east, "lat": latitude + north}))
    moved = (east + shift + 180) % 360 - 180
    there = read(pd.DataFrame({"lon": moved, "lat": -latitude - north}))
    assert_allclose(there["step"], here["step"], rtol=1e-6)
    assert_allclose(there["turn"], -here["turn"], atol=1e-6)


def test_a_great_circle_has_no_turn_though_its_bearing_changes():
    assert read("lon,lat\n0,88\n0,89\n180,89\n180,88")["turn"][1:3].abs().max() < 1e-9


def test_the_same_position_twice_is_a_zero_step_with_no_turn_beside_it():
    track = read("x (km);y (km)\n0;0\n1,5;0\n1,5;2\n1,5;2\n0,5;2\n0,5;1")
    assert_allclose(track["step"], [1500, 2000, 0, 1000, 1000, NAN])
    assert_allclose(np.degrees(track["turn"]), [NAN, 90, NAN, NAN, 90, NAN])


def test_interleaved_animals_and_missing_positions():
    rows = ["a,NA,NA", "b,900,0", "a,0,0", "b,900,5", "a,3,4", "b,,", "a,3,6", "b,900,9", "a,,"]
    track = read("\n".join(["ID,Easting,Northing", *rows]))
    assert list(track["animal"]) == list("aaaaabbbb")
    assert list(track["sequence"]) == [0] * 5 + [1] * 4
    assert_allclose(track["step"], [NAN, 5, 2, NAN, NAN, 5, NAN, NAN, NAN])


def test_an_empty_row_of_bare_positions_is_a_missed_fix():
    assert_allclose(read("x,y\n900,0\n903,4\n,\n\n909,4\n909,5")["step"], [5, NAN, NAN, 1, NAN])


def test_fixes_a_few_seconds_off_lie_on_a_grid():
    clock = ["08:00:04", "08:14:51", "08:30:10", "09:00:02"]
    rows = [f"2031-05-01 {time},{500 + i * i},0,{i}.5,wood" for i, time in enumerate(clock)]
    track = read("\n".join(["timestamp,x,y,depth,step", *rows]))
    assert list(track["time"]) == list(pd.date_range("2031-05-01 08:00", periods=5, freq="15min"))
    assert track["fix_time"][1] == pd.Timestamp("2031-05-01 08:14:51")
    assert_allclose(track["step"], [1, 3, NAN, NAN, NAN])
    assert_allclose(track["depth"], [0.5, 1.5, 2.5, NAN, 3.5])
    assert track["step_original"][0] == "wood"


def test_mixed_schedules_are_reported_and_step_chooses():
    fixes = walk(np.r_[0:600:10, 600:1801:30])
    with pytest.warns(DataWarning, match=r"10 minutes \(60%\), 30 minutes \(40%\).*step="):
        fast = read(fixes)
    assert_allclose(fast["step"], [100] * 60 + [NAN])
    assert fast.attrs["reading"]["set_aside"] == {"off the schedule": 40}
    assert_allclose(read(fixes, "30min")["step"], [300] * 60 + [NAN])


def test_the_default_step_lets_a_slower_tag_take_part():
    fixes = pd.concat([walk(np.r_[0:901:10], id="quick"), walk(np.r_[0:901:30], id="slow")])
    with pytest.warns(DataWarning, match="The step is 30 minutes"):
        assert_allclose(read(fixes)["step"], ([300] * 30 + [NAN]) * 2)
    with pytest.warns(DataWarning, match="Left out 1 animal.*'slow'"):
        assert read(fixes, "10min")["step"].count() == 90


def test_a_drifting_schedule_gives_only_steps_of_the_right_length():
    track = read(walk(np.arange(400) * 30.2), step="30min")
    assert_allclose(track["step"].dropna(), 302)
    assert track["step"].count() >= 395


def test_trips_weeks_apart_are_separate_sequences_with_their_own_grids():
    fixes = walk(np.r_[0:300:60, 30_017:30_317:60], animal=7).sample(frac=1, random_state=0)
    track = read(fixes.set_index("time"))
    assert list(track["sequence"]) == [0] * 5 + [1] * 5 and set(track["animal"]) == {7}
    assert_allclose(track["step"], ([600] * 4 + [NAN]) * 2)
    assert (track["time"] == track["fix_time"]).all()
    assert read(fixes, max_gap=1000)["sequence"].nunique() == 1


def test_movebank_rows_that_are_hidden_or_outliers_are_set_aside():
    marks = ["true,", "true,", "false,", "true,", "true,true", "true,false", "true,"]
    rows = [
        f"{i},2031-05-01 0{i}:00:00.000,{i / 100},{95 if i == 2 else 0},{mark},T9,Ada"
        for i, mark in enumerate(marks)
    ]
    header = "event-id,timestamp,location-long,location-lat,visible,manually-marked-outlier,"
    track = read("\n".join([header + "tag-local-identifier,individual-local-identifier", *rows]))
    reading = track.attrs["reading"]
    assert_array_equal(track["step"].notna(), [1, 0, 0, 0, 0, 1, 0])
    assert (reading["set_aside"], reading["clock"]) == ({"hidden or outlier": 2}, "UTC")
    assert set(track["animal"]) == {"Ada"} and json.loads(json.dumps(reading)) == reading


def test_local_times_keep_both_readings_of_the_autumn_hour():
    clock = ["00:00", "01:00", "02:00", "02:00", "03:00", "04:00"]
    rows = [
        f"2031-10-26 {time},{name},{900 + i},0" for name in "ab" for i, time in enumerate(clock)
    ]
    text = "\n".join(["time,id,x,y", *rows])
    with pytest.warns(DataWarning, match="timezone="):
        read(text)
    assert_allclose(read(text, timezone="Europe/Rome")["step"], ([1] * 5 + [NAN]) * 2)


def test_bare_coordinates_that_could_be_degrees_get_a_warning():
    text = "x,y\n1,0\n2,0"
    with pytest.warns(DataWarning, match="unit='degrees'"):
        assert read(text)["step"][0] == 1
    assert read(text, unit="degrees")["step"][0] == pytest.approx(EQUATOR_DEGREE)


def test_an_id_that_numbers_the_rows_is_no_animal():
    assert_allclose(read("id,x,y\n1,900,0\n2,903,4\n3,903,5")["step"], [5, 1, NAN])


def test_a_name_spelled_two_ways():
    rows = ["id;x;y", "Zo\u00eb;769.928;4.992.847,5", "Zoe\u0308;769.931;4.992.851,5"]
    assert read("\n".join(rows))["step"][0] == 5
    with pytest.warns(DataWarning, match="almost alike: 'Zoë', 'ZOË'"):
        read("\n".join([*rows, "ZOË;1;1"]))


def test_a_failed_fix_at_zero_is_missing():
    with pytest.warns(DataWarning, match="longitude 0 and latitude 0.*line 3"):
        assert read("lon,lat\n6,53\n0,0\n6,53.1\n6,53.2")["step"].count() == 1


def test_unknown_names_can_be_given():
    text = "wer,rechts,hoch\na,500,0\nb,0,0\na,503,4\nb,0,1"
    with pytest.raises(ValueError, match="position=.*'wer', 'rechts', 'hoch'"):
        read(text)
    assert_allclose(read(text, position=["rechts", 3], animal="wer")["step"], [5, NAN, 1, NAN])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("lon,lat\n1,2\n1,95", {}, "line 3 has '95' in column 'lat'"),
        ("lon,lat\n1,2\nnear,3\n1,4", {}, "line 3 has 'near' in column 'lon'"),
        (pd.DataFrame({"lon": [1, np.inf], "lat": 2}), {}, "row 1 .*column 'lon'"),
        ("lon,lat\n1,2", {}, "no animal has two positions"),
        ("lon,lat\n1,2\n1,3", {"step": "1h"}, "step= needs times"),
        ("lon,lat\n1,2\n1,3", {"position": ["lat", "lon"]}, "longitude or easting first"),
        ("lon,lat\n1,2\n1,3", {"position": "lon"}, "position="),
        ("lon,lat\n1,2\n1,3", {"unit": "miles"}, "unit"),
        ("lon,lat\n1,2\n1,3", {"animal": "who"}, "animal='who' is not a column"),
        (walk([0, 60, 120]), {"step": "1min"}, "1 minute apart. Check step="),
        (walk([0, 60, 120]), {"step": "1ms", "max_gap": 10**9, "time": "northing"}, "time"),
        (walk([0, 600]), {"step": "1ms", "max_gap": 10**9}, "limit of 10,000,000 rows"),
        (walk([0, 1, 2] * 2).assign(northing=[1, 1, 1, 2, 2, 2]), {}, "animal="),
        (walk([0, 1]).assign(easting=NAN), {}, "no usable positions"),
        (walk([]), {}, "0 rows"),
    ],
)
def test_bad_input_names_its_cause(table, options, message):
    with pytest.raises(ValueError, match=message):
        read(table, **options)


def test_the_elk(data_folder):
    track = read(data_folder / "elk.csv")
    table = pd.read_csv(data_folder / "elk.csv")
    moves = table.groupby("ID")[["Easting", "Northing"]].diff().shift(-1)
    assert_allclose(track["step"], np.hypot(moves["Easting"], moves["Northing"]))
    assert_array_equal(track["dist_water"], table["dist_water"])
    assert (track["step"] == 0).sum() == 1 and track["turn"].count() == 735 - 2 * 4 - 2


def test_the_oystercatchers(data_folder):
    path = data_folder / "oystercatchers_2018.csv.gz"
    with pytest.warns(DataWarning, match="mixed schedules: 10 minutes.*30 minutes.*1 hour"):
        counts = read(path).attrs["reading"]["counts"]
    assert (counts["lines"], counts["animals"]) == (14_893, 3)
    track = read(path, "1h")
    assert track["animal"].nunique() == 3 and track["step"].notna().mean() > 0.9
    assert (track.groupby("sequence")["time"].diff().dropna() == pd.Timedelta("1h")).all()


def test_a_column_of_trips_parts_fixes_that_have_no_times():
    fixes = pd.DataFrame({"easting": [0, 10, 30, 9000, 9040, 9090], "northing": 7000.0})
    track = read(fixes.assign(burst=["a", None, "a", "b", "b", "b"]))
    assert_array_equal(track["step"], [10, 20, NAN, 40, 50, NAN])
    assert track["sequence"].tolist() == [0, 0, 0, 1, 1, 1]
    assert "'burst' changes" in track.attrs["reading"]["notes"][-1]
    assert_array_equal(read(track.to_csv(index=False))["step"], track["step"])
    assert read(fixes.assign(sequence=range(6)))["step"].count() == 5


@pytest.mark.parametrize(
    ("zones", "northing"), [("31T 31U 32U 32U", 5e6), ("31M 31M 31N 31N", [1e7, 1e7, 9, 9])]
)
def test_no_step_joins_two_utm_zones(zones, northing):
    fixes = {"utm-easting": [7e5, 7.1e5, 3e5, 3.2e5], "utm-northing": northing}
    with pytest.warns(DataWarning, match="1 step from one UTM zone to another"):
        track = read(pd.DataFrame(fixes | {"utm-zone": zones.split()}))
    assert_array_equal(track["step"], [1e4, NAN, 2e4, NAN])
    assert track["turn"].isna().all()


@pytest.mark.parametrize(("suffix", "assumed"), [("", True), (" (m)", False)])
def test_the_notes_say_when_metres_are_assumed(suffix, assumed):
    track = read(f"x{suffix},y{suffix}\n500,4000\n503,4004\n")
    assert ("in m (assumed)" in track.attrs["reading"]["notes"][1]) == assumed
