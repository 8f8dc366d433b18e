"""The covariance that whitens the posterior for Hamiltonian Monte Carlo."""

import numpy as np

from clgpn.model.target import Target

# How many draws the earlier estimate is worth when a window of warm-up revises it.
_INERTIA = 20


def curvature_factor(
    target: Target, position: np.ndarray, variance: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """Return F, where F'F is the inverse Hessian at a mode, whose rough diagonal is given."""
    scale, size = np.sqrt(variance), len(position)
    gradients = target.gradients(position + 1e-3 * scale * np.eye(size + 1, size), stop)
    hessian = np.nan_to_num((gradients[-1] - gradients[:-1]) * scale / 1e-3, posinf=0, neginf=0)
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    # The floor keeps a flat or saddle-shaped direction from getting an enormous step.
    return (axes / np.sqrt(np.maximum(np.abs(curvatures), 0.01))).T * scale


def revised_factor(factor: np.ndarray, positions: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Revise F from (chain, n, d) warm-up draws and their gradients.

    For a normal posterior, the covariance of the draws and the inverse covariance of the gradients
    estimate the same matrix, with errors that cancel. So their geometric mean needs few draws.
    """

    def covariance(values: np.ndarray) -> np.ndarray:
        flat = (values - values.mean(1, keepdims=True)).reshape(-1, len(factor))
        return (flat.T @ flat + _INERTIA * np.eye(len(factor))) / (len(flat) + _INERTIA)

    def power(matrix: np.ndarray, exponent: float) -> np.ndarray:
        values, axes = np.linalg.eigh(matrix)
        return (axes * np.maximum(values, 1e-12) ** exponent) @ axes.T

    spread, force = covariance(positions @ np.linalg.inv(factor)), covariance(gradients @ factor.T)
    root = power(force, 0.5)
    return power(root @ spread @ root, 0.25) @ power(force, -0.5) @ factor


def revised_centre(factor: np.ndarray, positions: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Estimate the posterior mean, given the F of the same draws.

    The gradient has mean 0, and for a normal posterior correcting by it leaves no error.
    """
    return positions.mean((0, 1)) + gradients.mean((0, 1)) @ factor.T @ factor
