"""Time plain fits by whichever clgpn is on the path, and print them as JSON.

This runs as a script under an earlier release too, so it uses only the names that one had.
"""

import json
import os
import sys
import time
from typing import Any

from arviz_stats.base import array_stats

import clgpn
from clgpn.distribution.law import PARAMETERS
from clgpn.paper import simulate_ancona


def main(seeds: int, options: dict[str, Any]) -> dict[str, Any]:
    """Return the package's file, and each seed's record for each series."""
    (x, y, _), wind = simulate_ancona(), clgpn.datasets.jfk()
    options = options | {"threads": 1, "progress": False}
    cases = {
        "simulated Ancona": lambda seed: clgpn.fit(x, y, seed=seed, **options),
        "JFK, the example": lambda seed: clgpn.fit_wind(wind, seed=seed, **options),
    }
    # An extra seed goes first, to load the kernels.
    runs = {
        name: [_timed(fit, seed) for seed in (seeds, *range(seeds))] for name, fit in cases.items()
    }
    return {"package": clgpn.__file__, "fits": {name: own[1:] for name, own in runs.items()}}


def _timed(make_fit: Any, seed: int) -> dict[str, Any]:
    start = time.process_time()
    fit = make_fit(seed)
    run = {"converged": fit.converged, "cpu": time.process_time() - start}
    draws = fit.posterior[list(PARAMETERS)].to_array().transpose("chain", "draw", ...).to_numpy()
    axes = {"chain_axis": 0, "draw_axis": 1}
    bulk = array_stats.ess(draws, method="bulk", **axes)
    tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
    return run | {"bulk": float(bulk.min()), "tail": float(tail.min())}


if __name__ == "__main__":
    # The versions run at once, and must share a core: a virtual machine's can differ in speed.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(json.dumps(main(*json.loads(sys.argv[1]))))
