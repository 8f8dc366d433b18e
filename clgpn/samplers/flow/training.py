"""Fit a flow to draws and their gradients, by Adam's method.

At a standard normal point z the gradient is -z. The loss is what the flow leaves of their sum, so
each draw gives d equations, and a few hundred draws go far.
"""

import math

import numpy as np

from clgpn.samplers.flow.layers import Flow, carry, linear_flow

_BENDS, _DRIVERS, _BATCH = 4, 3, 128
_RATE, _MATRIX_RATE = 0.05, 0.09  # The latter is divided by the square root of d.
_MOMENTUM, _SMOOTHING = 0.9, 0.99


def fit_flow(
    positions: np.ndarray,
    gradients: np.ndarray,
    centre: np.ndarray,
    factor: np.ndarray,
    steps: int,
    rng: np.random.Generator,
) -> Flow:
    """Train on (n, d) draws, starting from the normal law with this centre and factor."""
    # The first drivers lie along the directions in which that law fits worst.
    errors = (positions - centre) @ np.linalg.inv(factor) + gradients @ factor.T
    factor = np.linalg.eigh(errors.T @ errors)[1].T[::-1] @ factor
    whiten, offset = (each[0] for each in linear_flow(centre, factor)[:2])
    examples = np.stack([positions @ whiten.T + offset.T, gradients @ factor.T])
    trained = _train(examples.astype(np.float32), steps, rng)
    flow = Flow(*(each.astype(float) for each in trained))
    flow.offsets[0] += flow.matrices[0] @ offset
    flow.matrices[0] = flow.matrices[0] @ whiten
    return flow


def loss_slopes(flow: Flow, inverses: np.ndarray, examples: np.ndarray, slopes: Flow) -> None:
    """Fill in the slopes of the sum of sqrt(m + misfit) over (2, d, n) points and gradients.

    m is their mean misfit, held fixed. The root keeps a few wild draws from deciding all. A
    matrix's slope is in the E of (I + E) times that matrix, which needs no new inverse.
    """
    passages = carry(flow, inverses, *examples)
    errors = passages[-1].points + passages[-1].gradients
    misfit = (errors * errors).sum(0)
    d_points = d_gradients = errors / np.sqrt(misfit.mean() + misfit)
    for i, (points, gradients, backward) in reversed(list(enumerate(passages))):
        if backward:
            d_points, d_gradients, *own = backward(d_points, d_gradients)
            slopes.skews[i], slopes.stretches[i], slopes.shifts[i] = own
        slopes.matrices[i] = d_points @ (points - flow.offsets[i]).T - gradients @ d_gradients.T
        slopes.offsets[i] = d_points.sum(1, keepdims=True)
        if i:
            d_points, d_gradients = flow.matrices[i].T @ d_points, inverses[i] @ d_gradients


def _train(examples: np.ndarray, steps: int, rng: np.random.Generator) -> Flow:
    """Fit a flow to (2, n, d) whitened points and gradients, in their precision."""
    _, n, size = examples.shape
    k, identity = min(_DRIVERS, size - 1), np.eye(size, dtype=examples.dtype)
    shapes = [(_BENDS + 1, size, size), (_BENDS + 1, size, 1), (_BENDS, k, 1)]
    shapes += [(_BENDS, size - k, k)] * 2
    ends = np.cumsum([*map(math.prod, shapes)])
    flat = values, slope, mean, square, rate = np.zeros((5, ends[-1]), examples.dtype)
    free, slopes, _, _, rates = (
        Flow(*map(np.reshape, np.split(each, ends[:-1]), shapes)) for each in flat
    )
    rate[:], rates.matrices[:] = _RATE, _MATRIX_RATE / math.sqrt(size)
    rate[ends[2] :] /= 2
    # Each map after the first brings the next coordinates to the front.
    matrices = np.array([identity, *[np.roll(identity, -k, 0)] * _BENDS])
    inverses = matrices.swapaxes(1, 2).copy()
    for done in range(1, steps + 1):
        flow = free._replace(matrices=matrices, skews=np.tanh(free.skews))
        batch = examples[:, rng.integers(n, size=_BATCH)].swapaxes(1, 2).copy()
        loss_slopes(flow, inverses, batch, slopes)
        slopes.skews[:] *= 1 - flow.skews**2
        slope /= np.linalg.norm(slope)
        mean += (1 - _MOMENTUM) * (slope - mean)
        square += (1 - _SMOOTHING) * (slope * slope - square)
        left = 1 - done / (steps + 1)
        unbiased = math.sqrt(1 - _SMOOTHING**done) / (1 - _MOMENTUM**done)
        free.matrices[:] = 0.0
        values -= left * unbiased * rate * mean / (np.sqrt(square) + 1e-9)
        values[ends[2] :] *= 1 - left * _RATE
        matrices += free.matrices @ matrices
        inverses = inverses @ (2 * identity - matrices @ inverses)  # Newton's step toward them
    return free._replace(matrices=matrices, skews=np.tanh(free.skews))
