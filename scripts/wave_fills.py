"""Hide whole days of a buoy's waves, fill them with several models, and score the fills.

    python scripts/wave_fills.py ndbc_waves_44014h2016.txt

This adds to book/data/wave_fills.csv, which the chapter *Sea states* reads, and skips the models
that are already there. A row holds one model's mean scores on one hidden day, then some facts
about its fit. The stored results are for NDBC's standard meteorological file of buoy 44014 in 2016.
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

import clgpn
from clgpn.assessment import crps_circular, crps_linear
from clgpn.assessment.scores import mean_direction, signed_arc
from clgpn.storage.atomic import atomic_write

SAMPLING = {"chains": 1, "draws": 300, "threads": 1, "check": False, "progress": False}
MODELS = ("joint", "independent streams", "waves only")
WAVES = ["wave_direction", "wave_height"]
EVERY, FILLS, TAILS = 7, 200, (0.05, 0.95)
KEYS = ["persistence", "states", "model"]
CASES = [*product([False], [3, 6], MODELS), *product([True], [3], MODELS)]
OUT = Path(__file__).parents[1] / "book" / "data" / "wave_fills.csv"


def fitted(gappy: pd.DataFrame, persistence: bool, states: int, model: str) -> clgpn.WindFit:
    """Fit a model. Waves alone go through the wind's model, under the wind's names."""
    options = SAMPLING | {"persistence": persistence, "search": 1 if states == 3 else 0.5}
    if model == "waves only":
        alone = gappy[WAVES].set_axis(["direction", "speed"], axis=1)
        return clgpn.fit_wind(alone, states, max_gap=48, **options)
    variant = "CL-GPN" if model == "joint" else "Ind-CL-GPN"
    return clgpn.fit_wind(gappy, states, waves=True, variant=variant, **options)


def covered(draws: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Say whether each true value lies in the central interval of its draws."""
    lower, upper = np.quantile(draws, TAILS, axis=0, method="weibull")
    return (lower <= truth) & (truth <= upper)


def explained(fit: clgpn.WindFit, height: pd.Series) -> float:
    """Give the share of the variance of log height that the most probable regime accounts for."""
    level = np.log(height[height > 0]).reindex(fit.index).dropna()
    return level.groupby(fit.decode()["regime"]).transform("mean").var() / level.var()


def scores(sea: pd.DataFrame, persistence: bool, states: int, model: str) -> pd.DataFrame:
    """Hide every seventh day's waves, and average the scores of their fills over each day."""
    hidden = pd.DatetimeIndex(sea.index).day_of_year % EVERY == 4
    gappy, truth = sea.copy(), sea.loc[hidden, WAVES].dropna()
    gappy.loc[hidden, WAVES] = np.nan
    fit = fitted(gappy, persistence, states, model)
    rows = fit.index.get_indexer(truth.index)
    if (rows < 0).any():
        raise ValueError("a hidden day joins a long gap, which the fit leaves out")
    x, y = (each[:, rows].reshape(FILLS, len(rows), -1)[..., -1] for each in fit.impute(FILLS))
    direction, height = np.radians(truth["wave_direction"].to_numpy()), truth["wave_height"]
    centre = mean_direction(x)
    each = {
        "crps_height": crps_linear(np.exp(y), height),
        "crps_direction": np.degrees(crps_circular(x, direction)),
        "coverage_height": covered(np.exp(y), height.to_numpy()),
        "coverage_direction": covered(signed_arc(x - centre), signed_arc(direction - centre)),
    }
    days = pd.DataFrame(each).groupby(pd.DatetimeIndex(truth.index).day_of_year.rename("day"))
    table = days.mean().assign(rows=days.size()).reset_index()
    return table.assign(
        explained=explained(fit, gappy["wave_height"]),
        searches=fit.search.rounds,
        agreeing=fit.search.found,
    )


def main() -> None:
    """Add the models that the file lacks."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path, help="a buoy's hourly wind and waves, for up to a year")
    parser.add_argument("--out", type=Path, default=OUT)
    args = parser.parse_args()
    sea = clgpn.read_wind(args.file, waves=True, quiet=True)
    tables = [pd.read_csv(args.out)] if args.out.exists() else []
    done = set(tables[0][KEYS].itertuples(index=False, name=None)) if tables else set()
    for case in tqdm([c for c in CASES if c not in done], disable=None):
        tables.append(scores(sea, *case).assign(**dict(zip(KEYS, case, strict=True))))
        with atomic_write(args.out, overwrite=True) as temporary:
            pd.concat(tables).set_index(KEYS).round(4).to_csv(temporary, lineterminator="\n")


if __name__ == "__main__":
    main()
