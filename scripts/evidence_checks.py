"""Check the evidence where states are surplus, and see how it moves with the prior.

    python scripts/evidence_checks.py

This writes book/data/evidence_surplus.csv and evidence_priors.csv, which the chapter *How many
regimes?* reads. The data are the study's simulated ones. A file that exists is left alone.
"""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import pandas as pd

import clgpn
from clgpn.storage.atomic import atomic_write
from clgpn.study import simulate
from clgpn.validation.emptying import last_state_gain

DATA = Path(__file__).parents[1] / "book" / "data"
SAMPLING = {"search": 0.25, "evidence": True, "threads": 1, "check": False, "progress": False}
PRIORS = {
    "the paper's": clgpn.Prior(),
    "variance 1 for mu and gamma": clgpn.Prior(mu_variance=1, gamma_variance=1),
    "variance 100 for mu and gamma": clgpn.Prior(mu_variance=100, gamma_variance=100),
    "beta = 0.25": clgpn.Prior(beta=0.25),
    "beta = 4": clgpn.Prior(beta=4),
    "stay = 10": clgpn.Prior(stay=10),
}


def measure(data: tuple, n_states: int, prior: clgpn.Prior, sweeps: int) -> dict:
    """Give a fit's evidence and, if its last state is surplus, that state's gain by emptying."""
    fit = clgpn.fit(*data[:2], n_states, prior=prior, draws=500, **SAMPLING)
    row = {"n_states": n_states, **fit.evidence.drop(columns="probability").iloc[0]}
    if n_states > 3:
        row["emptying"], row["emptying_error"] = last_state_gain(fit, sweeps)
    return row


def surplus() -> Iterator[dict]:
    """Fit 3 states and more. In scheme a the states lie far apart, and one is seldom emptied."""
    for scheme, replicate in product("abc", range(2)):
        data, sweeps = simulate(scheme, 500, replicate), 600_000 if scheme == "a" else 200_000
        for n_states in range(3, 5 if replicate else 6):
            row = measure(data, n_states, clgpn.Prior(), sweeps)
            yield {"scheme": scheme, "replicate": replicate} | row


def priors() -> Iterator[dict]:
    """Fit a short series of the hardest scheme under each prior."""
    for (name, prior), n_states in product(PRIORS.items(), range(1, 6)):
        yield {"prior": name} | measure(simulate("c", 200), n_states, prior, 150_000)


def main() -> None:
    """Write the files that are missing."""
    for rows in surplus, priors:
        if not (path := DATA / f"evidence_{rows.__name__}.csv").exists():
            table = pd.DataFrame(rows()).round(3)
            with atomic_write(path, overwrite=False) as temporary:
                table.to_csv(temporary, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
