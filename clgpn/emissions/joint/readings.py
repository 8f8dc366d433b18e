"""The part of the likelihood that depends on the numbers of variables, and its gradient.

For each shape of state, ``conditioning``'s linear algebra is traced and compiled once. Every lane
has its own missing values and rounding, so rows of all patterns go through the same code.
"""

from functools import cache
from typing import Any

import numpy as np

from clgpn.compiled.formula import formula
from clgpn.compiled.jit import inlined, step
from clgpn.compiled.lanes import filled, total
from clgpn.compiled.memory import add_scaled, load, read, read_lanes, store, write
from clgpn.compiled.records import Cube, IndexMatrix, Matrix, Record, Vector
from clgpn.compiled.terms import differentiate
from clgpn.distribution.conditioning import Angle, Interval, Normal, Value, up_to_radii
from clgpn.emissions.joint.rows import LANES
from clgpn.emissions.joint.structure import Structure
from clgpn.model.parts import Board

N_TERMS = 5
# A block with less than this share of a state's expected visits is left out of its gradient. That
# spares a good part of the work. The value stays exact, and so does what a sampler draws.
_NEGLIGIBLE = 1e-8


class Readings(Record):
    """Some blocks of a series, with one thread's working arrays."""

    board: Board
    first: int
    last: int
    fields: Cube
    design: Cube
    entries: IndexMatrix  # the coefficient, predictor and column of each product
    # (blocks, K, N_TERMS LANES) the exponent, the factor, and the radii's arguments or slopes
    terms: Cube
    predictors: Matrix  # (predictors, LANES) scratch
    weights: Vector  # (LANES,) scratch
    sums: Matrix  # (P, LANES) scratch
    slopes: Matrix  # (K, P) of the log likelihood, which are added to


