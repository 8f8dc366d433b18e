"""Hamiltonian trajectories of set duration, for a nearly normal posterior.

No-U-Turn adapts to any posterior, but moves about half as far as it computes. Here a flow maps the
position to z. Each step turns z and its momentum exactly as a standard normal law would, between
two half kicks from the force that is left over. So the better the flow, the longer the steps.
"""

import math

import numpy as np

from clgpn.compiled.jit import inlined, step
from clgpn.compiled.records import Matrix, Record, Vector, uniform
from clgpn.compiled.vectors import copy, dot
from clgpn.model.target import density
from clgpn.samplers.flow.kernel import Map, carry_gradient, from_normal, make_map, to_normal
from clgpn.samplers.flow.layers import Flow
from clgpn.samplers.hamiltonian.leapfrog import (
    CHOSEN,
    DIVERGENCE,
    DIVERGING,
    FORCE,
    FRONT,
    GRADIENT,
    MOMENTUM,
    POSITION,
    VALUE,
    Walker,
    chance,
    copy_point,
    note,
    reverse,
)


class Orbit(Record):
    """A walker, and the flow in whose coordinates it moves."""

    walker: Walker
    flow: Map
    z: Vector
    # The last point chosen: its position, its z, the force there, and the flow's log Jacobian.
    known: Matrix


def make_orbit(walker: Walker, flow: Flow) -> Orbit:
    """Allocate a chain's arrays."""
    size = len(walker.factor)
    return Orbit(walker, make_map(flow), np.zeros(size), np.full((4, size), np.nan))


@inlined
def _remember(orbit: Orbit, point: np.ndarray, log_jacobian: float) -> None:
    copy(orbit.known[0], point[POSITION])
    copy(orbit.known[1], orbit.z)
    copy(orbit.known[2], point[FORCE])
    orbit.known[3, 0] = log_jacobian


@inlined
def _enter(orbit: Orbit, point: np.ndarray) -> float:
    """Set z and the force for a point, which another move may have changed since the last."""
    moved = False
    for i in range(len(orbit.z)):
        moved |= point[POSITION, i] != orbit.known[0, i]
    if moved:
        log_jacobian = to_normal(orbit.flow, point[POSITION], orbit.z)
        carry_gradient(orbit.flow, point[GRADIENT], point[FORCE])
        _remember(orbit, point, log_jacobian)
    copy(orbit.z, orbit.known[1])
    copy(point[FORCE], orbit.known[2])
    return orbit.known[3, 0]


@step
def timed_transition(orbit: Orbit, noise: Vector, stats: Vector, guided: bool) -> float:
    """Propose the end of a trajectory of random, preset duration.

    ``noise`` is its momentum. If it is refused, the chosen point is left with the opposite one.
    """
    walker, z, value = orbit.walker, orbit.z, stats[VALUE]
    tip, source = walker.points[FRONT], walker.source
    duration = walker.length * (0.8 + 0.4 * uniform(source))
    steps = int(walker.length / math.exp(walker.averaging[0]) + uniform(source))
    steps = 2 if steps < 2 else steps if steps < 1 << walker.doublings else 1 << walker.doublings
    size = duration / steps
    if uniform(source) < 0.1:
        size *= 0.4  # Frees a chain from a corner too tight for the usual step.
    copy_point(walker.points, FRONT, CHOSEN)
    position, momentum, force = tip[POSITION], tip[MOMENTUM], tip[FORCE]
    log_jacobian = _enter(orbit, tip)
    start = 0.5 * dot(noise, noise) - value + log_jacobian
    copy(momentum, noise)

    cos, sin = math.cos(size), math.sin(size)
    tip_value, energy, taken = value, start, 0.0
    for _ in range(steps):
        for i in range(len(z)):
            kicked = momentum[i] + size / 2 * (force[i] + z[i])
            z[i], momentum[i] = cos * z[i] + sin * kicked, cos * kicked - sin * z[i]
        log_jacobian = from_normal(orbit.flow, z, position)
        tip_value, taken = density(walker.steps, position, tip[GRADIENT], np.bool_(True)), taken + 1
        carry_gradient(orbit.flow, tip[GRADIENT], force)
        for i in range(len(z)):
            momentum[i] += size / 2 * (force[i] + z[i])
        energy = 0.5 * dot(momentum, momentum) - tip_value + log_jacobian
        if walker.stop[0] != 0 or not energy - start < DIVERGENCE:
            stats[DIVERGING], energy = 1.0, math.inf
            break
    accepted = uniform(source) < chance(start - energy)
    note(stats, taken, taken, energy if accepted else start, chance(start - energy))
    if accepted:
        copy_point(walker.points, CHOSEN, FRONT)
        _remember(orbit, tip, log_jacobian)
    else:
        reverse(walker, noise)
    return tip_value if accepted else value
