"""How long a user waits for a default fit, once the kernels are compiled."""

from functools import partial
from typing import Any

from benchmarks import series
from benchmarks.plan import Plan
from benchmarks.store import Step

_EXAMPLE = "JFK, the example"
_MODELS: dict[str, dict[str, Any]] = {
    "Plain": {},
    "Persistent": {"persistence": True},
    "Daily cycle": {"daily_cycle": True},
    "Dwell times to 24": {"max_dwell": 24},
    "Full": {"model": "full"},
}
_CASES = [("simulated Ancona", "Plain"), *((_EXAMPLE, model) for model in _MODELS)]


def measure(plan: Plan, step: Step) -> list[dict[str, Any]]:
    """Return each seed's record, for each series and model."""
    return [step(", ".join(case), partial(_case, plan, *case)) for case in _CASES]


def _case(plan: Plan, name: str, model: str) -> dict[str, Any]:
    fit = partial(series.timed_fit, series.load(name), **_MODELS[model])
    fit(chains=1, draws=20, warmup=10, search=0)  # loads the kernels
    runs = [fit(seed=seed, **plan.fit_options)[1] for seed in range(plan.waiting_seeds)]
    return {"series": name, "model": model, "runs": runs}
