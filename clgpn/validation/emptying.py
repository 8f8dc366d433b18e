"""The evidence for one more state, from how often the paper's Gibbs sampler leaves a state empty.

It shares neither sampler, likelihood, constants nor count of numberings with ``fitting.evidence``.
The chapter *How many regimes?* derives it.
"""

import math

import numpy as np
from scipy.special import betaln

from clgpn.arguments import Seed, generator
from clgpn.compiled.jit import kernel
from clgpn.fitting.result import Fit
from clgpn.model.hmm import HMM
from clgpn.samplers.paper.latent import update_radii
from clgpn.samplers.paper.parameters import update_parameters
from clgpn.samplers.paper.path import count_transitions, fill_emissions, mark_members, update_path
from clgpn.samplers.paper.state import (
    BEST_STEP,
    Chain,
    Model,
    Proposals,
    Readings,
    Scratch,
    make_model,
    make_proposals,
    make_readings,
    make_scratch,
    start_chain,
)
from clgpn.samplers.paper.sweep import BATCH, adapt

_TILT = 1.2  # Paths are weighed by the sum over the states of (1 + rows held) ** -_TILT.
_ADAPTING, _BATCHES = 40, 20


def last_state_gain(fit: Fit, sweeps: int, seed: Seed = 0) -> tuple[float, float]:
    """Estimate log(Z[K] / Z[K - 1]) and its error, for the data and prior of a fit with K states.

    The fit must be of the paper's model, to one complete sequence of exact readings. It only gives
    the chain its start. The result is infinite if no state was ever empty.
    """
    s, k, rng = fit.settings, fit.n_states, generator(seed)
    series = s.model.emission.standardised(fit.series)
    readings, start = make_readings(series), s.model.to_prior_units(fit._best)
    inexact = len(readings.no_x) + len(readings.no_y) + len(readings.bounded) + readings.resolution
    if k < 2 or s.model.words or inexact or len(series.lengths) > 1:
        raise ValueError("this needs the paper's model, two states or more, and one exact sequence")
    chain = start_chain(series, s.variant, HMM.from_parameters(*start[:2]), rng)
    proposals, scratch = make_proposals(len(series), k), make_scratch(len(series), k)

    def run(n: int) -> np.ndarray:
        counts = np.zeros((n, 2, k))
        model = make_model(s.prior, s.variant)
        _tilted_sweeps(readings, model, chain, proposals, scratch, rng, counts)
        return counts

    for batch in range(1, _ADAPTING + 1):
        run(BATCH)
        adapt(proposals, batch)
    batches = (run(sweeps // _BATCHES) for _ in range(_BATCHES))
    whole, emptied = np.transpose([_untilted(each, s.prior.beta, s.prior.stay) for each in batches])
    if not emptied.any():
        return math.inf, math.inf
    error = (whole / whole.mean() - emptied / emptied.mean()).std(ddof=1) / math.sqrt(_BATCHES)
    return math.log(whole.mean() / emptied.mean()), float(error)


def _untilted(counts: np.ndarray, beta: float, stay: float) -> tuple[float, float]:
    """Give two means over some sweeps, which are in proportion to Z[K] and Z[K - 1]."""
    rows, moves, k = counts[:, 0], counts[:, 1], counts.shape[-1]
    weights, rest = 1 / ((1 + rows) ** -_TILT).sum(1), (k - 1) * beta + stay
    # A path that avoids a given state is this much less probable among K states than among K - 1.
    log_ratio = math.log(1 - 1 / k) + (betaln(rest + moves, beta) - betaln(rest, beta)).sum(1)
    return weights.mean(), (weights * (rows + moves == 0).mean(1) * np.exp(-log_ratio)).mean()


@kernel
def _tilted_sweeps(
    readings: Readings,
    model: Model,
    chain: Chain,
    proposals: Proposals,
    scratch: Scratch,
    rng: np.random.Generator,
    counts: np.ndarray,
) -> None:
    """Sweep n times, and fill (n, 2, K) counts of each state's rows and of the moves from it.

    The weight (1 + n) ** -a is the mean of exp(-toll n) for a toll that is Gamma(a, 1). So
    given a state and a toll, both drawn afresh, the sweep is the paper's with that state's
    densities lowered.
    """
    count_transitions(readings, model, chain, scratch.weights)
    rows = np.zeros(len(chain.parameters))
    for state in chain.path:
        rows[state] += 1.0
    for sweep in range(len(counts)):
        chosen, soonest = 0, math.inf
        for k in range(len(rows)):
            wait = rng.standard_exponential() * (1 + rows[k]) ** _TILT
            if wait < soonest:
                chosen, soonest = k, wait
        factor = math.exp(-rng.standard_gamma(_TILT) / (1 + rows[chosen]))
        fill_emissions(readings, chain, scratch.table)
        for t in range(len(chain.path)):
            scratch.table[chosen, t] *= factor
        update_path(readings, chain, scratch, rng)
        mark_members(chain.path, scratch.members)
        for k in range(len(rows)):
            rows[k] = 0.0
        for state in chain.path:
            rows[state] += 1.0
        for k in range(len(rows)):
            counts[sweep, 0, k] = rows[k]
            counts[sweep, 1, k] = rows[k] + (k == chain.origins[0]) - (k == chain.path[-1])
            proposals.rho_step[k] = BEST_STEP / math.sqrt(2 + rows[k])
            proposals.sigma1_step[k] = math.sqrt(2) * proposals.rho_step[k]
        update_radii(chain, proposals, scratch, rng)
        update_parameters(model, chain, proposals, scratch, rng)
