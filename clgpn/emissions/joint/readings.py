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
TILE = 16  # blocks whose predictors are made together, for one look at each entry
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
    predictors: Cube  # (TILE, predictors, LANES) scratch, which their weighted slopes replace
    weights: Vector  # (cells,) scratch
    sums: Matrix  # (d (d + 1) / 2, LANES) scratch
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
    angles: tuple, values: tuple, predictors: tuple, covariance: tuple, of_radii: tuple, weight: Any
) -> tuple:
    """Differentiate a row's log likelihood in its predictors, with a weight, and the covariance."""
    results = row_terms(angles, values, predictors, covariance)
    slopes = differentiate(results, (1.0, 1.0 / results[1], *of_radii), predictors + covariance)
    return tuple(weight * each for each in slopes[: len(predictors)]), slopes[len(predictors) :]


@inlined
def _predict(work: Readings, first: int, count: int, k: int) -> None:
    """Fill the predictors of ``count`` blocks."""
    n_predictors, n_columns = work.predictors.shape[1], work.design.shape[1]
    for i in range(count * n_predictors):
        store(work.predictors, i * LANES, filled(0.0, LANES))
    for e in range(len(work.entries)):
        which, row, column = _entry(work.entries, e)
        coefficient = filled(work.board.parameters[np.uintp(k), np.uintp(which)], LANES)
        for i in range(count):
            feature = load(work.design, ((first + i) * n_columns + column) * LANES, LANES)
            add_scaled(work.predictors, (i * n_predictors + row) * LANES, coefficient, (feature,))


@inlined
def _add_coefficients(work: Readings, first: int, count: int, k: int) -> None:
    """Carry the slopes in the predictors of ``count`` blocks back to the coefficients."""
    n_predictors, n_columns = work.predictors.shape[1], work.design.shape[1]
    for e in range(len(work.entries)):
        which, row, column = _entry(work.entries, e)
        slope = filled(0.0, LANES)
        for i in range(count):
            feature = load(work.design, ((first + i) * n_columns + column) * LANES, LANES)
            slope += feature * load(work.predictors, (i * n_predictors + row) * LANES, LANES)
        work.slopes[np.uintp(k), np.uintp(which)] += total(slope)


@inlined
def _gather_visits(work: Readings, k: int) -> float:
    """Copy a state's expected visits to the weights, and return their sum."""
    sums = filled(0.0, LANES)
    for cell in range(work.first * LANES, work.last * LANES):
        work.weights[np.uintp(cell)] = work.board.visits[np.uintp(cell), np.uintp(k)]
    for block in range(work.first, work.last):
        sums += load(work.weights, block * LANES, LANES)
    return total(sums)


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
        for first in range(work.first, work.last, TILE):
            count = TILE if first + TILE < work.last else work.last - first
            for k in range(n_states):
                _predict(work, first, count, k)
                for i in range(count):
                    start = (first + i) * work.fields.shape[1] * LANES
                    terms = row_terms(
                        read_lanes(work.fields, start, of_angles, LANES),
                        read_lanes(work.fields, start + of_angles * LANES, of_values, LANES),
                        read_lanes(work.predictors, i * n_predictors * LANES, n_predictors, LANES),
                        read(work.board.parameters, (k + 1) * width - n_lower, n_lower),
                    )
                    write(work.terms, ((first + i) * n_states + k) * N_TERMS * LANES, terms)
        return 0.0

    def add_slopes(work: Readings, position: Vector, gradient: Vector, wanted: bool) -> float:
        n_states, width = work.board.parameters.shape
        for k in range(n_states):
            least = _NEGLIGIBLE * _gather_visits(work, k)
            for first in range(work.first, work.last, TILE):
                count = TILE if first + TILE < work.last else work.last - first
                _predict(work, first, count, k)
                for i in range(count):
                    block, own = first + i, i * n_predictors * LANES
                    weight = load(work.weights, block * LANES, LANES)
                    if total(weight) <= least:
                        for j in range(n_predictors):
                            store(work.predictors, own + j * LANES, filled(0.0, LANES))
                        continue
                    start, pack = block * work.fields.shape[1] * LANES, block * n_states + k
                    of_predictors, of_covariance = _row_slopes(
                        read_lanes(work.fields, start, of_angles, LANES),
                        read_lanes(work.fields, start + of_angles * LANES, of_values, LANES),
                        read_lanes(work.predictors, own, n_predictors, LANES),
                        read(work.board.parameters, (k + 1) * width - n_lower, n_lower),
                        read_lanes(work.terms, (pack * N_TERMS + 2) * LANES, 3, LANES),
                        weight,
                    )
                    add_scaled(work.sums, 0, weight, of_covariance)
                    write(work.predictors, own, of_predictors)
                _add_coefficients(work, first, count, k)
            for i in range(n_lower):
                work.slopes[k, width - n_lower + i] += total(load(work.sums, i * LANES, LANES))
                store(work.sums, i * LANES, filled(0.0, LANES))
        return 0.0

    for function in fill_terms, add_slopes:
        function.__qualname__ = f"{function.__name__}_{n_angles}_{n_linear}_{lagged:d}{wide:d}"
    return step(fill_terms), step(add_slopes)
