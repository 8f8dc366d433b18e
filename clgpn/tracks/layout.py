"""From a table's fixes to the frame of steps and turns, with the sentences that describe it."""

import unicodedata
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clgpn.tables.account import Account, listed, quoted
from clgpn.tables.grid import show_step
from clgpn.tables.names import mentions, words
from clgpn.tracks import schedule
from clgpn.tracks.columns import METRES
from clgpn.tracks.fixes import Fixes
from clgpn.tracks.geometry import steps_and_turns
from clgpn.words import count

_OWN = ("animal", "sequence", "time", "fix_time", "step", "turn")
_EQUATOR_JUMP = 5e6  # metres; a UTM northing leaps by twice this between the hemispheres


def lay_out(fixes: Fixes, step: int | None, max_gap: int, account: Account) -> pd.DataFrame:
    """The frame that `read_track` returns. `step` is in milliseconds."""
    columns, lines = fixes.columns, fixes.lines
    n_lines = len(lines.numbers) + sum(lines.set_aside.values())
    names, animals = _animals(fixes, account)
    bad = fixes.marked_bad()
    east, north, unit = _positions(fixes, bad, account)
    times, placed = lines.times.astype(np.int64), np.isfinite(east)
    if columns.time:
        schedule.check_repeats(animals, times, east + 1j * north, account)
        tried = placed | bad  # Lines without a position may be another sensor's.
        step = schedule.find_step(animals[tried], times[tried], step, account)
        rows = schedule.on_grid(animals, times, placed, step, max_gap)
    else:
        _check_untimed(fixes, step, account)
        rows = schedule.in_order(animals, _trips(fixes, animals, account))

    def by_row(values: NDArray | pd.Series) -> pd.Series:
        return pd.Series(values).reindex(rows.fix).reset_index(drop=True)

    east, north = by_row(east).to_numpy(), by_row(north).to_numpy()
    joined = rows.joined
    if unit != "degrees" and columns.zone is not None:
        joined = _within_zones(by_row(fixes.values(columns.zone)), north, joined, account)
    length, turn = steps_and_turns(east, north, joined, unit == "degrees")
    if not np.isfinite(length).any():
        apart = f" {show_step(step)} apart. Check step= and" if step else " in a row. Check"
        raise ValueError(f"no animal has two positions{apart} animal=.")
    owner = by_row(animals).groupby(rows.trip).transform("max").to_numpy(int)
    if len(lost := names.delete(np.unique(owner))):
        account.warnings.append(
            f"Left out {count(len(lost), 'animal')} with no two fixes a step apart: "
            f"{listed(lost)}. A longer step= may keep more."
        )
    table = {"animal": names[owner], "sequence": rows.trip}
    if columns.time:
        table["time"] = rows.time.astype("M8[ms]").astype("M8[us]")
    table |= {"step": length, "turn": turn}
    table |= (
        {"longitude": east, "latitude": north} if unit == "degrees" else {"x": east, "y": north}
    )
    if columns.time:
        table["fix_time"] = by_row(times.astype("M8[ms]").astype("M8[us]"))
    for column, name in enumerate(fixes.header.names):
        if column not in columns.used():
            name = name or f"column {column + 1}"
            while name in table or name in _OWN:
                name += "_original"
            table[name] = by_row(fixes.values(column))
    frame = pd.DataFrame(table)
    _count(
        fixes, frame, n_lines, int(bad.sum()), int((~bad[rows.fix[rows.fix >= 0]]).sum()), account
    )
    account.facts["step_seconds"] = step and step / 1000
    account.notes[:0] = _describe(fixes, frame, unit, account.facts) + columns.notes
    return frame


def _animals(fixes: Fixes, account: Account) -> tuple[pd.Index, NDArray[np.int64]]:
    """The animals' names in order of appearance, and each line's. Lines with none are set aside."""
    column, lines = fixes.columns.animal, fixes.lines
    one_animal = pd.Index(["1"]), np.zeros(len(lines.numbers), dtype=np.int64)
    if column is None:
        return one_animal
    nameless = lines.cells[column].map(lambda text: text in ("", "NA"), bool)
    name = quoted(fixes.header.label(column))
    if nameless.all():
        account.warnings.append(
            f"Column {name} is blank, so there is one animal. If there are more, give animal=."
        )
        return one_animal
    if nameless.any():
        account.warnings.append(
            f"Set aside {count(int(nameless.sum()), 'line')} with no animal in column {name} "
            f"(first: {fixes.where(int(nameless.argmax()))})."
        )
        lines.drop(nameless, "no animal")
    spelled = lines.cells[column].map(partial(unicodedata.normalize, "NFKC"), object)
    codes, names = pd.factorize(spelled if fixes.frame is None else fixes.values(column))
    names = pd.Index(names)
    if (alike := pd.Index([words(str(each)) or each for each in names]).duplicated(False)).any():
        account.warnings.append(
            f"These are taken as different animals, though spelled almost alike: "
            f"{listed(names[alike])}. If they are one, correct column {name}."
        )
    if (lone := np.bincount(codes) == 1).any():
        account.notes.append(f"These animals have one line only: {listed(names[lone])}.")
    return names, codes


