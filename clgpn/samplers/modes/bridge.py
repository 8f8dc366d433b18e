"""The posterior's mass in one region, by bridge sampling (Meng and Wong, 1996).

A normal law q is fitted to the first half of a region's draws. The second half, and fresh draws
from q, then give the ratio of the two normalising constants. The chapter *When regimes compete*
derives the estimate and its error.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from clgpn.compiled.threads import run_parallel
from clgpn.model.point import Point
from clgpn.samplers.draws import Draws
from clgpn.samplers.hamiltonian.ensemble import Ensemble
from clgpn.samplers.modes.relabel import pivotal_order, trait_noise

_BATCHES = 8  # in each chain, for the error of a mean of correlated draws


def log_mass(
    ensemble: Ensemble,
    draws: Draws,
    inside: Callable[[Point], np.ndarray],
    proposals: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Return the log of a region's mass under one numbering of its states, and its standard error.

    ``draws`` are the ensemble's, in the prior's units. The prior lacks the model's normaliser.
    """
    target, (positions, in_order) = ensemble.target, aligned(ensemble, draws)
    half, size = positions.shape[1] // 2, target.size
    centre, factor = fit_normal(positions[:, :half].reshape(-1, size), ensemble.factor)
    constant = np.linalg.slogdet(factor)[1] + size / 2 * math.log(2 * math.pi)

    later = positions[:, half:]
    z = (later - centre) @ np.linalg.inv(factor)
    at_draws = draws.stats["lp"][:, half:] + target.points(later)[2] + (z**2).sum(-1) / 2 + constant

    z = rng.standard_normal((len(ensemble.chains), -(-proposals // len(ensemble.chains)), size))
    shares = zip(ensemble.chains, centre + z @ factor, strict=True)
    values = run_parallel([partial(c.target.values, own) for c, own in shares], ensemble.threads)
    points = target.points((centre + z @ factor).reshape(-1, size))[0]
    at_proposals = (values + (z**2).sum(-1) / 2 + constant).ravel()
    at_proposals = np.where(in_order(points) & inside(points), at_proposals, -np.inf)
    return bridge(np.where(np.isfinite(at_draws), at_draws, np.inf), at_proposals)


def aligned(ensemble: Ensemble, draws: Draws) -> tuple[np.ndarray, Callable[[Point], np.ndarray]]:
    """Give the draws' positions under one numbering of the states, and a test of it."""
    traits = ensemble.posterior.model.emission.traits
    own, pivot = traits(draws.parameters), traits(ensemble.summit.point.parameters)
    order = partial(pivotal_order, pivot=pivot, noise=trait_noise(own))

    def in_order(points: Point) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (order(np.nan_to_num(traits(points.parameters))) == range(len(pivot))).all(1)

    with np.errstate(all="ignore"):
        return ensemble.target.position(draws.points.permuted(order(own))), in_order


def fit_normal(positions: np.ndarray, factor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Match a mean and a covariance, leaning on the sampler's metric while draws are few."""
    positions = positions[np.isfinite(positions).all(1)]
    centre, borrowed = positions.mean(0), 6 * len(factor)
    z = (positions - centre) @ np.linalg.inv(factor)
    covariance = (z.T @ z + borrowed * np.eye(len(factor))) / (len(z) + borrowed)
    return centre, np.linalg.cholesky(covariance).T @ factor


def bridge(at_draws: np.ndarray, at_proposals: np.ndarray) -> tuple[float, float]:
    """Estimate log Z and its error from log(p / q) at (chain, n) draws from p / Z, and at q's."""
    odds = math.log(at_draws.size / at_proposals.size)

    def terms(log_z: float) -> tuple[np.ndarray, np.ndarray]:
        """Give each point's chance of having come from the other law."""
        return _logistic(log_z - odds - at_draws), _logistic(at_proposals - log_z + odds)

    # The estimate makes the two expected numbers of strays equal.
    low, high = np.median(at_draws) + np.array([-200.0, 200.0])
    for _ in range(40):
        from_draws, from_proposals = terms(middle := (low + high) / 2)
        low, high = (low, middle) if from_draws.sum() > from_proposals.sum() else (middle, high)
    if not min(from_draws.mean(), from_proposals.mean()) ** 2 > 0:
        return float(np.median(at_draws)), math.inf
    batches = [
        part.mean(1) for part in np.array_split(from_draws, min(_BATCHES, at_draws.shape[1]), 1)
    ]
    of_draws = max(np.var(batches, ddof=1) / np.size(batches), from_draws.var() / from_draws.size)
    of_proposals = from_proposals.var() / from_proposals.size
    variance = of_draws / from_draws.mean() ** 2 + of_proposals / from_proposals.mean() ** 2
    return float(middle), math.sqrt(variance)


def _logistic(u: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -u))
