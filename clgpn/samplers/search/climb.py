"""Climb to the nearest mode, by L-BFGS with a preconditioner from the expected counts."""

import math
from typing import NamedTuple

import numpy as np

from clgpn.compiled.jit import inlined, lean_kernel
from clgpn.compiled.records import Cube, Indices, Matrix
from clgpn.compiled.vectors import add, copy, dot
from clgpn.model.point import Point
from clgpn.model.target import Steps, Target, density

_MEMORY = 12
_LONGEST_STEP = 1.5
_ROUGH = 0.002  # Single precision serves for a tolerance of this or more.


class Mode(NamedTuple):
    """A point, with its log posterior in the model's own parameters and its state probabilities."""

    point: Point
    probabilities: np.ndarray | None = None
    height: float = -math.inf


class Summit(NamedTuple):
    """A mode, with its position in the target's frames and rough variances of that position."""

    mode: Mode
    position: np.ndarray
    variance: np.ndarray


def climb(target: Target, start: Mode, budget: int, tolerance: float, stop: np.ndarray) -> Summit:
    """Aim the frames at a point, then improve it for at most ``budget`` gradients.

    It ends early when three steps in a row gain less than ``tolerance``.
    """
    work = np.zeros((7, target.size))
    work[5], work[6] = target.aim(start.point, start.probabilities)
    work[2] = target.position(start.point)
    steps = target.rough_steps if tolerance >= _ROUGH else target.steps
    value = ascend(steps, work, np.zeros((_MEMORY, 3, target.size)), budget, tolerance, stop)
    if value == -math.inf:
        return Summit(Mode(start.point), work[2], work[6])
    point, log_jacobian = target.latest()
    mode = Mode(point, target.probabilities().astype(np.float32), value - log_jacobian)
    return Summit(mode, work[0], work[6])


@inlined
def _direction(
    result: np.ndarray, gradient: np.ndarray, variance: np.ndarray, history: np.ndarray, count: int
) -> None:
    """Apply the L-BFGS inverse Hessian. A history slot is a step, a fall in gradient, scratch."""
    copy(result, gradient)
    oldest = count - _MEMORY if count > _MEMORY else 0
    for made in range(count - 1, oldest - 1, -1):
        slot = history[made % _MEMORY]
        slot[2, 0] = dot(slot[0], result) / slot[2, 1]
        add(result, result, -slot[2, 0], slot[1])
    scale = history[(count - 1) % _MEMORY, 2, 2] if count else 1.0
    for i in range(len(result)):
        result[i] *= scale * variance[i]
    for made in range(oldest, count):
        slot = history[made % _MEMORY]
        add(result, result, slot[2, 0] - dot(slot[1], result) / slot[2, 1], slot[0])


@inlined
def _remember(slot: np.ndarray, work: np.ndarray) -> bool:
    """Record the step just taken, unless the surface curved the wrong way along it."""
    position, gradient, trial, trial_gradient = work[0], work[1], work[2], work[3]
    curvature = weighted = 0.0
    for i in range(len(position)):
        fall = gradient[i] - trial_gradient[i]
        curvature += (trial[i] - position[i]) * fall
        weighted += work[6, i] * fall * fall
    if not curvature > 1e-12:
        return False
    add(slot[0], trial, -1.0, position)
    add(slot[1], gradient, -1.0, trial_gradient)
    slot[2, 1], slot[2, 2] = curvature, curvature / weighted
    return True


@lean_kernel
def ascend(
    steps: Steps, work: Matrix, history: Cube, budget: int, tolerance: float, stop: Indices
) -> float:
    """Climb from ``work[2]`` to ``work[0]``, which is the last position to be evaluated."""
    position, gradient, trial, trial_gradient = work[0], work[1], work[2], work[3]
    direction, units, variance = work[4], work[5], work[6]
    value, count, slow, step = -math.inf, np.intp(0), 0, 0.0
    for evaluation in range(budget + 1):
        trial_value = density(steps, trial, trial_gradient, np.bool_(True))
        promised = step * dot(gradient, direction)
        current = trial_value > value + 1e-4 * promised
        if current:
            if evaluation > 0:
                count += _remember(history[count % _MEMORY], work)
                slow = slow + 1 if trial_value - value < tolerance else 0
            value, step = trial_value, 1.0
            copy(position, trial)
            copy(gradient, trial_gradient)
            _direction(direction, gradient, variance, history, count)
            for i in range(len(direction)):
                limit = _LONGEST_STEP * units[i] / abs(direction[i])
                step = limit if limit < step else step
        else:
            # Go to the top of the parabola through what is known, within limits.
            share = 0.5 * promised / (promised - trial_value + value)
            step *= 0.5 if share > 0.5 else share if share > 0.1 else 0.1
        if slow == 3 or stop[0] or evaluation == budget or not (current or promised > 1e-9):
            if value > -math.inf and not current:
                density(steps, position, gradient, np.bool_(True))
            break
        add(trial, position, step, direction)
    return value
