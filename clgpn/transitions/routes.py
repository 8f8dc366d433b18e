"""Two routes from the effects of covariates to the likelihood, and back to their slopes.

Where covariates repeat, as the hour does, equal rows share one matrix. Where most rows differ, the
matrices cost more than the passes. They are then made in the order that ``segments`` reads them,
and in single precision too.
"""

from typing import Any

import numpy as np

from clgpn.compiled.bundles import COLUMNS, PART, load_parts, load_rows, store_parts, store_rows
from clgpn.compiled.jit import Call, pasted, step
from clgpn.compiled.memory import aligned_zeros, load, store
from clgpn.compiled.records import Cube, Matrix, Record, Singles, Vector
from clgpn.markov.scaled import Trellis
from clgpn.markov.segments import Moves, RoughMoves, by_varying_segments, cut_up, worth_cutting
from clgpn.markov.varying import make_passage, varying_passes
from clgpn.transitions.effects import Work, add_slopes, collect, fill_row, set_base

_FOUR = (0, 1, 2, 3)
_MOSTLY_DISTINCT = 0.25  # the share of the rows from which sharing matrices no longer pays


class Patterns(Record):
    """The arrays for U distinct rows of p covariates. U is padded to whole packs."""

    work: Work
    packs: Cube  # (U / PART, p, PART)
    matrices: Cube  # (U, K, W)
    slopes: Cube  # (U, K, W) the derivatives of the log likelihood in their logs
    sums: Vector
    row: Matrix  # (W, PART) one row of eight matrices
    row_slopes: Matrix  # (W, PART)


class Exact(Record):
    """The arrays for a pack at each step of the segments."""

    work: Work
    moves: Moves
    order: int  # of its matrices
    packs: Vector  # (steps, p, PART)
    sums: Vector


class Rough(Record):
    """The same, in single precision."""

    work: Work
    moves: RoughMoves
    order: int
    packs: Singles
    sums: Singles


class ByPatterns:
    """A matrix for each distinct row of covariates."""

    def __init__(self, work: Work, covariates: np.ndarray) -> None:
        board, (distinct, row_matrix) = work.board, _distinct_rows(covariates)
        packs = _packed(np.pad(distinct, ((0, -len(distinct) % PART), (0, 0))), np.float64)
        width = board.table.shape[1]
        matrices = aligned_zeros((len(packs) * PART, len(work.counts), width))
        emission = board.row_cell, board.table, board.visits
        self.passage = make_passage(board.edges, emission, row_matrix, matrices)
        spare = _sums(work, np.float64), *aligned_zeros((2, width, PART))
        own = Patterns(work, packs, matrices, self.passage.slopes, *spare)
        self.forward, self.backward = Call(_fill_patterns, own), Call(_pattern_slopes, own)
        self.passes = varying_passes(self.passage)

    def probabilities(self) -> np.ndarray:
        return self.passage.probability[:-1, : len(self.passage.identity)].copy()


class BySegments:
    """A matrix for every row."""

    def __init__(self, work: Work, covariates: np.ndarray) -> None:
        segments = cut_up(_trellis(work))
        rows = np.zeros((len(segments.cells), covariates.shape[1]))
        rows[segments.places] = covariates
        self.passes, self.probabilities = by_varying_segments(segments), segments.probabilities

        def record(kind: Any, passes: Any, dtype: type) -> Record:
            arrays = _packed(rows, dtype).ravel(), _sums(work, dtype)
            return kind(work, passes.record, segments.order, *arrays)

        exact = record(Exact, self.passes, np.float64)
        rough = record(Rough, self.passes.rough, np.float32)
        self.forward = Call(_exact_matrices, exact, Call(_rough_matrices, rough))
        self.backward = Call(_exact_slopes, exact, Call(_rough_slopes, rough))


