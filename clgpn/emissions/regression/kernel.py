"""The table of likelihoods and its gradient, a block of rows at a time, in either precision."""

import math
from typing import Any

import numpy as np

from clgpn.compiled.bundles import COLUMNS, PART, load_parts, load_rows, store_parts, store_rows
from clgpn.compiled.jit import Call, inlined, pasted, step
from clgpn.compiled.lanes import filled, like, total, where
from clgpn.compiled.memory import add_scaled, aligned_zeros, load, read, read_lanes, store, write
from clgpn.compiled.records import Indices, Matrix, Record, Singles, Vector
from clgpn.compiled.special import exp
from clgpn.emissions.regression.density import (
    N_MOMENTS,
    reading_density,
    reading_slopes,
    state_moments,
    tail_slopes,
    through_moments,
    usual_density,
    usual_slopes,
)
from clgpn.emissions.regression.nodes import FIELDS, LANES, TAIL, USUAL, Nodes
from clgpn.model.parts import Board

# A *full* row of parameters has the 11 of a persistent state; then y's slopes on two running means
# and on p covariates; and then Z1's and Z2's slopes on the covariates. Any not in use are 0.
HEAD = N_MOMENTS + 2
_NODE = FIELDS - 1


class Work(Record):
    """One thread's working arrays."""

    board: Board
    nodes: Nodes
    places: Indices  # (P,) where each of the board's parameters lies in a full row
    full: Matrix  # (K, HEAD + 3 p)
    moments: Matrix  # (K, 11)
    slopes: Matrix  # like ``full``: the gradient of the log likelihood
    masses: Matrix  # (K rounded up to four, LANES) a block's rows of the table
    weights: Matrix  # and their visits, over those
    scales: Vector  # (cells,) each row's shift


class Exact(Record):
    """The further arrays that hold lanes, flattened."""

    work: Work
    packs: Vector
    design: Vector
    terms: Vector  # (most packs in a block, K, 2, LANES) each node's exponent and factor
    node_slopes: Vector  # (packs, K, 11, LANES)
    share: Vector  # (packs, K, LANES) each node's part of its row's likelihood
    sums: Vector  # (K, HEAD + 3 p, LANES) zero between calls


class Rough(Record):
    """The same, in single precision."""

    work: Work
    packs: Singles
    design: Singles
    terms: Singles
    node_slopes: Singles
    share: Singles
    sums: Singles


