"""A Metropolis jump between two modes. ``modes.neighbours`` finds them, and says why."""

import math
from collections.abc import Sequence

import numpy as np

from clgpn.compiled.jit import step
from clgpn.compiled.records import Cubes, Record, Vector, uniform
from clgpn.compiled.vectors import add, add_product, copy, dot
from clgpn.model.target import Target, density
from clgpn.samplers.hamiltonian.leapfrog import (
    BACK,
    CHOSEN,
    FRONT,
    POSITION,
    VALUE,
    Walker,
    leapfrog,
)
from clgpn.samplers.hamiltonian.metric import curvature_factor
from clgpn.samplers.search.climb import Mode

_NEAREST = 3.0  # in posterior standard deviations


class Jumps(Record):
    """A walker, and the jumps that it may make."""

    walker: Walker
    # (n, 2, d + 3, d): for the way to another mode and the way back, a matrix, the mode left, the
    # normal of the plane between the two, and the matrix's log determinant.
    ways: Cubes


@step
def jump_modes(jumps: Jumps, noise: Vector, stats: Vector, guided: bool) -> float:
    """Propose the matching point of another mode.

    A plane halfway between the two modes says which way to jump. A proposal that does not cross it
    could not be undone, so it is refused.
    """
    walker, points, value = jumps.walker, jumps.walker.points, stats[VALUE]
    jump = jumps.ways[int(len(jumps.ways) * uniform(walker.source))]
    position, proposal = points[CHOSEN, POSITION], points[FRONT, POSITION]
    size, normal, offset = len(position), jump[0, -2], points[BACK, POSITION]
    plane = 0.5 * (dot(normal, jump[0, size]) + dot(normal, jump[1, size]))
    side = int(dot(normal, position) > plane)
    add(offset, position, -1.0, jump[side, size])
    copy(proposal, jump[1 - side, size])
    add_product(proposal, 1.0, offset, jump[side])
    if int(dot(normal, proposal) > plane) == side:
        return value
    proposed = density(walker.steps, proposal, offset, np.bool_(False))
    if not uniform(walker.source) < math.exp(proposed - value + jump[side, -1, 0]):
        return value
    copy(position, proposal)
    return proposed if guided else leapfrog(walker, points[CHOSEN], 0.0)


def make_jumps(
    target: Target,
    centre: np.ndarray,
    factor: np.ndarray,
    neighbours: Sequence[Mode],
    stop: np.ndarray,
) -> np.ndarray | None:
    """Describe a jump to each distinct neighbour and back, as ``Jumps`` takes them."""
    whiten, kept, jumps = np.linalg.inv(factor), [centre], []
    for start in neighbours:
        other, shape = _settle(target, start, (factor**2).sum(0), stop)
        if min(np.linalg.norm((other - known) @ whiten) for known in kept) > _NEAREST:
            kept.append(other)
            jumps.append(jump_between(centre, factor, other, shape))
    return np.array(jumps) if jumps else None


def jump_between(
    centre: np.ndarray, factor: np.ndarray, other: np.ndarray, other_factor: np.ndarray
) -> np.ndarray:
    """Give the linear map that carries one normal law onto another, and its inverse."""
    whiten, ones = np.linalg.inv(factor), np.ones(len(centre))
    _, stretches, axes = np.linalg.svd(other_factor @ whiten)
    there = whiten @ (axes.T * stretches) @ axes @ factor
    normal, log_volume = whiten @ ((other - centre) @ whiten), np.log(stretches).sum()
    outward = np.vstack([there, centre, normal, log_volume * ones])
    return np.array([outward, np.vstack([np.linalg.inv(there), other, normal, -log_volume * ones])])


def _settle(
    target: Target, start: Mode, variance: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find a neighbour's peak and curvature in the chains' own frames, by Newton's method."""
    position, gradient = target.position(start.point), np.zeros(len(variance))
    for _ in range(3):
        shape = curvature_factor(target, position, variance, stop)
        height = target.value(position, gradient)
        trials = (position + share * (shape @ gradient) @ shape for share in (1, 0.5, 0.2))
        position = next((q for q in trials if target.value(q) > height), position)
    return position, shape