def quicker_route(work: Work, covariates: np.ndarray) -> ByPatterns | BySegments:
    """Choose between the routes."""
    distinct = len(_distinct_rows(covariates)[0]) > _MOSTLY_DISTINCT * len(covariates)
    route = BySegments if distinct and worth_cutting(_trellis(work)) else ByPatterns
    return route(work, covariates)


def _trellis(work: Work) -> Trellis:
    board = work.board
    shared = board.transition, board.edges, board.row_cell, board.table, board.visits
    return Trellis(*shared, work.counts)


def _packed(rows: np.ndarray, dtype: type) -> np.ndarray:
    result = aligned_zeros((len(rows) // PART, rows.shape[1], PART), dtype)
    result[:] = rows.reshape(len(result), PART, rows.shape[1]).swapaxes(1, 2)
    return result


def _sums(work: Work, dtype: type) -> np.ndarray:
    return aligned_zeros(((work.board.move_terms.size + work.counts.size) * PART,), dtype)


def _distinct_rows(covariates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows in the order of their first use, and which one each row is."""
    if not covariates.shape[1]:
        return covariates[:1], np.zeros(len(covariates), np.int32)
    keys = np.ascontiguousarray(covariates).view(f"V{8 * covariates.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return covariates[np.sort(first)], first.argsort().argsort()[which].astype(np.int32)


@step
def _fill_patterns(own: Patterns, position: Vector, gradient: Vector, wanted: bool) -> float:
    n_states, width = own.matrices.shape[1:]
    set_base(own.work)
    for pack in range(len(own.packs)):
        for k in range(n_states):
            fill_row(own.work, own.packs, pack, k, own.row, np.intp(0))
            for h in range(0, n_states, COLUMNS):
                start = (pack * PART * n_states + k) * width + h
                columns = load_parts(own.row, h * PART, PART, _FOUR)
                store_rows(own.matrices, start, n_states * width, columns)
    return 0.0


@step
def _pattern_slopes(own: Patterns, position: Vector, gradient: Vector, wanted: bool) -> float:
    n_states, width = own.matrices.shape[1:]
    for pack in range(len(own.packs)):
        for k in range(n_states):
            for h in range(0, n_states, COLUMNS):
                start, stride = (pack * PART * n_states + k) * width + h, n_states * width
                store_parts(own.row, h * PART, PART, load_rows(own.matrices, start, stride))
                store_parts(own.row_slopes, h * PART, PART, load_rows(own.slopes, start, stride))
            rows = own.row, own.row_slopes
            add_slopes(own.work, own.packs, pack, k, rows, np.intp(0), own.sums)
    collect(own.work, own.sums, position, gradient)
    return 0.0


@pasted
def _fill_steps(own: Any) -> float:
    work, packs, matrices, stride = own.work, own.packs, own.moves.matrices, own.moves.stride
    set_base(work)
    for pack in range(len(matrices) // stride):
        for k in range(len(work.counts)):
            fill_row(work, packs, pack, k, matrices, pack * stride + k * own.order * PART)
    return 0.0


@pasted
def _step_slopes(own: Any, position: Vector, gradient: Vector) -> float:
    work, packs, sums, stride = own.work, own.packs, own.sums, own.moves.stride
    matrices, slopes = own.moves.matrices, own.moves.slopes
    for pack in range(len(matrices) // stride):
        # A chance times its slope is the expected number of those moves.
        for at in range(pack * stride, (pack + 1) * stride, PART):
            store(slopes, at, load(slopes, at, PART) * load(matrices, at, PART))
        for k in range(len(work.counts)):
            start = pack * stride + k * own.order * PART
            add_slopes(work, packs, pack, k, (matrices, slopes), start, sums)
    collect(work, sums, position, gradient)
    return 0.0


@step
def _exact_matrices(own: Exact, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _fill_steps(own)


@step
def _rough_matrices(own: Rough, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _fill_steps(own)


@step
def _exact_slopes(own: Exact, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _step_slopes(own, position, gradient)


@step
def _rough_slopes(own: Rough, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _step_slopes(own, position, gradient)
