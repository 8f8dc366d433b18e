"""A state in which each reading depends on the one before. See the chapter *Persistence*."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from clgpn.arguments import real_number
from clgpn.distribution.features import linear_moments
from clgpn.distribution.law import CLGPN, PARAMETERS, Parameters

PERSISTENT_PARAMETERS = (*PARAMETERS, "pull", "pull_slope", "phi")


@dataclass(frozen=True)
class PersistentCLGPN(Parameters):
    """A CL-GPN law that leans toward the previous reading.

    With U bivariate normal, as Z is in :class:`CLGPN`, and w the previous direction's unit vector::

        Z[t] = (pull + pull_slope * y[t-1]) * w[t-1] + U[t]
        y[t] = gamma0 + phi * y[t-1] + gamma1 * U1[t] + gamma2 * U2[t] + noise

    Parameters
    ----------
    mu1, mu2, sigma1_sq, rho, gamma0, gamma1, gamma2, sigmay_sq : float
        As in :class:`CLGPN`, which this law equals when the other three are 0.
    pull, pull_slope : float
        How strongly the direction holds. It moves by roughly 1 / (pull + pull_slope * y) radians.
    phi : float
        The autoregression of y, strictly between -1 and 1.

    Examples
    --------
    >>> law = PersistentCLGPN(0, 0, 1, 0, 0.2, 0, 0, 0.01, pull=5, pull_slope=1, phi=0.9)
    >>> step = law.given(0.0, 2.0)
    >>> step.mu1, step.gamma0
    (7.0, 2.0)
    """

    pull: float
    pull_slope: float
    phi: float

    def given(self, x_previous: float, y_previous: float) -> CLGPN:
        """Return the law of a reading that follows ``x_previous`` (radians) and ``y_previous``."""
        x, y = real_number("x_previous", x_previous), real_number("y_previous", y_previous)
        return CLGPN(*given_previous(self.parameters, x, y))

    def first(self) -> CLGPN:
        """Return the law of a sequence's first reading: no pull, and y at its stationary law."""
        return CLGPN(*without_previous(self.parameters))


def given_previous(parameters: np.ndarray, x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """Condition (..., 11) parameters on previous readings that broadcast with them: (..., 8)."""
    mu1, mu2, sigma1_sq, rho, gamma0, gamma1, gamma2, sigmay_sq, pull, slope, phi = np.moveaxis(
        parameters, -1, 0
    )
    shift1, shift2 = (pull + slope * y) * np.cos(x), (pull + slope * y) * np.sin(x)
    gamma0 = gamma0 + phi * y - gamma1 * shift1 - gamma2 * shift2
    columns = (mu1 + shift1, mu2 + shift2, sigma1_sq, rho, gamma0, gamma1, gamma2, sigmay_sq)
    return np.stack(np.broadcast_arrays(*columns), -1)


def without_previous(parameters: np.ndarray) -> np.ndarray:
    """Turn (..., 11) parameters into the (..., 8) of a sequence's first reading."""
    mu1, mu2, sigma1_sq, rho, _, gamma1, gamma2, sigmay_sq, _, _, phi = np.moveaxis(
        parameters, -1, 0
    )
    widen = 1 / np.sqrt(1 - phi**2)
    gamma1, gamma2 = gamma1 * widen, gamma2 * widen
    gamma0 = linear_moments(parameters)[0] / (1 - phi) - gamma1 * mu1 - gamma2 * mu2
    return np.stack([mu1, mu2, sigma1_sq, rho, gamma0, gamma1, gamma2, sigmay_sq * widen**2], -1)
