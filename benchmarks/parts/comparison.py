"""A whole default fit beside the paper's sampler, NumPyro and hmmlearn."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from benchmarks import series
from benchmarks.clock import time_inside
from benchmarks.isolation import call, two_at_a_time
from benchmarks.plan import Plan
from benchmarks.quality import least_ess
from benchmarks.store import Step
from clgpn import Fit
from clgpn.samplers.hamiltonian.ensemble import Ensemble

_PEERS = {"numpyro": "nuts", "paper": "paper", "hmmlearn": "gaussian"}


def measure(plan: Plan, step: Step) -> dict[str, Any]:
    """Return each method's results, by series."""
    return compare(plan, step, plan.plain_series, tuple(_PEERS), persistence=False)


def compare(
    plan: Plan, step: Step, names: tuple[str, ...], peers: tuple[str, ...], persistence: bool
) -> dict[str, Any]:
    """Time our fits, and then run the peers from the first of them, each on a core of its own."""

    @cache
    def fitted(name: str, seed: int) -> tuple[Fit, dict[str, Any]]:
        series.load_kernels(persistence=persistence)
        options = {"seed": seed, "persistence": persistence} | plan.fit_options
        with time_inside(Ensemble, "run") as sampling:
            fit, run = series.timed_fit(series.load(name), **options)
        return fit, run | least_ess(fit.draws.parameters) | {"sampling_cpu": sampling.cpu}

    def ours(name: str) -> list[dict[str, Any]]:
        return [fitted(name, seed)[1] for seed in range(plan.seeds)]

    results = {
        name: {"clgpn": step(f"clgpn, {name}", partial(ours, name))}
        for name in names
        if series.load(name) is not None
    }
    # replace() leaves behind what a fit has cached.
    references = {name: replace(fitted(name, 0)[0]) for name in results}

    def run_peer(name: str, peer: str, core: int) -> None:
        function = f"benchmarks.peers.{_PEERS[peer]}:measure"
        task = partial(call, function, plan, references[name], core=core)
        results[name][peer] = step(f"{peer}, {name}", task)

    two_at_a_time([partial(run_peer, name, peer) for peer in peers for name in results])
    return results
