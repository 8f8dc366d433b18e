"""Hamiltonian trajectories of set duration, for a nearly normal posterior.

No-U-Turn adapts to any posterior, but moves about half as far as it computes. Here each step turns
the whitened position z and its momentum exactly as a normal posterior would, between two half kicks
from the force that is left over. So the nearer the posterior is to normal, the longer the steps.
"""

import math

import numpy as np

from clgpn.compiled.jit import step
from clgpn.compiled.records import Matrix, Record, Vector, uniform
from clgpn.compiled.vectors import add, clear, copy, dot
from clgpn.model.target import density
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
    add_product,
    chance,
    copy_point,
    note,
    reverse,
)


class Orbit(Record):
    """A walker, and the normal law that it turns around."""

    walker: Walker
    centre: Vector
    whiten: Matrix  # the inverse of the walker's factor
    z: Vector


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
    add(momentum, position, -1.0, orbit.centre)
    clear(z)
    add_product(z, 1.0, momentum, orbit.whiten)
    copy(momentum, noise)

    start, cos, sin = 0.5 * dot(noise, noise) - value, math.cos(size), math.sin(size)
    tip_value, energy, taken = value, start, 0.0
    for _ in range(steps):
        for i in range(len(z)):
            kicked = momentum[i] + size / 2 * (force[i] + z[i])
            z[i], momentum[i] = cos * z[i] + sin * kicked, cos * kicked - sin * z[i]
        copy(position, orbit.centre)
        add_product(position, 1.0, z, walker.factor)
        tip_value, taken = density(walker.steps, position, tip[GRADIENT], np.bool_(True)), taken + 1
        clear(force)
        add_product(force, 1.0, tip[GRADIENT], walker.transposed)
        for i in range(len(z)):
            momentum[i] += size / 2 * (force[i] + z[i])
        energy = 0.5 * dot(momentum, momentum) - tip_value
        if walker.stop[0] != 0 or not energy - start < DIVERGENCE:
            stats[DIVERGING], energy = 1.0, math.inf
            break
    accepted = uniform(source) < chance(start - energy)
    note(stats, taken, taken, energy if accepted else start, chance(start - energy))
    if accepted:
        copy_point(walker.points, CHOSEN, FRONT)
    else:
        reverse(walker, noise)
    return tip_value if accepted else value
