"""Estimate the evidence for each number of regimes in windows of the JFK example.

    python scripts/wind_evidence.py

This adds to book/data/wind_evidence.csv, which the chapter *How many regimes?* reads, and skips the
fits that are already there. Each case goes up to six regimes, or until the evidence has fallen far.
"""

import time
import warnings
from pathlib import Path

import pandas as pd

import clgpn
from clgpn.storage.atomic import atomic_write

SAMPLING = {"threads": 1, "check": False}
CASES = [("paper", 30), ("full", 90)]  # the model, and the days from START
START, FAR = pd.Timestamp("2013-03-01"), 10
OUT = Path(__file__).parents[1] / "book" / "data" / "wind_evidence.csv"


def measure(model: str, days: int, n_states: int) -> dict:
    """Make one fit, and reduce it to a row."""
    last, began = START + pd.Timedelta(days=days - 1), time.process_time()
    wind = clgpn.datasets.jfk().loc[f"{START:%Y-%m-%d}" : f"{last:%Y-%m-%d}"]
    fit = clgpn.fit_wind(wind, n_states, model=model, evidence=True, progress=False, **SAMPLING)
    return {
        "model": model,
        "days": days,
        "n_states": n_states,
        "rows": len(fit.series),
        **fit.evidence.drop(columns="probability").iloc[0],
        "modes": len(fit.modes),
        "cpu_seconds": time.process_time() - began,
    }


def main() -> None:
    """Add the fits that the file lacks."""
    warnings.simplefilter("ignore", clgpn.DataWarning)
    rows = pd.read_csv(OUT).to_dict("records") if OUT.exists() else []
    for case in CASES:
        for n_states in range(1, 7):
            own = [row["log_evidence"] for row in rows if (row["model"], row["days"]) == case]
            if len(own) < n_states and not (own and own[-1] < max(own) - FAR):
                rows.append(measure(*case, n_states))
                with atomic_write(OUT, overwrite=True) as temporary:
                    pd.DataFrame(rows).round(3).to_csv(temporary, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
