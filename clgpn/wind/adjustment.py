"""A last correction of simulated speeds, so that their mean and their energy are the record's.

The model is fitted to predict each reading from those before it. That holds the long-run level only
loosely: a small error in one step adds up over a spell, and the cube of speed triples it. So each
simulated speed v is replaced by ``scale * v ** exponent``. The order of the speeds stays, and so
does the spread between posterior draws, because all of them share the one correction.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_EXPONENTS = 0.8, 1.25
_WILD = 3
# Errors in the mean and the energy that are left, since a correction also moves the quiet spells.
_NEAR_ENOUGH = 0.02, 0.05
# A larger change would push readings across the calm threshold, and would hide a bad fit.
_MOST_CHANGE = 1.25
_BINS = np.linspace(np.log(0.01), np.log(200), 4001)  # of log speed, a quarter of a percent apart


class Adjustment(NamedTuple):
    """The map from a simulated speed to ``scale * speed ** exponent``, both in m/s."""

    scale: float = 1.0
    exponent: float = 1.0

    def __call__(self, speed: NDArray) -> NDArray:
        return self.scale * speed**self.exponent

    def sentence(self, recorded: NDArray) -> str:
        """Say what it does to a typical and to a strong wind."""
        usual, strong = speeds = np.quantile(recorded[recorded > 0], [0.5, 0.99])
        changes = self(speeds) / speeds - 1
        return (
            f"Simulated speeds are adjusted by {changes[0]:+.1%} at {usual:.1f} m/s and by "
            f"{changes[1]:+.1%} at {strong:.1f} m/s, toward the record's mean speed and energy."
        )


def find_adjustment(recorded: NDArray, simulated: Iterable[NDArray]) -> Adjustment | None:
    """Give the simulated records, together, the mean and the mean cube of the recorded speeds.

    A record with over three times the median energy is left out, so that one wild draw cannot
    decide. NaN is missing, and 0 is a calm. The exponent is kept from 0.8 to 1.25; if that binds,
    only the mean is matched. A typical wind changes by a factor of 1.25 at most. Return None if the
    mean is already within 2% and the mean cube within 5%.

    Examples
    --------
    >>> speed = np.linspace(1, 15, 500)
    >>> found = find_adjustment(1.3 * speed**0.9, [speed])
    >>> round(found.scale, 2), round(found.exponent, 2)
    (1.3, 0.9)
    """
    from scipy.optimize import brentq

    logs = (_BINS[1:] + _BINS[:-1]) / 2
    record, shares = _shares(recorded), np.array([_shares(each) for each in simulated])
    energies = shares @ np.exp(3 * logs)
    pooled = shares[energies <= _WILD * np.median(energies)].mean(0)

    def moment(order: float) -> float:
        return float(pooled @ np.exp(order * logs))

    mean, cube = record @ np.exp(logs), record @ np.exp(3 * logs)
    errors = np.abs([moment(1) - mean, moment(3) - cube])
    if not moment(1) > 0 or (errors < np.multiply(_NEAR_ENOUGH, (mean, cube))).all():
        return None

    def excess(exponent: float) -> float:
        return np.log(moment(3 * exponent) / moment(exponent) ** 3 * mean**3 / cube)

    low, high = _EXPONENTS
    exponent = low if excess(low) > 0 else high if excess(high) < 0 else brentq(excess, low, high)
    neutral = (mean / record.sum()) ** (1 - exponent)  # the scale that leaves a typical wind alone
    scale = np.clip(mean / moment(exponent), neutral / _MOST_CHANGE, neutral * _MOST_CHANGE)
    return Adjustment(float(scale), float(exponent))


def _shares(speed: NDArray) -> NDArray:
    """The share of the known speeds in each bin. Calms are in none."""
    logs = np.clip(np.log(speed[speed > 0]), _BINS[0], _BINS[-1])
    counts = np.histogram(logs, len(_BINS) - 1, (_BINS[0], _BINS[-1]))[0]
    return counts / np.count_nonzero(~np.isnan(speed))