def _trips(fixes: Fixes, animals: NDArray[np.int64], account: Account) -> NDArray[np.int64]:
    """Number each line's trip, if a column names trips and does not just count the fixes."""
    column, one_trip = fixes.columns.trip, np.zeros_like(animals)
    if column is None:
        return one_trip
    trips = pd.factorize(fixes.values(column).groupby(animals).ffill())[0]
    changes = pd.Series(trips).groupby(animals).diff().dropna() != 0
    if not 0 < changes.mean() < 0.5:
        return one_trip
    account.notes.append(
        f"A new sequence starts wherever column {quoted(fixes.header.label(column))} changes."
    )
    return trips


def _within_zones(
    zones: pd.Series, north: NDArray, joined: NDArray[np.bool_], account: Account
) -> NDArray[np.bool_]:
    """Part the fixes whose UTM coordinates have different origins."""
    numbers = zones.astype(str).str.extract(r"(\d+)")[0].to_numpy(float)
    across = joined & ((np.abs(np.diff(numbers)) > 0) | (np.abs(np.diff(north)) > _EQUATOR_JUMP))
    if across.any():
        account.warnings.append(
            f"Left out {count(int(across.sum()), 'step')} from one UTM zone to another. Longitude "
            "and latitude would keep every step."
        )
    return joined & ~across


def _positions(
    fixes: Fixes, bad: NDArray[np.bool_], account: Account
) -> tuple[NDArray, NDArray, str]:
    """Degrees or metres, NaN in both where either is missing or the line is `bad`, and the unit."""
    columns, unit = fixes.columns, fixes.columns.unit
    most = (360, 90) if unit == "degrees" else (1e9, 1e9)
    east, north = map(fixes.coordinate, (columns.east, columns.north), most, (bad, bad))
    absent = np.isnan(east + north)
    names = listed(fixes.header.label(column) for column in (columns.east, columns.north))
    if absent.all():
        raise ValueError(f"columns {names} hold no usable positions. Choose others with position=.")
    if unit is None and np.nanmax(np.abs(east)) <= 360 and np.nanmax(np.abs(north)) <= 90:
        account.warnings.append(
            f"Columns {names} have no unit, so metres are assumed. If they are longitude and "
            "latitude, give unit='degrees'; if not, unit='m' or unit='km'."
        )
    null = (east == 0) & (north == 0)
    if unit == "degrees" and null.any() and np.nanmedian(np.hypot(east, north)) > 10:
        account.warnings.append(
            f"Took {count(int(null.sum()), 'position')} at longitude 0 and latitude 0, far from "
            f"the rest, as missing (first: {fixes.where(int(null.argmax()))})."
        )
        absent |= null
    scale = np.where(absent, np.nan, METRES.get(unit or "m", 1))
    return east * scale, north * scale, unit or "m"


def _check_untimed(fixes: Fixes, step: int | None, account: Account) -> None:
    if step is not None:
        raise ValueError(
            f"step= needs times. Name their column with time=. {fixes.header.choices()}"
        )
    if named := [name for name in fixes.header.names if mentions(name, r"time|timestamp|date\w*")]:
        account.warnings.append(
            f"Column {quoted(named[0])} holds no readable dates, so the rows are taken as "
            "consecutive fixes. If it does hold dates, give time= and time_format=."
        )


def _count(
    fixes: Fixes, frame: pd.DataFrame, n_lines: int, n_bad: int, n_used: int, account: Account
) -> None:
    lines = fixes.lines
    unused = {"hidden or outlier": n_bad, "off the schedule": len(lines.numbers) - n_bad - n_used}
    lines.set_aside |= {reason: n for reason, n in unused.items() if n}
    account.facts["set_aside"] = lines.set_aside
    account.facts["counts"] = {
        "lines": n_lines,
        "used": n_used,
        "set_aside": n_lines - n_used,
        "animals": frame["animal"].nunique(),
        "sequences": frame["sequence"].nunique(),
        "steps": int(frame["step"].count()),
        "zero_steps": int((frame["step"] == 0).sum()),
        "turns": int(frame["turn"].count()),
    }


def _describe(fixes: Fixes, frame: pd.DataFrame, unit: str, facts: dict) -> list[str]:
    columns, header, counts = fixes.columns, fixes.header, facts["counts"]
    position = facts["position_columns"] = [header.label(columns.east), header.label(columns.north)]
    animal = facts["animal_column"] = (
        None if columns.animal is None else header.label(columns.animal)
    )
    facts["unit"] = unit
    when, spacing = "there are no times", "taken in order"
    if columns.time:
        when = f"time is {listed(facts['time_columns'])}"
        when += f", given in {facts['clock']}" if facts["clock"] else ""
        spacing = f"{show_step(1000 * facts['step_seconds'])} apart"
    unit += "" if columns.unit else " (assumed)"
    return [
        f"Read {quoted(facts['file'], 200)}: {fixes.form}.",
        f"Position is {listed(position)} in {unit}; {when}; "
        + (f"the animal is {quoted(animal)}." if animal else "there is one animal."),
        f"{count(counts['lines'], 'data line')}; {fixes.lines.reasons()}.",
        f"{count(len(frame), 'row')}, {spacing}, in {count(counts['sequences'], 'sequence')} of "
        f"{count(counts['animals'], 'animal')}: {count(counts['steps'], 'step')}, "
        f"{counts['zero_steps']:,} of length 0, and {count(counts['turns'], 'turn')}.",
    ]
