"""Autocorrelation of a series that has missing values and several sequences."""

import numpy as np
from numpy.typing import ArrayLike

from clgpn.arguments import whole_number
from clgpn.assessment.scores import Floats


def autocorrelation(values: np.ndarray, lengths: ArrayLike, lags: int | np.ndarray) -> Floats:
    """Autocorrelation at lags 1 to ``lags``, over known pairs that lie in one sequence.

    Parameters
    ----------
    values : ndarray, shape (T,)
        NaN is missing. For angles pass ``exp(1j * x)``: the result is then the mean dot product
        of the centred unit vectors over their variance, which does not depend on where 0 lies.
    lengths : array_like of int
    lags : int or ndarray of int
        The longest lag, or else those that are wanted.

    Returns
    -------
    ndarray, shape (lags,)
        NaN at a lag with no pairs.

    Examples
    --------
    >>> autocorrelation(np.array([1.0, -1, 1, -1, np.nan, np.nan]), [6], 4).tolist()
    [-1.0, 1.0, -1.0, nan]
    """
    wanted = np.asarray(lags) if np.ndim(lags) else 1 + np.arange(whole_number("lags", lags))
    known = ~np.isnan(values)
    result = np.full(len(wanted), np.nan)
    if not known.any():
        return result
    centred = np.where(known, values - values[known].mean(), 0)
    variance = np.vdot(centred, centred).real / known.sum()
    if not variance > 0:
        return result
    sizes = np.asarray(lengths)
    to_end = np.repeat(sizes.cumsum(), sizes) - np.arange(len(values))
    near_end = np.flatnonzero(to_end <= wanted.max(initial=0))
    weights = known.astype(float)
    # As the lag grows, more of the rows near a sequence's end cannot be the first of a pair.
    first, first_weights = centred.copy(), weights.copy()
    for i in np.argsort(wanted):
        lag = wanted[i]
        unpaired = near_end[to_end[near_end] <= lag]
        first[unpaired] = first_weights[unpaired] = 0
        if pairs := np.dot(weights[lag:], first_weights[:-lag]):
            result[i] = np.vdot(centred[lag:], first[:-lag]).real / pairs / variance
    return result
