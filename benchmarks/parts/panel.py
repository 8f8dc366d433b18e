"""Default fits of many windows of real wind: their cost, their verdicts and their modes."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks import series
from benchmarks.isolation import two_at_a_time
from benchmarks.plan import Plan
from benchmarks.store import Step

# The number of states, whether they persist, and the number of seeds.
MODELS = {"plain": (3, False, 2), "persistent": (3, True, 2), "plain, six states": (6, False, 1)}


def measure(plan: Plan, step: Step) -> dict[str, Any]:
    """Return each model's results, for each window whose file is at hand."""
    names = [name for name in islice(series.PANEL, plan.windows) if series.load(name) is not None]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def fit_models(name: str) -> dict[str, Any]:
            fit = partial(fit_window, plan, series.load(name))
            return {model: pool.submit(fit, *each).result() for model, each in MODELS.items()}

        def window(name: str, core: int) -> dict[str, Any]:
            return step(name, partial(fit_models, name))

        results = two_at_a_time([partial(window, name) for name in names])
    return dict(zip(names, results, strict=True))


def fit_window(
    plan: Plan, wind: series.Data, n_states: int, persistence: bool, seeds: int
) -> dict[str, Any]:
    """Fit from each seed, and compare the first and the last one's leading modes."""
    series.load_kernels(n_states, persistence)
    options = {"n_states": n_states, "persistence": persistence, "threads": 1} | plan.fit_options
    runs, probabilities = [], []
    for seed in range(seeds):
        fit, run = series.timed_fit(wind, seed=seed, **options)
        shares = fit.modes["probability"]
        runs.append(run | {"modes": len(shares), "leading": float(shares.iloc[0])})
        probabilities.append(fit.state_probabilities())
    shared = overlap(probabilities[0], probabilities[-1]) if seeds > 1 else None
    return {"runs": runs, "overlap": shared}


def overlap(one: np.ndarray, other: np.ndarray) -> float:
    """Give the share of two (T, K) state probabilities that coincides, under the best pairing."""
    shared = np.minimum(one[:, :, None], other[:, None]).mean(0)
    return float(shared[linear_sum_assignment(shared, maximize=True)].sum())
