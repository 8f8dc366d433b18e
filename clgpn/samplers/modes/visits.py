"""Judge a lesser peak by (chain, n) flags of the draws that lie nearest to it."""

import numpy as np

FEWEST_CROSSINGS = 3  # that can show a border to be open
_LONG, _LONG_ON_AVERAGE = 150, 20  # stays, in draws


def entries(present: np.ndarray) -> int:
    """Count the unbroken stays."""
    return int(np.count_nonzero(np.diff(present, prepend=False) & present))


def is_covered(present: np.ndarray) -> bool:
    """Say whether chains come and go by themselves, so that their draws already take it in."""
    return entries(present) >= max(FEWEST_CROSSINGS, present.sum() / _LONG_ON_AVERAGE)


def is_trap(present: np.ndarray) -> bool:
    """Say whether a chain has hardly left for a long time, with few short stays to excuse it."""
    visits = np.cumsum(present, 1)
    held = (visits[:, _LONG:] - visits[:, :-_LONG] > 0.9 * _LONG).any()
    return bool(held and not is_covered(present))
