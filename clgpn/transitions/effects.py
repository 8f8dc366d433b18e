"""Covariates on the transitions: their coordinates, the matrices that they give, and the gradient.

With standardised covariates w, the odds of the move from k to h against staying in k are those of
the base matrix times ``exp(move_terms[k, h] @ w)``. A *pack* of eight matrices is computed at once,
in SIMD lanes of either precision. ``routes`` decides which rows make up a pack.
"""

import numpy as np

from clgpn.compiled import special
from clgpn.compiled.bundles import PART
from clgpn.compiled.jit import Call, inlined, step
from clgpn.compiled.lanes import filled, like, total, where
from clgpn.compiled.memory import load, store
from clgpn.compiled.records import Matrix, Record, Vector
from clgpn.markov.varying import add_to_row
from clgpn.model.parts import Board, visits_of
from clgpn.model.point import Point


class Work(Record):
    """What every route needs."""

    board: Board
    first: int  # where the effects start among the stage's coordinates
    precision: float  # of an effect's prior
    counts: Matrix  # (K, K) the derivatives of the log likelihood in the logs of the base matrix
    base_logs: Matrix  # (K, K)


@step
def _chart(work: Work, position: Vector, gradient: Vector, wanted: bool) -> float:
    effects, at, log_prior = work.board.move_terms, work.first, 0.0
    for k in range(len(effects)):
        for h in range(len(effects)):
            for j in range(effects.shape[2]):
                effect = effects[k, h, j] = position[at] if h != k else 0.0
                at, log_prior = at + (h != k), log_prior - 0.5 * work.precision * effect * effect
    work.board.logs[1, 0] += log_prior
    return log_prior


@inlined
def set_base(work: Work) -> None:
    """Take the logs of the base matrix."""
    for k in range(len(work.counts)):
        for h in range(len(work.counts)):
            work.base_logs[k, h] = np.log(max(work.board.transition[k, h], 1e-300))


@inlined
def fill_row(work: Work, packs: np.ndarray, pack: int, k: int, row: np.ndarray, at: int) -> None:
    """Put row k of a pack's matrices in ``row.flat[at:]``, given (packs, p, PART) covariates."""
    effects, base_logs, p = work.board.move_terms, work.base_logs, work.board.move_terms.shape[2]
    zero = like(filled(0.0, PART), packs)
    highest, mass = zero - np.inf, zero
    for h in range(len(effects)):
        logit = zero + base_logs[k, h]
        for j in range(p if h != k else 0):
            logit += effects[k, h, j] * load(packs, (pack * p + j) * PART, PART)
        store(row, at + h * PART, logit)
        highest = where(logit - highest, logit, highest)
    for h in range(len(effects)):
        odds = special.exp(load(row, at + h * PART, PART) - highest)
        store(row, at + h * PART, odds)
        mass += odds
    scale = 1.0 / mass
    for h in range(len(effects)):
        store(row, at + h * PART, load(row, at + h * PART, PART) * scale)


@inlined
def add_slopes(
    work: Work, packs: np.ndarray, pack: int, k: int, rows: tuple, at: int, sums: np.ndarray
) -> None:
    """Carry slopes to the effects. ``rows`` hold row k of a pack's matrices, and its moves.

    ``sums`` is (K, K, p + 1, PART): each lane's share of the slopes of the effects, then the base.
    """
    (chances, moves), (_, n_states, p) = rows, work.board.move_terms.shape
    visits = like(filled(0.0, PART), packs)
    for h in range(n_states):
        visits += load(moves, at + h * PART, PART)
    for h in range(n_states):
        excess = load(moves, at + h * PART, PART) - visits * load(chances, at + h * PART, PART)
        first = (k * n_states + h) * (p + 1)
        add_to_row(sums, first + p, excess)
        for j in range(p if h != k else 0):
            add_to_row(sums, first + j, excess * load(packs, (pack * p + j) * PART, PART))


@inlined
def collect(work: Work, sums: np.ndarray, position: Vector, gradient: Vector) -> None:
    """Add up the lanes of ``sums`` into the counts and the gradient, and clear them."""
    (_, n_states, p), at = work.board.move_terms.shape, work.first
    for k in range(n_states):
        for h in range(n_states):
            first = (k * n_states + h) * (p + 1) * PART
            work.counts[k, h] = total(load(sums, first + p * PART, PART))
            for j in range(p if h != k else 0):
                slope = total(load(sums, first + j * PART, PART))
                gradient[at], at = slope - work.precision * position[at], at + 1
    for start in range(0, sums.size, PART):
        store(sums, start, filled(0.0, PART))


class Effects:
    """The share of a stage whose coordinates are the effects themselves, move by move."""

    def __init__(self, variance: float, board: Board, counts: np.ndarray, first: int) -> None:
        _, n_states, p = board.move_terms.shape
        self.work = Work(board, first, 1 / variance, counts, np.zeros_like(counts))
        self.chart, self.size = Call(_chart, self.work), n_states * (n_states - 1) * p
        self._moves, self._variance, self._board = ~np.eye(n_states, dtype=bool), variance, board

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Give each coordinate a unit, and a variance from how often its move is made."""
        visits = visits_of(self._board, weights)
        information = visits[:, None] * point.transition * (1 - point.transition)
        variances = 1 / (1 / self._variance + 0.5 * information[self._moves])
        return np.ones(self.size), np.repeat(variances, point.move_terms.shape[-1])

    def position(self, point: Point) -> np.ndarray:
        """Invert the chart."""
        return point.move_terms[..., self._moves, :].reshape(
            *point.transition.shape[:-2], self.size
        )


def matrices_at(transition: np.ndarray, effects: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Give (..., T, K, K) matrices, for (..., K, K, p) effects and (T, p) covariates."""
    with np.errstate(divide="ignore"):
        logits = np.log(transition)[..., None] + effects @ covariates.T
    odds = np.exp(logits - logits.max(-2, keepdims=True))
    return np.ascontiguousarray(np.moveaxis(odds / odds.sum(-2, keepdims=True), -1, -3))
