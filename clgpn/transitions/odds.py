"""Unconstrained coordinates for a transition matrix, with its Dirichlet prior and Jacobian.

Each move has a coordinate u for its odds against a stay: sqrt(odds) = (1 + exp(u)) ** (1 / b) - 1,
where b is the square root of the state's number of stays. For a rare move, u is about the square
root of its count. Unlike the log odds, that bounds the curvature when the count is near zero.
"""

import math

import numpy as np

from clgpn.compiled.jit import Call, step
from clgpn.compiled.memory import write
from clgpn.compiled.records import Cube, Matrix, Record, Vector
from clgpn.model.parts import Board, Calls, visits_of
from clgpn.model.point import Point
from clgpn.model.prior import Prior


class Odds(Record):
    """The map from a position's first K (K - 1) coordinates to the board's transition matrix."""

    board: Board
    concentration: Matrix  # (K, K)
    frame: Vector  # (K,) b
    slopes: Cube  # (K, K, 2) J = d log(odds) / du, and d log(J) / du
    counts: Matrix  # (K, K) the derivatives of the log likelihood in log P: the expected moves
    levels: Matrix  # (K, K) u stands for the odds times these, which are 1 without covariates
    excess: Vector  # (K (K - 1),) the derivatives of the log target in the log odds


@step
def set_matrix(odds: Odds, position: Vector, gradient: Vector, wanted: bool) -> float:
    """Fill the transition matrix and the board's logs, and return their sum."""
    matrix, at, log_prior, log_jacobian = odds.board.transition, 0, 0.0, 0.0
    for k in range(len(matrix)):
        mass = matrix[k, k] = odds.slopes[k, k, 0] = 1.0
        for h in range(len(matrix)):
            if h != k:
                u, at = position[at], at + 1
                small = math.exp(-u if u > 0 else u)
                softplus = (u if u > 0 else 0.0) + math.log1p(small)
                rising = (1.0 if u > 0 else small) / (1.0 + small)
                root, rate = math.expm1(softplus / odds.frame[k]), rising / odds.frame[k]
                matrix[k, h] = root * root / odds.levels[k, h]
                mass += matrix[k, h]
                odds.slopes[k, h, 0] = 2.0 * rate * (1.0 + 1.0 / root)
                odds.slopes[k, h, 1] = 1.0 - rising - rate / root
        for h in range(len(matrix)):
            matrix[k, h] /= mass
            log_jacobian += math.log(matrix[k, h] * odds.slopes[k, h, 0])
            if odds.concentration[k, h] != 1.0:
                log_prior += (odds.concentration[k, h] - 1.0) * math.log(matrix[k, h])
    write(odds.board.logs, 2, (log_prior, log_jacobian))
    return log_prior + log_jacobian


@step
def matrix_slopes(odds: Odds, position: Vector, gradient: Vector, wanted: bool) -> float:
    """Carry the counts, the prior and the Jacobian to the first K (K - 1) slopes."""
    matrix, at = odds.board.transition, 0
    for k in range(len(matrix)):
        row_count = 0.0
        for h in range(len(matrix)):
            row_count += odds.counts[k, h] + odds.concentration[k, h]
        for h in range(len(matrix)):
            if h != k:
                excess = odds.counts[k, h] + odds.concentration[k, h] - matrix[k, h] * row_count
                odds.excess[at] = excess
                gradient[at], at = excess * odds.slopes[k, h, 0] + odds.slopes[k, h, 1], at + 1
    return 0.0


class OddsStage:
    """All of a stage but its ``forward``, which must fill ``odds.counts``, and its probabilities.

    The frame ends with ``further`` numbers for a subclass to use.
    """

    def __init__(self, prior: Prior, board: Board, further: int = 0) -> None:
        n_states = len(board.transition)
        self.size, self.frame = n_states * (n_states - 1), np.ones(n_states + further)
        self.blocks = [np.arange(i, min(i + 8, self.size)) for i in range(0, self.size, 8)]
        slopes, counts = np.zeros((n_states, n_states, 2)), np.zeros((n_states, n_states))
        arrays = slopes, counts, np.ones_like(counts), np.zeros(self.size)
        self.odds = Odds(board, prior.concentration(n_states), self.frame[:n_states], *arrays)
        self.chart: Calls = Call(set_matrix, self.odds)
        self.backward: Calls = [Call(matrix_slopes, self.odds)]
        self._moves = ~np.eye(n_states, dtype=bool)
        self._scales = np.full(self.size, 3.0), np.full(self.size, 0.4)

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        stays = visits_of(self.odds.board, weights) * point.transition.diagonal()
        self.odds.frame[:] = np.sqrt(1 + stays)
        return self._scales

    def position(self, point: Point) -> np.ndarray:
        roots = np.sqrt(np.maximum(point.transition, 1e-200))
        softplus = self.odds.frame[:, None] * np.log1p(roots / roots.diagonal(0, -2, -1)[..., None])
        return (softplus + np.log(-np.expm1(-softplus)))[..., self._moves]
