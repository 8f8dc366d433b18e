"""The parts of the benchmark, and how much work each does."""

from dataclasses import dataclass
from typing import Any

RELEASE = "2e1e414"  # the commit beside which `startup` measures this version
# Each is a module of `benchmarks.parts`. They run in this order.
PARTS = {
    "startup": "first and later runs of the command, and plain fits, beside the last release",
    "waiting": "the time of default fits of each kind of model",
    "scaling": "time and peak memory as the rows grow tenfold",
    "comparison": "a plain fit beside the paper's sampler, NumPyro and hmmlearn",
    "persistent": "persistent fits of 24 windows of real wind, beside NumPyro",
    "panel": "time, convergence and modes on 24 windows of real wind",
}


@dataclass(frozen=True)
class Plan:
    """The sizes of a run. Only `FULL` gives figures worth quoting."""

    quick: bool
    seeds: int
    fit_options: dict[str, Any]  # departures from the default fit
    waiting_seeds: int
    later_runs: int  # of the command
    release_seeds: int  # of the plain fits beside the release
    rows: tuple[int, ...]
    plain_series: tuple[str, ...]
    chain_seconds: float  # of CPU, for which a peer's chain runs after its warm-up
    burn_in: int  # sweeps of the paper's sampler
    gaussian_starts: int
    windows: int  # of the panel


FULL = Plan(
    quick=False,
    seeds=2,
    fit_options={},
    waiting_seeds=3,
    later_runs=3,
    release_seeds=30,
    rows=(8760, 87_600),
    plain_series=("simulated Ancona", "iem_asos_JFK"),
    chain_seconds=6.0,
    burn_in=3000,
    gaussian_starts=10,
    windows=24,
)

QUICK = Plan(
    quick=True,
    seeds=2,
    fit_options={"draws": 50, "warmup": 40, "search": 0.25},
    waiting_seeds=1,
    later_runs=1,
    release_seeds=1,
    rows=(200, 2000),
    plain_series=("simulated Ancona",),
    chain_seconds=0.1,
    burn_in=500,
    gaussian_starts=2,
    windows=1,
)
