"""The leapfrog step and its tuning, which every Hamiltonian transition shares.

It moves in whitened coordinates: a step of q changes the position by ``q @ factor``.
"""

import math
from typing import NamedTuple

import numpy as np

from clgpn.compiled.jit import inlined
from clgpn.compiled.records import Cube, Indices, Matrix, Record, Uniforms, Vector
from clgpn.compiled.vectors import add, add_product, clear
from clgpn.model.target import Steps, density
from clgpn.samplers.flow.layers import Flow
from clgpn.samplers.surrogate.polynomial import Surrogate

MOST_DOUBLINGS = 7
DIVERGENCE = 1000.0
# The rows of a point on a trajectory, and the points kept.
POSITION, GRADIENT, FORCE, MOMENTUM = range(4)
# As NumPy integers, these do not make numba compile a function again for each of them.
BACK, FRONT, CHOSEN, CANDIDATE, ORIGIN = np.arange(5)
# What a transition adds to, or sets in, its draw's row of statistics.
STATS = ("value", "diverging", "n_steps", "n_gradients", "step_size", "energy", "acceptance_rate")
VALUE, DIVERGING, N_STEPS, N_GRADIENTS, STEP_SIZE, ENERGY, ACCEPTANCE = range(len(STATS))


class Tuning(NamedTuple):
    """How chains move."""

    factor: np.ndarray  # (d, d); factor' factor estimates the posterior covariance
    step: float
    acceptance: float = 0.0  # the rate toward which the step adapts; 0 keeps it fixed
    length: float = 0.0  # the mean duration of a trajectory; 0 lets each run until it turns back
    doublings: int = MOST_DOUBLINGS  # a trajectory has fewer than 2 ** doublings steps
    jumps: np.ndarray | None = None  # see ``jump.Jumps``
    surrogate: Surrogate | None = None  # if there is one, it steers every trajectory
    flow: Flow | None = None  # for trajectories of set duration; by default, ``factor`` alone
    rough: bool = False  # whether to move on the target's rough steps, and then correct for that
    carried: float = 0.0  # the correlation of a timed trajectory's momentum with the last one's end


class Walker(Record):
    """One chain in motion.

    A transition is a ``jit.step`` that takes standard normal noise and a row of statistics. It
    replaces ``points[CHOSEN]``, and returns that point's log density.
    """

    steps: Steps
    exact: Steps
    corrected: bool  # whether ``steps`` are rough, and each draw is to be judged by ``exact``
    excess: Vector  # (1,) the exact log density less the rough one, at ``points[CHOSEN]``
    factor: Matrix
    transposed: Matrix
    # The log step, its running average, the average shortfall in acceptance, the number of updates,
    # the log step to shrink toward, and the acceptance to aim for.
    averaging: Vector
    length: float
    doublings: int
    carried: float
    points: Cube  # (5, 4, d)
    marks: Cube  # (MOST_DOUBLINGS, 2, d) scratch for No-U-Turn
    source: Uniforms
    stop: Indices


@inlined
def copy_point(points: np.ndarray, target: int, source: int) -> None:
    for row in range(4):
        for i in range(points.shape[2]):
            points[target, row, i] = points[source, row, i]


@inlined
def reverse(walker: Walker, momentum: np.ndarray) -> None:
    """Turn the chain back, as it must when a proposal that set out with a momentum is refused."""
    for i in range(len(momentum)):
        walker.points[CHOSEN, MOMENTUM, i] = -momentum[i]


@inlined
def leapfrog(walker: Walker, point: np.ndarray, step: float) -> float:
    """Move a point in place, and return its log density. A step of 0 only evaluates it."""
    momentum, force = point[MOMENTUM], point[FORCE]
    add(momentum, momentum, step / 2, force)
    add_product(point[POSITION], step, momentum, walker.factor)
    value = density(walker.steps, point[POSITION], point[GRADIENT], np.bool_(True))
    clear(force)
    add_product(force, 1.0, point[GRADIENT], walker.transposed)
    add(momentum, momentum, step / 2, force)
    return value


@inlined
def note(
    stats: np.ndarray, steps: float, gradients: float, energy: float, acceptance: float
) -> None:
    """Write down a trajectory."""
    stats[N_STEPS] += steps
    stats[N_GRADIENTS] += gradients
    stats[ENERGY], stats[ACCEPTANCE] = energy, acceptance


@inlined
def chance(gain: float) -> float:
    """Return the probability of accepting a proposal that gains so much log density."""
    return 1.0 if gain > 0 else math.exp(gain)
