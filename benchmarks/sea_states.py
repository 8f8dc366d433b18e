"""Time fits of wind and waves beside fits of the wind alone, and beside NumPyro.

    python -m benchmarks.sea_states fits FILE... --seeds 0 1
    python -m benchmarks.sea_states numpyro FILE

Each FILE is a buoy's record. Results are added to book/data/sea_state_timings.json, which the
chapter *Sea states* reads. Times are CPU seconds on one thread, after compilation.
"""

import argparse
import json
import time
import timeit
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import clgpn
from clgpn.model.posterior import Posterior
from clgpn.storage.atomic import atomic_write

OUT = Path(__file__).parents[1] / "book" / "data" / "sea_state_timings.json"
QUIET: dict[str, Any] = {"threads": 1, "progress": False}
ONE_CHAIN: dict[str, Any] = QUIET | {"chains": 1, "check": False}
WARMUP, DRAWS = 150, 300
_MOST_GAP = 1e-3  # between the two log likelihoods of the whole record


def default_fits(sea: pd.DataFrame, seed: int) -> dict[str, Any]:
    """Fit three regimes with the default settings, without the waves and with them."""
    result = {}
    for name, waves in ("wind", False), ("wind and waves", True):
        clgpn.fit_wind(sea[:1000], 3, waves=waves, draws=10, warmup=10, search=0, **ONE_CHAIN)
        began = time.process_time()
        fit = clgpn.fit_wind(sea, 3, waves=waves, seed=seed, **QUIET)
        result[name] = {
            "cpu": time.process_time() - began,
            "rows": len(fit.index),
            "searches": fit.search.rounds,
            "converged": fit.converged,
            "r_hat": float(np.nanmax(fit.diagnostics["r_hat"])),
            "ess": float(np.nanmin([fit.diagnostics[n] for n in ("ess_bulk", "ess_tail")])),
        }
    return result


def beside_numpyro(sea: pd.DataFrame, seed: int) -> dict[str, Any]:
    """Run one chain of each sampler on the complete rows, taken as exact and as one sequence.

    Our time includes the search for the mode. NumPyro is given our posterior mean as its start and
    the curvature there as its metric, and is charged for neither.
    """
    import jax
    from jax.flatten_util import ravel_pytree
    from numpyro.infer import NUTS
    from numpyro.infer.util import constrain_fn, potential_energy, unconstrain_fn

    from benchmarks.peers.joint_model import log_likelihood, make_model, to_sites

    rows = sea.dropna().query("speed > 0 and wave_height > 0")
    data = np.radians(rows[["direction", "wave_direction"]]), np.log(rows[["speed", "wave_height"]])
    clgpn.fit(*data, 3, draws=10, warmup=10, search=0, **ONE_CHAIN)
    began = time.process_time()
    fit = clgpn.fit(*data, 3, draws=DRAWS, warmup=WARMUP, seed=seed, **ONE_CHAIN)
    our_cpu = time.process_time() - began

    part: Any = fit.settings.model.emission
    points = fit.draws.points.at(0)
    points = points._replace(parameters=part.to_prior_units(points.parameters))
    series, shape = part.standardised(fit.series), part.structure
    target = Posterior(fit.settings.model, series).target()
    each = zip(points.parameters, points.transition, strict=True)
    ours = [to_sites(p[:, : shape.size], shape.covariance(p), moves) for p, moves in each]
    loglik = jax.jit(lambda sites: log_likelihood(series.x, series.y, sites))
    gap = max(abs(float(loglik(ours[i])) - target.loglik(points.at(i))) for i in range(10))
    if not gap < _MOST_GAP:
        raise ValueError(f"NumPyro's log likelihood differs from ours by {gap:.1e}")

    model = make_model(series.x, series.y, part.prior, 3)
    middle = jax.tree.map(lambda *values: np.mean(values, 0), *ours)
    start, unravel = ravel_pytree(jax.jit(lambda m: unconstrain_fn(model, (), {}, m))(middle))
    potential = jax.jit(lambda free: potential_energy(model, (), {}, unravel(free)))
    slope = jax.jit(jax.grad(potential))
    hessian = (
        np.array([slope(start + h) for h in 1e-6 * np.eye(len(start))]) - slope(start)
    ) / 1e-6
    metric = np.linalg.inv((hessian + hessian.T) / 2)
    kernel = NUTS(
        potential_fn=potential,
        dense_mass=True,
        inverse_mass_matrix=metric,
        adapt_mass_matrix=False,
        step_size=0.3,
    )
    state = kernel.init(jax.random.key(seed), WARMUP, start)
    advance = jax.jit(lambda state: kernel.sample(state, (), {})).lower(state).compile()
    began, states = time.process_time(), []
    for _ in range(WARMUP + DRAWS):
        states.append(state := jax.block_until_ready(advance(state)))
    their_cpu, states = time.process_time() - began, states[WARMUP:]
    to_model = jax.jit(lambda free: constrain_fn(model, (), {}, unravel(free)))
    theirs = [to_model(state.z) for state in states]

    target.aim(points.at(0), None)
    position, gradient = target.position(points.at(0)), np.zeros(target.size)
    sides = [np.array([_flat(sites) for sites in chain]) for chain in (ours, theirs)]
    ess = [array_stats.ess(side[None], chain_axis=0, draw_axis=1) for side in sides]
    error = np.sqrt(sum(side.var(0) / n for side, n in zip(sides, ess, strict=True)))
    z = (sides[0].mean(0) - sides[1].mean(0)) / error
    columns = {
        "cpu": (our_cpu, their_cpu),
        "gradient_ms": (
            _milliseconds(lambda: target.value(position, gradient)),
            _milliseconds(lambda: slope(start).block_until_ready()),
        ),
        "gradients_a_draw": (
            fit.draws.stats["n_gradients"].mean(),
            np.mean([state.num_steps for state in states]),
        ),
        "least_ess": [each.min() for each in ess],
        "median_ess": [np.median(each) for each in ess],
    }
    return {
        "rows": len(rows),
        "warmup": WARMUP,
        "draws": DRAWS,
        "loglik_gap": gap,
        "quantities": len(z),
        "largest_z": float(np.abs(z).max()),
        "samplers": {
            name: {column: float(values[i]) for column, values in columns.items()}
            for i, name in enumerate(["clgpn", "NumPyro"])
        },
    }


def _flat(sites: dict[str, Any]) -> np.ndarray:
    return np.concatenate([np.ravel(sites[name]) for name in sorted(sites)])


def _milliseconds(call: Any) -> float:
    return 1e3 * timeit.timeit(call, timer=time.process_time, number=50) / 50


def main() -> None:
    """Measure each file, and store the results under its name and the seed."""
    parts = {"fits": default_fits, "numpyro": beside_numpyro}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--out", type=Path, default=OUT)
    args = parser.parse_args()
    results = json.loads(args.out.read_text("utf-8")) if args.out.exists() else {}
    for seed, file in product(args.seeds, args.files):
        found = parts[args.part](clgpn.read_wind(file, waves=True, quiet=True), seed)
        results.setdefault(args.part, {}).setdefault(file.name, {})[str(seed)] = found
        with atomic_write(args.out, overwrite=True) as temporary:
            temporary.write_text(json.dumps(results, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main()