def make_work(board: Board, nodes: Nodes, places: np.ndarray) -> tuple[Work, Call, Call]:
    """Allocate one thread's arrays. Return the steps that fill the table and the slopes too."""
    n_states, packs = len(board.parameters), len(nodes.packs)
    width = HEAD + 3 * (nodes.design.shape[1] - 2)
    shapes = [
        *((n_states, n) for n in (width, N_MOMENTS, width)),
        *[(-(-n_states // COLUMNS) * COLUMNS, LANES)] * 2,
        nodes.uses.shape,
    ]
    work = Work(board, nodes, places, *map(aligned_zeros, shapes))
    counts = 2 * nodes.blocks[:, 2].max(initial=1), packs * N_MOMENTS, packs, width

    def lanes(dtype: type) -> list[np.ndarray]:
        return [aligned_zeros((n_states * n * LANES,), dtype) for n in counts]

    exact = Exact(work, nodes.packs.ravel(), nodes.design.ravel(), *lanes(np.float64))
    rough = Rough(work, nodes.rough_packs, nodes.rough_design, *lanes(np.float32))
    table = Call(exact_table, exact, Call(rough_table, rough))
    return work, table, Call(exact_slopes, exact, Call(rough_slopes, rough))


@inlined
def _shifted(own: Any, block: int, k: int) -> tuple:
    """Give a state's moments in a block, with the design's columns added to its means."""
    work, columns = own.work, own.work.nodes.design.shape[1]
    state = read(work.moments, k * N_MOMENTS, N_MOMENTS)
    zero = like(filled(0.0, LANES), own.design)
    z1, z2, y = zero + state[0], zero + state[1], zero + state[2]
    for j in range(columns):
        column = load(own.design, (block * columns + j) * LANES, LANES)
        y += work.full[k, N_MOMENTS + j] * column
        if j >= 2:
            z1 += work.full[k, N_MOMENTS + j + columns - 2] * column
            z2 += work.full[k, N_MOMENTS + j + 2 * (columns - 2)] * column
    return (z1, z2, y) + state[3:]


@pasted
def _fill_table(own: Any, wanted: bool) -> float:
    """Write each row's likelihoods over exp(shift) to the table; return the total shift."""
    work = own.work
    blocks, table, n_states = work.nodes.blocks, work.board.table, len(work.full)
    for k in range(n_states):
        for i in range(len(work.places)):
            work.full[k, work.places[i]] = work.board.parameters[k, i]
        parameters = read(work.full, k * work.full.shape[1], N_MOMENTS)
        write(work.moments, k * N_MOMENTS, state_moments(parameters))
    shifts = filled(0.0, LANES)
    for block in range(len(blocks)):
        kind, first, size = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        shift = like(filled(-math.inf, LANES), own.terms)
        for k in range(n_states):
            state = _shifted(own, block, k)
            for pack in range(first, first + size):
                node = read_lanes(own.packs, pack * FIELDS * LANES, _NODE, LANES)
                if kind == TAIL or wanted:
                    if kind == USUAL:
                        terms, slopes = usual_slopes(state, node)
                    elif kind == TAIL:
                        terms, slopes = tail_slopes(state, node)
                    else:
                        terms, slopes = reading_slopes(state, node)
                    write(own.node_slopes, (pack * n_states + k) * N_MOMENTS * LANES, slopes)
                elif kind == USUAL:
                    terms = usual_density(state, node)
                else:
                    terms = reading_density(state, node)
                write(own.terms, ((pack - first) * n_states + k) * 2 * LANES, terms)
                shift = where(terms[0] - shift, terms[0], shift)
        for k in range(n_states):
            mass = like(filled(0.0, LANES), own.terms)
            for pack in range(first, first + size):
                terms = read_lanes(own.terms, ((pack - first) * n_states + k) * 2 * LANES, 2, LANES)
                weight = load(own.packs, (pack * FIELDS + _NODE) * LANES, LANES)
                part = exp(terms[0] - shift) * terms[1] * weight
                store(own.share, (pack * n_states + k) * LANES, part)
                mass += part
            store(work.masses, k * LANES, mass)
        for lane in range(0, LANES, PART):
            for k in range(0, n_states, COLUMNS):
                masses = load_parts(work.masses, k * LANES + lane, LANES, (0, 1, 2, 3))
                start = (block * LANES + lane) * table.shape[1] + k
                store_rows(table, start, table.shape[1], masses)
        store(work.scales, block * LANES, shift)
        shifts += like(shift, table) * load(work.nodes.uses, block * LANES, LANES)
    return total(shifts)


@pasted
def _fill_slopes(own: Any) -> float:
    """After ``_fill_table``, add up the nodes' slopes, weighted by their expected visits."""
    work, sums = own.work, own.sums
    blocks, board, n_states = work.nodes.blocks, work.board, len(work.full)
    width, columns, full = board.table.shape[1], work.nodes.design.shape[1], work.full.shape[1]
    zero = like(filled(0.0, LANES), sums)
    for block in range(len(blocks)):
        first, size = blocks[block, 1], blocks[block, 2]
        for lane in range(0, LANES, PART):
            for k in range(0, n_states, COLUMNS):
                start = (block * LANES + lane) * width + k
                visits = load_rows(board.visits, start, width)
                store_parts(work.weights, k * LANES + lane, LANES, visits)
        for k in range(n_states):
            mass = z1 = z2 = y = zero
            for pack in range(first, first + size):
                mass += load(own.share, (pack * n_states + k) * LANES, LANES)
            visits = like(load(work.weights, k * LANES, LANES), sums)
            visits = where(mass - 1e-290, visits / mass, 0.0)
            for pack in range(first, first + size):
                place = (pack * n_states + k) * LANES
                weight = visits * load(own.share, place, LANES)
                slopes = read_lanes(own.node_slopes, place * N_MOMENTS, N_MOMENTS, LANES)
                add_scaled(sums, k * full * LANES, weight, slopes)
                z1, z2, y = z1 + weight * slopes[0], z2 + weight * slopes[1], y + weight * slopes[2]
            for j in range(columns):
                column = load(own.design, (block * columns + j) * LANES, LANES)
                at = k * full + N_MOMENTS + j
                add_scaled(sums, at * LANES, column, (y,))
                if j >= 2:
                    add_scaled(sums, (at + columns - 2) * LANES, column, (z1,))
                    add_scaled(sums, (at + 2 * (columns - 2)) * LANES, column, (z2,))
    for k in range(n_states):
        for i in range(full):
            work.slopes[k, i] = total(load(sums, (k * full + i) * LANES, LANES))
            store(sums, (k * full + i) * LANES, zero)
        parameters = read(work.full, k * full, N_MOMENTS)
        totals = read(work.slopes, k * full, N_MOMENTS)
        write(work.slopes, k * full, through_moments(parameters, totals))
    return 0.0


@step
def exact_table(own: Exact, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _fill_table(own, wanted)


@step
def rough_table(own: Rough, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _fill_table(own, wanted)


@step
def exact_slopes(own: Exact, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _fill_slopes(own)


@step
def rough_slopes(own: Rough, position: Vector, gradient: Vector, wanted: bool) -> float:
    return _fill_slopes(own)
