"""Make a move's coordinate measure its odds where it is made, and not at the covariates' means.

The data fix how often a move is made. So if its effects grow, its base odds must fall, along a
curved ridge that a chain follows slowly. Here the coordinate stands for the base odds times the
*level*: the mean of ``exp(effects @ w)`` over some rows w like those where the move is made. That
only shifts the log odds by a function of other coordinates, so it adds nothing to the Jacobian.
"""

import math

import numpy as np

from clgpn.compiled.jit import Call, step
from clgpn.compiled.records import Cubes, Matrix, Record, Vector
from clgpn.model.point import Point
from clgpn.transitions.effects import matrices_at
from clgpn.transitions.odds import Odds

_ROWS, _CANDIDATES = 32, 1000
_GOLDEN = (math.sqrt(5) - 1) / 2  # Rows picked at its multiples fall in step with no cycle.


class Work(Record):
    """The working arrays."""

    odds: Odds
    rows: Cubes  # (K, K, _ROWS, p + 1) each move's rows, with the log of a weight for each
    means: Matrix  # (K (K - 1), p) the derivatives of each log level in its effects


@step
def _set_levels(work: Work, position: Vector, gradient: Vector, wanted: bool) -> float:
    (n_moves, p), move = work.means.shape, 0
    for k in range(len(work.rows)):
        for h in range(len(work.rows)):
            if h != k:
                effects, mean, level = position[n_moves + move * p :], work.means[move], 0.0
                for j in range(p):
                    mean[j] = 0.0
                for i in range(_ROWS):
                    row = work.rows[k, h, i]
                    exponent = row[p]
                    for j in range(p):
                        exponent += effects[j] * row[j]
                    term = math.exp(exponent)
                    level += term
                    for j in range(p):
                        mean[j] += term * row[j]
                for j in range(p):
                    mean[j] /= level
                work.odds.levels[k, h], move = level, move + 1
    return 0.0


@step
def _level_slopes(work: Work, position: Vector, gradient: Vector, wanted: bool) -> float:
    n_moves, p = work.means.shape
    for move in range(n_moves):
        for j in range(p):
            gradient[n_moves + move * p + j] -= work.odds.excess[move] * work.means[move, j]
    return 0.0


def frame_size(n_states: int, p: int) -> int:
    """Count the numbers that describe the levels."""
    return n_states**2 * _ROWS * (p + 1) if p else 0


class Levels:
    """The levels of a stage whose effects follow its base odds. Its rows are kept in ``frame``.

    ``chart`` must run before the base matrix is set, and ``backward`` after its slopes are.
    """

    def __init__(self, covariates: np.ndarray, odds: Odds, frame: np.ndarray) -> None:
        n_states, (n, p) = len(odds.counts), covariates.shape
        self._rows = frame.reshape(n_states, n_states, _ROWS, p + 1)
        self._rows[...] = 0.0
        self._rows[..., -1] = -math.log(_ROWS)
        self._picked = (np.arange(min(n, _CANDIDATES)) * _GOLDEN % 1 * n).astype(int)
        self._covariates = covariates[self._picked]
        work = Work(odds, self._rows, np.zeros((len(odds.excess), p)))
        self.chart, self.backward = Call(_set_levels, work), Call(_level_slopes, work)

    def aim(self, point: Point, weights: np.ndarray | None) -> None:
        """Draw each move's rows in proportion to what they say about its odds at a point."""
        chances = matrices_at(point.transition, point.move_terms, self._covariates)
        visits = 1.0 if weights is None else weights[self._picked - 1, :, None] + 1e-6
        chances = np.moveaxis(chances, 0, -1) + 1e-12
        visits = np.moveaxis(np.broadcast_to(visits, chances.T.shape), 0, -1)
        shares = visits * chances * (1 + 2e-12 - chances)
        shares /= shares.sum(-1, keepdims=True)
        marks = (np.arange(_ROWS) + 0.5) / _ROWS
        picks = np.array([[np.searchsorted(each, marks) for each in k] for k in shares.cumsum(-1)])
        rows = self._covariates[picks]
        rows += (shares @ self._covariates)[:, :, None] - rows.mean(2, keepdims=True)
        # At this point, the odds times their level are the expected moves over the expected stays.
        made = (visits * chances).sum(-1)
        base = np.maximum(point.transition, 1e-300)
        level = np.log(made / made.diagonal()[:, None]) - np.log(base / base.diagonal()[:, None])
        self._rows[..., :-1] = rows
        self._rows[..., -1] = (level - math.log(_ROWS))[..., None] - _products(rows, point)

    def raised(self, point: Point) -> Point:
        """Multiply the odds of a point, or of many, by their levels. Rows no longer sum to 1."""
        levels = np.exp(self._rows[..., -1] + _products(self._rows[..., :-1], point)).sum(-1)
        return point._replace(transition=point.transition * levels)


def _products(rows: np.ndarray, point: Point) -> np.ndarray:
    return (rows @ point.move_terms[..., None])[..., 0]
