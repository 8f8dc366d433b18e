"""Small problems whose modes have known probabilities.

Both have two states for three clusters of y: low, middle and high. The middle one must share a
state with one of the others, and each choice is a mode. Only one direction is recorded, and it is
independent of y, so it has the same marginal law in either state and cancels.
"""

from itertools import product
from typing import Any

import numpy as np
from scipy import special, stats

from clgpn.fitting.fit import fit
from clgpn.fitting.result import Fit
from clgpn.model.prior import Prior

# Light tails keep the modes apart.
PRIOR = Prior(mu_variance=1, rho_variance=0.1, sigma1_shape=8, sigma1_rate=7, sigmay_shape=6)
# An outer cluster has more rows than a state has parameters, or its state would count as surplus.
LOW, MIDDLE, HIGH = (
    centre + np.linspace(-0.1, 0.1, rows) for centre, rows in ((-1.5, 7), (0.0, 5), (1.5, 7))
)


def fit_clusters(y: np.ndarray, lengths: list[int] | None = None, **options: Any) -> Fit:
    """Fit two states to some linear values, with the default sampler."""
    x = np.append(0.0, np.full(len(y) - 1, np.nan))
    options |= {"lengths": lengths, "progress": False}
    return fit(x, y, 2, variant="Ind-CL-GPN", prior=PRIOR, **options)


def joins_low(result: Fit) -> tuple[float, float]:
    """Add up the modes in which the middle cluster is with the low one; also give the error."""
    modes = map(result.in_mode, result.modes.index)
    middle = result.series.lengths[0] // 2
    together = [len(set(mode.viterbi()[[0, middle]])) == 1 for mode in modes]
    return float(result.modes["probability"][together].sum()), float(result.modes["error"].max())


def exact_joins_low(y: np.ndarray) -> float:
    """Sum over every path the probability that most middle rows share the first row's state.

    Given the path, the transition matrix and each state's mean integrate in closed form, and each
    state's variance on a grid. Time 0 has no reading, and its state is 0 by symmetry.
    """
    paths = np.array(list(product((0, 1), repeat=len(y))))
    pairs = 2 * np.column_stack([np.zeros(len(paths)), paths[:, :-1]]) + paths
    moves = np.stack([(pairs == pair).sum(1) for pair in range(4)], 1) + PRIOR.beta
    log_weights = special.betaln(moves[:, ::2], moves[:, 1::2]).sum(1)
    # The rows in state 0 of one path are those in state 1 of its mirror image.
    in_state_1 = _log_marginals(paths.sum(1), paths @ y, paths @ y**2)
    weights = special.softmax(log_weights + in_state_1 + in_state_1[::-1])
    middle = paths[:, len(LOW) : -len(HIGH)] == paths[:, :1]
    return float(weights @ np.heaviside(middle.mean(1) - 0.5, 0.5))


def _log_marginals(n: np.ndarray, total: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Integrate a state's likelihood over its prior, for groups of n values, up to (2π)^(-n/2)."""
    result, spread = np.full(len(n), -np.inf), PRIOR.gamma_variance
    grid = np.geomspace(0.01, 20, 50)
    weights = stats.invgamma.pdf(grid, PRIOR.sigmay_shape, scale=PRIOR.sigmay_rate) * grid
    for variance, weight in zip(grid, weights / weights.sum(), strict=True):
        left = squares - total**2 / (n + variance / spread)
        log_det = n * np.log(variance) + np.log1p(n * spread / variance)
        result = np.logaddexp(result, np.log(weight) - (left / variance + log_det) / 2)
    return result