def predictor_entries(structure: Structure) -> np.ndarray:
    """List the products that make the mean, and then the slopes of its own previous readings.

    Those slopes are each angle's pull toward itself, then the lower triangle of ``phi``.
    """
    s, extra = structure, []
    for n, (name, index, _) in enumerate(s.coefficients):
        if name in ("pull", "pull_slope") and index[0] == index[1]:
            extra.append((n, s.size + index[0], 0 if name == "pull" else s.value_column(index[2])))
        elif name == "phi":
            extra.append((n, s.size + s.n_angles + index[0] * (index[0] + 1) // 2 + index[1], 0))
    return np.array([*s.entries, *extra])


def count_predictors(n_angles: int, n_linear: int, lagged: bool) -> int:
    """Count the rows of ``predictor_entries``."""
    return 2 * n_angles + n_linear + lagged * (n_angles + n_linear * (n_linear + 1) // 2)


@formula
def row_terms(angles: tuple, values: tuple, predictors: tuple, covariance: tuple) -> tuple:
    """Apply ``up_to_radii`` to a row of ``Rows.fields``, which is split after its angles."""
    n_angles, size = len(angles) // 4, int((2 * len(covariance)) ** 0.5)
    n_linear, law = size - 2 * n_angles, Normal(predictors[:size], covariance)
    exact, rest = values[: 3 * n_linear], values[3 * n_linear :]
    if slopes := predictors[size:]:
        for a in range(n_angles):
            law.add_noise({2 * a: rest[2 * a], 2 * a + 1: rest[2 * a + 1]}, slopes[a] * slopes[a])
        phi = Normal([0.0] * n_linear, slopes[n_angles:])
        for m in range(n_linear):
            moved = {2 * n_angles + j: phi[j, m] for j in range(m, n_linear)}
            law.add_noise(moved, rest[2 * n_angles + m])
        rest = rest[size:]
    return up_to_radii(law, _each(Angle, angles), _each(Value, exact), _each(Interval, rest))


def _each(kind: Any, flat: tuple) -> list:
    n = len(kind._fields)
    return [kind(*flat[i : i + n]) for i in range(0, len(flat), n)]


@formula
def _row_slopes(
    angles: tuple, values: tuple, predictors: tuple, covariance: tuple, of_radii: tuple
) -> tuple:
    """Differentiate a row's log likelihood in its predictors, and in the covariance."""
    results = row_terms(angles, values, predictors, covariance)
    slopes = differentiate(results, (1.0, 1.0 / results[1], *of_radii), predictors + covariance)
    return slopes[: len(predictors)], slopes[len(predictors) :]


@inlined
def _predict(work: Readings, block: int, k: int) -> None:
    for i in range(len(work.predictors)):
        store(work.predictors, i * LANES, filled(0.0, LANES))
    for e in range(len(work.entries)):
        which, row, column = _entry(work.entries, e)
        feature = load(work.design, (block * work.design.shape[1] + column) * LANES, LANES)
        product = work.board.parameters[np.uintp(k), np.uintp(which)] * feature
        store(work.predictors, row * LANES, load(work.predictors, row * LANES, LANES) + product)


@inlined
def _entry(entries: np.ndarray, e: int) -> tuple:
    return entries[np.uintp(e), 0], entries[np.uintp(e), 1], entries[np.uintp(e), 2]


@cache
def reading_steps(n_angles: int, n_linear: int, lagged: bool, wide: bool) -> tuple[Any, Any]:
    """Make the steps that fill the terms, and that turn the visits into slopes."""
    size = 2 * n_angles + n_linear
    of_angles, of_values = 4 * n_angles, 3 * n_linear * (1 + wide) + size * lagged
    n_predictors = count_predictors(n_angles, n_linear, lagged)
    n_lower = size * (size + 1) // 2

    def fill_terms(work: Readings, position: Vector, gradient: Vector, wanted: bool) -> float:
        n_states, width = work.board.parameters.shape
        for block in range(work.first, work.last):
            start = block * work.fields.shape[1] * LANES
            for k in range(n_states):
                _predict(work, block, k)
                terms = row_terms(
                    read_lanes(work.fields, start, of_angles, LANES),
                    read_lanes(work.fields, start + of_angles * LANES, of_values, LANES),
                    read_lanes(work.predictors, 0, n_predictors, LANES),
                    read(work.board.parameters, (k + 1) * width - n_lower, n_lower),
                )
                write(work.terms, (block * n_states + k) * N_TERMS * LANES, terms)
        return 0.0

    def add_slopes(work: Readings, position: Vector, gradient: Vector, wanted: bool) -> float:
        n_states, width = work.board.parameters.shape
        for k in range(n_states):
            least = 0.0
            for cell in range(work.first * LANES, work.last * LANES):
                least += _NEGLIGIBLE * work.board.visits[np.uintp(cell), np.uintp(k)]
            for block in range(work.first, work.last):
                for lane in range(LANES):
                    work.weights[lane] = work.board.visits[block * LANES + lane, k]
                weight = load(work.weights, 0, LANES)
                if total(weight) <= least:
                    continue
                _predict(work, block, k)
                start = block * work.fields.shape[1] * LANES
                of_predictors, of_covariance = _row_slopes(
                    read_lanes(work.fields, start, of_angles, LANES),
                    read_lanes(work.fields, start + of_angles * LANES, of_values, LANES),
                    read_lanes(work.predictors, 0, n_predictors, LANES),
                    read(work.board.parameters, (k + 1) * width - n_lower, n_lower),
                    read_lanes(
                        work.terms, ((block * n_states + k) * N_TERMS + 2) * LANES, 3, LANES
                    ),
                )
                add_scaled(work.sums, (width - n_lower) * LANES, weight, of_covariance)
                write(work.predictors, 0, of_predictors)
                _add_coefficients(work, block, weight)
            for i in range(width):
                work.slopes[k, i] += total(load(work.sums, i * LANES, LANES))
                store(work.sums, i * LANES, filled(0.0, LANES))
        return 0.0

    for function in fill_terms, add_slopes:
        function.__qualname__ = f"{function.__name__}_{n_angles}_{n_linear}_{lagged:d}{wide:d}"
    return step(fill_terms), step(add_slopes)


@inlined
def _add_coefficients(work: Readings, block: int, weight: Any) -> None:
    for e in range(len(work.entries)):
        which, row, column = _entry(work.entries, e)
        feature = load(work.design, (block * work.design.shape[1] + column) * LANES, LANES)
        slope = load(work.predictors, row * LANES, LANES) * feature
        add_scaled(work.sums, which * LANES, weight, (slope,))
