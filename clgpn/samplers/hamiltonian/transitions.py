"""The compiled loop of one chain: take transitions, adapt the step, and record the draws."""

import math

import numpy as np

from clgpn.compiled.jit import inlined, lean_kernel
from clgpn.compiled.records import Cube, IndexMatrix, Matrix, Vector, call, uniform
from clgpn.compiled.vectors import copy
from clgpn.model.target import density
from clgpn.samplers.hamiltonian.leapfrog import (
    ACCEPTANCE,
    CHOSEN,
    GRADIENT,
    MOMENTUM,
    ORIGIN,
    POSITION,
    STEP_SIZE,
    VALUE,
    Walker,
    chance,
    copy_point,
    reverse,
)

_LONGEST = math.log(1.3)  # A whitened leapfrog step is unstable not far beyond this.


@inlined
def _adapt(averaging: Vector, acceptance: float) -> None:
    """Take one step of dual averaging (Hoffman and Gelman's constants, with a gentler gain)."""
    count = averaging[3] = averaging[3] + 1
    averaging[2] += (averaging[5] - acceptance - averaging[2]) / (count + 10)
    averaging[0] = averaging[4] - math.sqrt(count) / 0.15 * averaging[2]
    averaging[0] = averaging[0] if averaging[0] < _LONGEST else _LONGEST
    averaging[1] += count**-0.75 * (averaging[0] - averaging[1])


@inlined
def _correct(walker: Walker, before: float, value: float, momentum: Vector) -> float:
    """Take moves on the rough density as one proposal, and judge it by the exact density.

    They leave the rough density invariant, and are reversible. So the Metropolis ratio is the
    change in the ratio of the two densities, which is hardly ever far from 1.
    """
    position = walker.points[CHOSEN, POSITION]
    excess = density(walker.exact, position, position, np.bool_(False)) - value
    if uniform(walker.source) < chance(excess - walker.excess[0]):
        walker.excess[0] = excess
        return value
    copy_point(walker.points, CHOSEN, ORIGIN)
    reverse(walker, momentum)
    return before


@lean_kernel
def run_transitions(
    walker: Walker,
    moves: IndexMatrix,
    guided: bool,
    value: float,
    noise: Cube,
    path: Cube,
    stats: Matrix,
) -> float:
    """Make each of some moves, given as (step, record), once for each row of (n, thin, d) noise.

    Each draw's position and gradient go to the (n, 2, d) ``path``. Return the last log density.
    The noise is overwritten with each iteration's momentum, which carries over a part of the last.
    """
    chosen, fresh = walker.points[CHOSEN], math.sqrt(1.0 - walker.carried * walker.carried)
    for row in range(len(noise)):
        stats[row, VALUE] = before = value
        copy_point(walker.points, ORIGIN, CHOSEN)
        for i in range(0 if walker.stop[0] else noise.shape[1]):
            for j in range(noise.shape[2] if walker.carried else 0):
                noise[row, i, j] = fresh * noise[row, i, j] + walker.carried * chosen[MOMENTUM, j]
            # Either order is as likely, so that an iteration is reversible, as a fence requires.
            backward = uniform(walker.source) < 0.5
            for turn in range(len(moves)):
                move = len(moves) - 1 - turn if backward else turn
                value = call(moves[move, 0], moves[move, 1], noise[row, i], stats[row], guided)
                stats[row, VALUE] = value
            if walker.averaging[5] > 0:
                _adapt(walker.averaging, stats[row, ACCEPTANCE])
        if walker.corrected and value != before:
            value = _correct(walker, before, value, noise[row, 0])
        stats[row, VALUE] = value + walker.excess[0]
        stats[row, STEP_SIZE] = math.exp(walker.averaging[0])
        copy(path[row, 0], chosen[POSITION])
        copy(path[row, 1], chosen[GRADIENT])
    return value
